"""True spheres and force dipoles."""

import pickle

import numpy as np
import pytest
import stokeslab
from stokeslab import Solver, Species, StokesError


def test_a_roller_has_goldman_cox_and_brenners_speed():
    solver = Solver("wall", (400, 400), (0, 3), spheres=True, tolerance=1e-4, backend="cpu")
    solver.set_positions([[0, 0, 1.1]])
    response = solver.solve(spin=[0, 1, 0])
    assert response.linear[0, 0] == pytest.approx(0.05227, rel=5e-3)
    assert solver.apply(torques=response.torques).angular[0, 1] == pytest.approx(1, rel=1e-5)
    assert solver.gaps() == pytest.approx((1, 0, 0.1)) and response.rheology is None
    assert np.array_equal(pickle.loads(pickle.dumps(solver)).solve(spin=[0, 1, 0]).linear, response.linear)


def test_a_lattice_has_nunan_and_kellers_viscosity():
    side = (4 / 3 * np.pi / 0.064) ** (1 / 3)
    solver = Solver("periodic", (side, side), (0, side), spheres=True, tolerance=1e-4, backend="cpu")
    solver.set_positions([[0, 0, 0]])
    stretched = solver.solve(gradient=np.diag([1, -1, 0]))
    assert stretched.rheology.viscosity == pytest.approx(1.2019, rel=2e-3)
    assert solver.solve(shear=2).rheology.stress[0, 2] == pytest.approx(2 * 1.1552, rel=2e-3)
    assert stretched.stresslets.shape == (1, 3, 3) and stretched.stresslets[0, 0, 0] < 0


def test_a_pusher_strains_and_stirs_the_fluid():
    solver = Solver("periodic", (24, 24), (0, 24), stresslets=True, tolerance=1e-3, method="grid", backend="cpu")
    solver.set_positions([[12, 12, 12]])
    pusher = np.diag([2, -1, -1])[None] / 3
    assert np.allclose(solver.solve(stresslets=pusher).strain * 20 / 3 * np.pi, pusher, atol=3e-3)
    ahead = solver.flow(stresslets=pusher).at([[17, 12, 12]])[0, 0]
    assert ahead == pytest.approx(2 / (8 * np.pi * 25), rel=0.1)
    with pytest.raises(StokesError, match="not symmetric"):
        solver.apply(stresslets=[[[0, 1, 0], [0, 0, 0], [0, 0, 0]]])


def test_a_simulation_measures_its_viscosity():
    simulation = stokeslab.Simulation(
        Species("beads", [[1, 1, 1.5], [3.2, 1, 2.5]]),
        geometry="slit", box=(7, 7), z=(0, 4), radius=1, spheres=True, backend="cpu", shear_rate=1, dt=0.01,
        observables=stokeslab.Observables(every=2, stress=True),
    )  # fmt: skip
    simulation.run(4)
    assert simulation.stress_history().viscosity[-1] == simulation.rheology().viscosity > 1.1
    assert simulation.gaps().contacts == 5
    with pytest.raises(StokesError, match="into sphere 1"):
        simulation.positions = [[1, 1, 2], [2, 1, 2]]


def test_refusals_name_pythons_arguments():
    with pytest.raises(StokesError, match=r"`min_gap`.*`spheres=True`"):
        Solver("wall", (9, 9), (0, 3), min_gap=0.01)
    with pytest.raises(StokesError, match="`min_gap`"):
        Solver("wall", (9, 9), (0, 3), spheres=True, min_gap=-1, backend="cpu")
    blobs = Solver("wall", (9, 9), (0, 3), torques=True, backend="cpu")
    blobs.set_positions([[0, 0, 2]])
    with pytest.raises(StokesError, match="stresslets=True"):
        blobs.apply(stresslets=np.zeros((1, 3, 3)))
