"""Simulations and the direct sum on a GPU, against the CPU."""

import numpy as np
from stokeslab import DirectSum, Simulation, forces

THREE = np.array([[0, 0, 2.0], [2.2, 0, 2.5], [3, 2.4, 3]])


def test_built_in_forces_stay_on_the_device_and_a_python_force_still_acts():
    def after_five_steps(backend, force):
        box = {"geometry": "slit", "box": (8, 8), "z": (0, 5), "radius": 1, "torques": True}
        simulation = Simulation(THREE, forces=[force], kbt=0.1, dt=0.1, backend=backend, **box)
        simulation.run(5)
        return simulation

    built_in = forces.Gravity(2)
    expected = after_five_steps("cpu", built_in)
    resident, hosted = (after_five_steps("gpu", force) for force in (built_in, lambda _: np.tile([0, 0, -2.0], (3, 1))))
    for found in (resident, hosted):
        np.testing.assert_allclose(found.positions, expected.positions, atol=1e-5)
        np.testing.assert_allclose(found.orientations, expected.orientations, atol=1e-5)
    # The device keeps the smaller parts of a quaternion in single precision.
    parts = resident.orientations[:, 1:]
    assert np.array_equal(parts, parts.astype(np.float32))


def test_the_direct_sum_takes_a_back_end():
    velocities = []
    for backend in ("gpu", "cpu"):
        direct = DirectSum(wall=0, backend=backend)
        direct.set_positions(THREE)
        velocities.append(direct.apply(THREE).linear)
    assert 0 < np.abs(np.subtract(*velocities)).max() < 1e-6
