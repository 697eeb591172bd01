"""`Simulation` against theory, and against the scenarios that it is built on."""

import numpy as np
import pytest
import stokeslab
from stokeslab import Loads, Observables, Scatter, Shape, Simulation, Species, StokesError, StokesWarning, forces

# A sphere of radius 1 has mobility 1 in it.
THIN = {"viscosity": 1 / (6 * np.pi)}
WALL = {"geometry": "wall", "box": (12, 12), "z": (0, 4), "backend": "cpu"}
ALONE = {"geometry": "direct", "interactions": False, **THIN}
THREE = np.array([[0, 0, 2.0], [2.2, 0, 2.5], [3, 2.4, 3]])


def after(steps, *arguments, **keywords):
    simulation = Simulation(*arguments, **keywords)
    simulation.run(steps)
    return simulation


def test_a_run_is_the_scenarios_bit_for_bit(tmp_path):
    region = [(0, 12), (0, 12), (2, 3)]
    simulation = after(
        6,
        [
            Species("rollers", Scatter(3, region, min_distance=3), radius=1, weight=1, spin=[0, 2, 0]),
            Species("rods", [[6, 6, 3.9]], radius=1, shape=Shape.rod(4, 3), force=[0, 0, 60]),
        ],
        forces=[forces.WallRepulsion(2, 0.3), forces.PairRepulsion(1, 0.3)],
        kbt=0.1,
        dt=0.1,
        seed=5,
        **WALL,
    )
    scenario = {
        "run": {"steps": 6, "dt": 0.1, "seed": 5},
        "fluid": {"kbt": 0.1},
        "mobility": WALL,
        "species": [
            {"radius": 1, "weight": 1, "spin": [0, 2, 0], "place": {"count": 3, "region": region, "min_distance": 3}},
            {"radius": 1, "rod_length": 4, "blobs": 3, "force": [0, 0, 60], "place": {"positions": [[6, 6, 3.9]]}},
        ],
        "forces": {"wall": {"strength": 2, "range": 0.3}, "pair": {"strength": 1, "range": 0.3}},
    }
    summary = stokeslab.run_scenario(scenario, tmp_path)
    final = stokeslab.read_particles(tmp_path / "final.csv")
    assert np.array_equal(final.positions, simulation.positions)
    assert simulation.z_range == tuple(summary["z_range"]) and simulation.z_range[1] > 4
    assert np.allclose(simulation.velocities.angular[:3], [0, 2, 0], atol=1e-4)

    resumed = Simulation.from_scenario(scenario)
    resumed.restore(tmp_path / "checkpoint")
    assert resumed.step == 6 and np.array_equal(resumed.orientations, simulation.orientations)


def pair_energy(energy):
    return lambda x: sum(energy(np.linalg.norm(x[i] - x[j])) for i, j in [(0, 1), (0, 2), (1, 2)])


def lennard_jones(r, sigma):
    return 4 * ((sigma / r) ** 12 - (sigma / r) ** 6)


def bend(x):
    first, second = x[1] - x[0], x[2] - x[1]
    return 1 - first @ second / np.linalg.norm(first) / np.linalg.norm(second)


def length(x, i, j):
    return np.linalg.norm(x[i] - x[j])


TABLE = np.linspace(1, 6, 400)


@pytest.mark.parametrize(
    ("force", "energy"),
    [
        (forces.Gravity(2), lambda x: 2 * x[:, 2].sum()),
        (forces.Force(forces.Signal(mean=[1, 0, 0], cosine=[0, 2, 0], frequency=3)), lambda x: -(x @ [1, 2, 0]).sum()),
        (forces.WallRepulsion(2, 0.5), lambda x: 2 * np.exp(-(x[:, 2] - 1) / 0.5).sum()),
        (forces.PairRepulsion(2, 0.5), pair_energy(lambda r: 2 * np.exp(-(r - 2) / 0.5))),
        (forces.WCA(2, 2.2), pair_energy(lambda r: 2 * lennard_jones(min(r, 2.2 * 2 ** (1 / 6)), 2.2))),
        (forces.LennardJones(2, cutoff=3), pair_energy(lambda r: 2 * lennard_jones(min(r, 3), 2))),
        (forces.Yukawa(3, 0.7), pair_energy(lambda r: 3 * 2 / r * np.exp(-(r - 2) / 0.7))),
        (forces.Tabulated(TABLE, TABLE**-2), pair_energy(lambda r: r**-2)),
        (forces.Traps([1, 2, 3], [[1, 1, 1]], particles=[2]), lambda x: (x[2] - 1) ** 2 @ [1, 2, 3] / 2),
        (forces.Tethers(3, 1, [[0, 0, 0]], particles=[1]), lambda x: 1.5 * (np.linalg.norm(x[1]) - 1) ** 2),
        (forces.Springs([[0, 2]], 3, 1), lambda x: 1.5 * (length(x, 0, 2) - 1) ** 2),
        (forces.FENE(np.array([[0, 1]]), 2, 3), lambda x: -9 * np.log(1 - length(x, 0, 1) ** 2 / 9)),
        (forces.Bending([[0, 1, 2]], 2), lambda x: 2 * bend(x)),
        (
            forces.Chains(3, 2, 1, bending=3),
            lambda x: (length(x, 0, 1) - 1) ** 2 + (length(x, 1, 2) - 1) ** 2 + 3 * bend(x),
        ),
    ],
)
def test_a_built_in_force_is_minus_the_gradient_of_its_energy(force, energy):
    nudges = 1e-5 * np.eye(9).reshape(9, 3, 3)
    expected = [(energy(THREE - nudge) - energy(THREE + nudge)) / 2e-5 for nudge in nudges]
    simulation = Simulation(THREE, radius=1, forces=[force], geometry="direct-wall", dt=1)
    assert np.allclose(simulation.loads().forces.ravel(), expected, rtol=1e-5, atol=1e-7)


def test_floating_magnets():
    from scipy.special import k1

    pair = {"particles": [[0, 0, 0], [3, 0, 0]], "radius": 1, "geometry": "direct", "dt": 1}
    capillary = Simulation(forces=[forces.Capillary(2, 5)], **pair).loads().forces
    magnetic = Simulation(forces=[forces.Dipoles([0, 0, 2], susceptibility=0.5)], **pair).loads().forces
    assert capillary[0, 0] == pytest.approx(2 / 5 * k1(3 / 5)) and magnetic[1, 0] == pytest.approx(3 / 3**4)


def test_each_species_moves_by_its_own_rules():
    along_y = [[np.sqrt(0.5), 0, 0, np.sqrt(0.5)]]
    species = [
        Species("heavy", [[0, 0, 0], [0, 9, 0]], radius=[1, 2], weight=2),
        Species("swimmer", [[9, 0, 0]], radius=1, orientations=along_y, propulsion=[3, 0, 0]),
        Species("towed", [[18, 0, 0]], radius=1, weight=5, tow=[0, 0, 4]),
        Species("screw", [[27, 0, 0]], radius=1, tow=[1, 0, 0], spin=[0, 0, np.pi / 2]),
        Species("pinned", [[36, 0, 0]], radius=1, weight=5, pinned=True),
    ]
    with pytest.warns(StokesWarning, match="the weight on species .* does nothing"):
        simulation = Simulation(species, dt=0.1, **ALONE)
    start = simulation.positions
    simulation.run(10)
    moves = [[0, 0, -2], [0, 0, -1], [0, 3, 0], [0, 0, 4], [1, 0, 0], [0, 0, 0]]
    assert np.allclose(simulation.positions - start, moves, atol=1e-5)
    assert np.allclose(stokeslab.rotate(simulation.orientations[simulation.members("screw")], [1, 0, 0]), [[0, 1, 0]])


def test_a_shell_has_the_radius_and_the_speed_that_were_asked_for():
    def speed(**keywords):
        return after(1, Species("shell", [[0, 0, 0]], **keywords), geometry="direct", dt=0.01, **THIN).velocities.linear

    assert speed(shape=Shape.sphere(2, 42), force=[2, 0, 0])[0, 0] == pytest.approx(1, rel=1e-3)
    assert speed(shape=Shape.sphere(2, 42, squirm=(1.5, 0)))[0, 0] == pytest.approx(1, rel=1e-2)


def test_a_function_acts_as_the_built_in_force_does():
    def own(scene):
        pulls = -2 * (scene.positions - THREE) + np.array([np.sin(3 * scene.time), 0, 0])
        return Loads(pulls, np.tile([0, 1, 0], (3, 1)))

    built_in = [forces.Traps(2), forces.Force(forces.Signal(sine=[1, 0, 0], frequency=3)), forces.Torque([0, 1, 0])]
    for kbt in (0, 0.1):
        both = [after(5, THREE, radius=1, forces=f, torques=True, kbt=kbt, dt=0.1, **WALL) for f in ([own], built_in)]
        assert np.allclose(both[0].positions, both[1].positions, rtol=0, atol=1e-13)
        assert np.abs(both[0].positions - THREE).max() > 1e-3


def test_forces_on_blobs_turn_a_body():
    def at_the_tip(scene):
        assert scene.owners.tolist() == [0, 1, 1, 1] and scene.members("rod").tolist() == [1, 2, 3]
        return np.outer([0, 0, 0, 1], [0, 3, 0])

    species = [Species("bead", [[0, 9, 0]]), Species("rod", [[0, 0, 0]], shape=Shape.rod(4, 3))]
    loads = Simulation(species, radius=1, forces=[forces.OnBlobs(at_the_tip)], geometry="direct", dt=1).loads()
    assert np.allclose(loads, [[[0, 0, 0], [0, 3, 0]], [[0, 0, 0], [0, 0, 6]]])


def test_a_scene_finds_the_nearest_image():
    def attraction(scene):
        return scene.separation(scene.positions, scene.positions[::-1])

    simulation = Simulation([[1, 0, 1], [35, 0, 3]], radius=1, forces=[attraction], dt=1, **WALL)
    assert np.allclose(simulation.loads().forces, [[-2, 0, 2], [2, 0, -2]])


def test_walls_turn_particles_back():
    with pytest.warns(StokesWarning, match="through a wall"):
        simulation = after(
            1, [[0, 0, 1]], radius=1, forces=[forces.Gravity(1.5)], dt=1, **ALONE | {"geometry": "direct-wall"}
        )
    assert simulation.wall_crossings == 1 and simulation.positions[0, 2] == pytest.approx(0.5)


def test_particles_can_be_moved_between_steps():
    simulation = Simulation(THREE, radius=1, dt=1, **WALL)
    simulation.positions = THREE * [1, 1, 5]
    with pytest.raises(StokesError, match="particle 0"):
        simulation.positions = -THREE
    with pytest.raises(ValueError, match="read-only"):
        simulation.positions[0] = 1
    simulation.run(1)
    assert np.array_equal(simulation.positions, THREE * [1, 1, 5]) and simulation.z_range[1] >= 15


def test_observables_measure_each_species():
    region = [(0, 60), (0, 60), (0, 60)]
    simulation = after(
        200,
        [
            Species("small", Scatter(200, region), radius=1),
            Species("large", Scatter(200, region), radius=2, force=[8, 0, 0]),
        ],
        observables=Observables(every=2, displacement=True, velocity=True, layer=1000, pairs=True, range=30, bins=3),
        kbt=1,
        dt=0.1,
        **ALONE | {"geometry": "periodic", "box": (60, 60), "z": (0, 60)},
    )
    first = simulation.displacement("small")[0]
    assert first.lag == pytest.approx(0.2) and first.lateral == pytest.approx(4 * 0.2, rel=0.03)
    assert simulation.velocity_by_height("large").vx.max() == pytest.approx(4, rel=0.1)
    assert simulation.pair_distribution("large", "small").g == pytest.approx([1, 1, 1], rel=0.1)


def test_a_second_leg_with_the_same_noise_warns():
    settings = {"radius": 1, "kbt": 1, "dt": 0.1, **ALONE}
    middle = after(3, THREE, **settings).positions
    with pytest.warns(StokesWarning, match="fresh_noise"):
        repeated = after(3, middle, **settings).positions
    fresh = after(3, middle, fresh_noise=True, **settings).positions
    assert np.allclose(repeated - middle, middle - THREE) and not np.allclose(fresh - middle, middle - THREE)


def beads(**keywords):
    return Species("beads", THREE, **keywords)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"dt": -1}, "`dt`"),
        ({"dt": np.nan}, "`dt`"),
        ({"kbt": -1}, "`kbt`"),
        ({"box": None}, "`box`"),
        ({"box": (1, 2, 3)}, "`box`"),
        ({"radius": None}, "`radius`"),
        ({"method": "fast"}, "`method`"),
        ({"geometry": "floor"}, "`geometry`"),
        ({"particles": [[1, 2]]}, "`positions`"),
        ({"particles": [beads(), THREE]}, "mixes species"),
        ({"particles": beads(weight="1")}, "`weight` of Species is of the wrong type"),
        ({"particles": beads(radius=-1)}, '`radius` of the species "beads"'),
        ({"particles": beads(spin=[0, 1, 0], fixed=True)}, "spin"),
        ({"particles": beads(orientations=[[1, 0, 0, 0]])}, "orientations"),
        ({"particles": [beads(), beads()]}, "two species are called 'beads'"),
        ({"particles": []}, "`particles`"),
        ({"forces": forces.Gravity(1)}, "`forces`.*a list"),
        ({"forces": [forces.Gravity]}, "`forces`"),
        ({"forces": [forces.Gravity(1)] * 2}, "Gravity twice"),
        ({"forces": [forces.WallRepulsion(1, -1)]}, "`range` of WallRepulsion"),
        ({"forces": [forces.Traps(np.inf)]}, "`stiffness` of Traps"),
        ({"forces": [forces.WCA(1, between=("a", "b"))]}, '"a"'),
        ({"forces": [lambda scene: None]}, "returned None"),
        ({"forces": [lambda scene: [0, 0, 1]]}, r"shape \(3,\); return shape \(3, 3\)"),
        ({"forces": [lambda scene: THREE * np.nan]}, "in row 0"),
        ({"forces": [lambda scene: THREE * 1j]}, "real numbers"),
        ({"forces": [lambda scene: (None, THREE)]}, "`torques=True`"),
        ({"forces": [lambda scene: 1e6 * THREE]}, "`dt`"),
        ({"observables": Observables(every=1, bins=3)}, "`pairs=True`"),
    ],
)
def test_a_refusal_speaks_python(arguments, message):
    with pytest.raises(StokesError, match=message) as caught:
        after(1, **{"particles": THREE, "radius": 1, "dt": 0.1, **WALL, **arguments})
    assert not any(key in str(caught.value) for key in ("run.", "mobility.", "fluid.", "scenario"))
