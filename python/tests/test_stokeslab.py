import copy
import doctest
import pickle
import threading

import numpy as np
import pytest
import stokeslab
from scipy.sparse.linalg import cg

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


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda solver: pickle.loads(pickle.dumps(solver))])
@pytest.mark.parametrize(
    "build",
    [
        lambda: stokeslab.Solver("wall", (10, 12), (0, 2), radius=(1, 1.5), torques=True, backend="cpu"),
        lambda: stokeslab.Solver("wall", (40, 40), (0, 2), radius=(1, 1.5), torques=True, method="split"),
    ],
)
def test_a_copy_has_the_same_numbers_and_a_life_of_its_own(build, duplicate):
    original = build()
    with pytest.raises(stokeslab.StokesError, match="no positions"):
        duplicate(original).apply(FORCES)
    if isinstance(original, stokeslab.Solver):
        original.set_z_range(0, 7)
    original.set_positions(POSITIONS, radii=[1, 1.5, 1])
    thermal = {"kbt": 1.0, "dt": 0.01, "seed": 1, "step": 2}
    twin, expected = duplicate(original), original.brownian_step(FORCES, TORQUES, **thermal)
    assert np.array_equal(twin.brownian_step(FORCES, TORQUES, **thermal), expected)
    twin.set_positions(POSITIONS + 1)
    assert np.array_equal(original.brownian_step(FORCES, TORQUES, **thermal), expected)


def test_a_spin_matches_the_dense_solve(solver):
    matrix, spin = solver.matrix(), np.tile([0, 2.0, 0], 3)
    torques = np.linalg.solve(matrix[9:, 9:], spin - matrix[9:, :9] @ FORCES.ravel())
    motion = solver.apply(FORCES, spin=[0, 2, 0], tolerance=1e-11)
    assert np.allclose(np.concatenate(motion, axis=None), matrix @ np.r_[FORCES.ravel(), torques], atol=1e-9)
    kicked = solver.brownian_step(FORCES, spin=[0, 2, 0], kbt=1, dt=0.01, seed=1, step=0)
    assert np.allclose(kicked.angular, motion.angular, atol=1e-4) and not np.allclose(kicked.linear, motion.linear)


def test_a_shear_carries_and_turns(solver):
    linear, angular = solver.apply(shear=3)
    assert np.allclose(linear, np.outer(3 * POSITIONS[:, 2], [1, 0, 0])) and np.allclose(angular, [0, 1.5, 0])


def test_mixed_radii_without_a_grid():
    pulls = []
    for mobility in stokeslab.DirectSum(viscosity=1 / (6 * np.pi)), stokeslab.SelfMobility(viscosity=1 / (6 * np.pi)):
        mobility.set_positions([[0, 0, 0], [5, 0, 0]], radii=[1, 2])
        pulls.append(copy.copy(mobility).apply([[0, 0, 0], [1, 0, 0]]).linear[:, 0])
    assert np.allclose(pulls, [[1.5 / 5 - (1 + 4) / (2 * 5**3), 0.5], [0, 0.5]])
