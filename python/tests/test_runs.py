"""Around the steps: observers, exceptions, checkpoints and trajectories."""

import copy
import gc
import pickle
import weakref

import gsd.hoomd
import numpy as np
import pytest
import stokeslab
from stokeslab import Observables, Shape, Simulation, Species, StokesError, forces


def lift(scene):
    return np.tile([0, 0, 80.0], (len(scene.positions), 1))


def rising(*own, seed=1):
    """Its z range grows within a few steps."""
    return Simulation(
        [
            Species("beads", [[1, 1, 2], [5, 1, 2.9]], radius=1),
            Species("rods", [[4, 6, 2]], radius=1, shape=Shape.rod(2, 2), orientations="random-in-plane"),
        ],
        forces=[forces.WallRepulsion(1, 0.3), lift, *own],
        observables=Observables(every=1, displacement=True),
        geometry="wall",
        box=(10, 12),
        z=(0, 3),
        backend="cpu",
        kbt=0.1,
        dt=0.1,
        seed=seed,
    )


def state(simulation):
    lateral = simulation.displacement().lateral.tolist()
    return simulation.step, simulation.z_range, simulation.positions.tolist(), simulation.orientations.tolist(), lateral


@pytest.fixture(scope="module")
def unbroken():
    simulation = rising()
    simulation.run(8)
    return state(simulation)


@pytest.mark.parametrize("exception", [ZeroDivisionError("mine"), KeyboardInterrupt(), StokesError("run.dt")])
def test_a_callbacks_exception_comes_back_and_leaves_the_state(exception, unbroken):
    failures, states = [exception], []

    def faulty(scene):
        if scene.step == 3 and failures:
            raise failures.pop()
        return np.zeros((3, 3))

    simulation = rising(faulty)
    simulation.observe(lambda simulation: states.append(state(simulation)))
    with pytest.raises(type(exception)) as caught:
        simulation.run(8)
    assert caught.value is exception and caught.traceback[-1].name == "faulty"
    assert simulation.step == 3 and state(simulation) == states[-1]
    simulation.run(5)
    assert state(simulation) == unbroken


def test_a_force_cannot_use_its_own_simulation():
    simulation = rising(lambda scene: simulation.positions)
    with pytest.raises(StokesError, match="its scene"):
        simulation.run(1)


def test_a_simulation_that_its_force_refers_to_is_freed():
    class Study:
        def __call__(self, scene):
            return np.zeros((3, 3))

    study = Study()
    study.simulation = rising(study)
    study.simulation.run(1)
    reference = weakref.ref(study)
    del study
    gc.collect()
    assert reference() is None


def test_observers_see_each_multiple_once():
    simulation, seen = rising(), []
    observer = simulation.observe(lambda simulation: seen.append(simulation.step), every=2)
    history = simulation.record(every=3)
    for steps in (2, 0, 3, 1):
        simulation.run(steps)
    assert seen == [0, 2, 4, 6] and np.allclose(history.times, [0, 0.3, 0.6])
    assert np.array_equal(history.positions[-1], simulation.positions) and history.orientations.shape == (3, 3, 4)
    observer.cancel()
    simulation.observe(Simulation.stop, every=8)
    simulation.run(10**6)
    assert simulation.step == 8 and len(seen) == 4


def test_an_observer_cannot_start_another_run():
    simulation = rising()
    simulation.observe(lambda simulation: simulation.run(1))
    with pytest.raises(StokesError, match="during a run"):
        simulation.run(1)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda original: pickle.loads(pickle.dumps(original))])
def test_a_copy_goes_on_bit_for_bit(duplicate, unbroken):
    original = rising()
    original.run(5)
    twin = duplicate(original)
    twin.run(3)
    assert state(twin) == unbroken and original.step == 5


def test_a_broken_run_resumes_with_its_trajectory(tmp_path, unbroken):
    def script(name, steps, restores=False):
        simulation = rising()
        simulation.write_trajectory(tmp_path / f"{name}.gsd", every=2, resume=True)
        if restores:
            simulation.restore(tmp_path / name)
        simulation.run(steps - simulation.step, checkpoint=tmp_path / name)
        return simulation

    script("whole", 8)
    # These frames lie beyond the checkpoint, as after a crash.
    script("broken", 3).run(4)
    with pytest.raises(StokesError, match="`restore` it"):
        script("broken", 8)
    assert state(script("broken", 8, restores=True)) == unbroken
    assert (tmp_path / "broken.gsd").read_bytes() == (tmp_path / "whole.gsd").read_bytes()


def test_nothing_stored_is_replaced_or_mistaken(tmp_path):
    simulation = rising()
    simulation.write_trajectory(tmp_path / "run.gsd", every=1)
    simulation.run(2, checkpoint=tmp_path / "checkpoint")
    with pytest.raises(StokesError, match="`overwrite=True`"):
        rising().write_trajectory(tmp_path / "run.gsd")
    forgetful = rising()
    forgetful.write_trajectory(tmp_path / "run.gsd", resume=True)
    with pytest.raises(StokesError, match="no checkpoint was restored"):
        forgetful.run(1)
    with pytest.raises(StokesError, match="another value of `seed`"):
        rising(seed=2).restore(tmp_path / "checkpoint")
    with pytest.raises(StokesError, match=r"run\.gsd"):
        rising().restore(tmp_path / "run.gsd")
    assert np.allclose(stokeslab.read_particles(tmp_path / "run.gsd", frame=2).positions, simulation.positions)


def test_gsd_opens_a_trajectory(tmp_path):
    simulation = rising()
    simulation.write_trajectory(tmp_path / "members.gsd", every=2)
    simulation.write_trajectory(tmp_path / "blobs.gsd", every=2, blobs=True)
    simulation.run(4)
    with gsd.hoomd.open(tmp_path / "members.gsd") as members, gsd.hoomd.open(tmp_path / "blobs.gsd") as blobs:
        assert [frame.configuration.step for frame in members] == [0, 2, 4]
        last = members[-1].particles
        assert members[-1].configuration.box[:2].tolist() == [10, 12] and blobs[-1].particles.N >= 4
    assert [last.types[index] for index in last.typeid] == ["beads", "beads", "rods"]
    assert np.allclose(last.diameter, 2 * simulation.radii) and np.allclose(last.orientation, simulation.orientations)
    assert np.allclose((last.position + last.image * [10, 12, 0])[:, :2], simulation.positions[:, :2], atol=1e-5)


def test_progress_shows_only_if_watched_or_asked_for(capsys):
    simulation = rising()
    simulation.run(1)
    assert capsys.readouterr().err == ""
    simulation.run(2, progress=True)
    assert "step 2 of 2" in capsys.readouterr().err


def test_a_snapshot_takes_the_keys_of_pictures(tmp_path):
    simulation = Simulation([[0, 0, 0], [5, 0, 0]], radius=1, geometry="direct", dt=0.1, forces=[lift])
    simulation.run(1)
    simulation.save_snapshot(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    simulation.save_snapshot(tmp_path / "a.svg", colour="speed", views=["xz"], units={"length": "µm", "time": "s"})
    svg = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "speed (µm / s)" in svg and "z (µm)" in svg and "y (µm)" not in svg
    with pytest.raises(StokesError, match="height"):
        simulation.save_snapshot(tmp_path / "b.png", colour="heigth")
    with pytest.raises(StokesError, match=r"\.png or \.svg"):
        simulation.save_snapshot(tmp_path / "b.pdf")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "a.svg"]
