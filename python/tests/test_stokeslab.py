import doctest
import threading
from pathlib import Path

import numpy as np
import pytest
import stokeslab
from scipy.sparse.linalg import cg
from stokeslab.libmobility import DPStokes, NBody

EXAMPLES = Path(__file__).parents[2] / "examples"
POSITIONS = np.array([[1.0, 2.0, 1.5], [4.0, 2.5, 2.5], [7.0, 8.0, 3.0]])
FORCES, TORQUES = np.random.default_rng(1).normal(size=(2, 3, 3))


@pytest.fixture
def solver():
    solver = stokeslab.Solver("wall", (10, 12), (0, 6), torques=True, backend="cpu")
    solver.set_positions(POSITIONS)
    return solver


def test_the_example_in_the_docstring():
    assert doctest.testmod(stokeslab) == (0, 4)


def test_any_layout_gives_the_same_velocities(solver):
    expected = solver.apply(FORCES).linear
    for forces in (np.asfortranarray(FORCES), FORCES.ravel(), FORCES.tolist(), FORCES.repeat(2, axis=0)[::2]):
        assert np.array_equal(solver.apply(forces).linear, expected)


@pytest.mark.parametrize("forces", [FORCES[:2], FORCES[:, :2], FORCES * np.nan, FORCES * 1j, "text"])
def test_bad_forces_raise(solver, forces):
    with pytest.raises(stokeslab.StokesError):
        solver.apply(forces)


def test_scipy_and_resistance_both_invert_the_matrix(solver):
    motion = solver.apply(FORCES, TORQUES)
    wanted, loads = np.concatenate(motion, axis=None), np.concatenate([FORCES, TORQUES], axis=None)
    assert np.allclose(solver.matrix() @ loads, wanted, atol=1e-14)
    assert np.allclose(cg(solver.as_linear_operator(), wanted)[0], loads, atol=1e-3)
    assert np.allclose(solver.resistance(*motion, tolerance=1e-10).torques, TORQUES)


def test_a_uniform_force_density_drives_poiseuille_flow():
    solver = stokeslab.Solver("slit", (4, 4), (0, 2), viscosity=3.0)
    density = np.zeros([*map(len, solver.nodes()), 3]) + np.array([6.0, 0.0, 1.0])
    z = np.linspace(0, 2, 5)
    samples = solver.flow_from_density(density).on_grid([0.3], [0.1], z)[0, 0]
    assert np.allclose(samples[:, 0], z * (2 - z)) and np.allclose(samples[:, 3], z)


def test_other_threads_run_during_a_computation():
    direct = stokeslab.DirectSum(wall=0.0)
    positions = np.random.default_rng(2).uniform(1, 99, (3000, 3))
    direct.set_positions(positions)
    worker, turns = threading.Thread(target=direct.apply, args=(positions,)), 0
    worker.start()
    while worker.is_alive():
        worker.join(1e-4)
        turns += 1
    # Holding the GIL would leave this thread a turn or two.
    assert turns > 10


def test_a_scenario_writes_what_numpy_and_ase_read(tmp_path):
    import ase.io

    settings = {"run.steps": 40, "particles.count": np.int64(7), "forces.wall": {"strength": 3.0, "range": 0.3}}
    assert stokeslab.run_scenario(EXAMPLES / "sedimentation.toml", tmp_path, settings)["frames"] == 3
    positions, frames = np.load(tmp_path / "positions.npy"), ase.io.read(tmp_path / "trajectory.xyz", ":")
    assert positions.shape == (3, 7, 3) and np.array_equal([frame.positions for frame in frames], positions)
    assert np.array_equal(stokeslab.read_particles(tmp_path / "final.csv").positions, positions[-1])


def test_dpstokes_keeps_shapes_and_follows_particles_upwards(solver):
    theirs = DPStokes("periodic", "periodic", "single_wall")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=2)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0, includeAngular=True, seed=3)
    theirs.setPositions(POSITIONS.ravel())
    linear, angular = theirs.Mdot(FORCES, TORQUES.ravel())
    assert angular.shape == (9,) and np.allclose(linear, solver.apply(FORCES, TORQUES).linear, atol=2e-4)
    assert not np.array_equal(theirs.sqrtMdotW()[0], theirs.sqrtMdotW()[0])
    with pytest.raises(RuntimeError, match="wall"):
        theirs.setPositions([0, 0, -1])


def test_open_dpstokes_wants_loads_that_sum_to_zero():
    theirs = DPStokes("periodic", "periodic", "open")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=4)
    theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0, includeAngular=True)
    theirs.setPositions(POSITIONS)
    with pytest.raises(RuntimeError, match="torques do not sum to zero"):
        theirs.Mdot(torques=TORQUES)
    balanced = FORCES - FORCES.mean(axis=0)
    assert np.sum(theirs.Mdot(balanced)[0] * balanced) > 0


def test_dpstokes_refuses_a_slit_too_narrow_for_a_particle():
    theirs = DPStokes("periodic", "periodic", "two_walls")
    theirs.setParameters(Lx=10, Ly=12, zmin=0, zmax=2)
    with pytest.raises(RuntimeError, match="wider than a particle"):
        theirs.initialize(viscosity=1.0, hydrodynamicRadius=1.0)


def test_nbody_batches_do_not_interact():
    batched = NBody("open", "open", "open")
    batched.setParameters(Nbatch=3, NperBatch=1)
    batched.initialize(viscosity=1 / (6 * np.pi), hydrodynamicRadius=1.0)
    batched.setPositions(POSITIONS)
    linear, angular = batched.Mdot(FORCES)
    assert np.allclose(linear, FORCES) and angular is None


def test_results_come_back_in_the_framework_of_the_input():
    import jax

    direct = NBody("open", "open", "open")
    direct.initialize(viscosity=1.0, hydrodynamicRadius=1.0)
    direct.setPositions(jax.numpy.asarray(POSITIONS))
    plain, foreign = direct.Mdot(FORCES)[0], direct.Mdot(jax.numpy.asarray(FORCES))[0]
    assert type(plain) is np.ndarray and isinstance(foreign, jax.Array) and np.allclose(plain, foreign)
    assert isinstance(direct.sqrtMdotW()[0], jax.Array)
