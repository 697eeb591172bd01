"""Nothing is converted, broadcast or ignored in silence, and errors speak Python."""

import warnings

import numpy as np
import pytest
import stokeslab
from stokeslab import DirectSum, Solver, StokesError, StokesWarning

POSITIONS = [[1.0, 2.0, 1.5], [4.0, 2.5, 2.5]]


def wall(**settings):
    solver = Solver(**{"geometry": "wall", "box": (8, 8), "z": (0, 4), "backend": "cpu", **settings})
    solver.set_positions(POSITIONS)
    return solver


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: wall(box=(8, 8, 8)), "`box`"),
        (lambda: wall(box=(8, -8)), "`box"),
        (lambda: wall(z=(4, 0)), "`z`"),
        (lambda: wall(radius=[]), "`radius`"),
        (lambda: wall(radius=True), "`radius`"),
        (lambda: wall(radius=(1, np.nan)), "`radius`"),
        (lambda: wall(viscosity="1"), "`viscosity`"),
        (lambda: wall(viscosity=-1), "`viscosity`"),
        (lambda: wall(viscosity=np.complex128(1 + 1j)), "`viscosity`"),
        (lambda: wall(torques=np.ones((2, 3))), "`torques`"),
        (lambda: wall(adapter=0), "`adapter`"),
        (lambda: wall(adapter=99, backend="gpu"), "`adapter`"),
        (lambda: wall().apply(tolerance=1e-3), "`tolerance`"),
        (lambda: wall().apply(spin=[0, 1, 0]), "`torques=True`"),
        (lambda: wall().flow(POSITIONS).at([0, 0, -1]), "point 0"),
        (lambda: stokeslab.read_particles("any.txt", columns="xyz"), "`columns`"),
        (lambda: wall(kernel=6), "`kernel`"),
        (lambda: wall(method="fast"), "`method`"),
        (lambda: wall(grid=(16, 16)), "`grid`"),
        (lambda: wall(grid=(16.5, 16, 16)), "`grid`"),
        (lambda: wall().apply(torques=POSITIONS), "`torques=True`"),
        (lambda: wall().apply([1, 0, 0]), "forces is 1, but that of the particles is 2"),
        (lambda: wall().apply(np.ma.masked_greater(POSITIONS, 3)), "`forces` has masked"),
        (lambda: wall().set_positions(np.ones((4, 3)), np.ones((2, 2))), "`radii`"),
        (lambda: wall().noise(kbt=1, dt=1, seed=-1), "`seed`"),
        (lambda: wall().noise(kbt=1, dt=1, seed=0, step=0.5), "`step`"),
        (lambda: wall().noise(kbt=1, dt=0, seed=0), "`dt`"),
        (lambda: wall().resistance(POSITIONS, max_iterations=-1), "`max_iterations`"),
        (lambda: wall().flow(POSITIONS).on_grid(*np.meshgrid([0, 1], [0, 1], [0, 1])), "`x`"),
        (lambda: wall(geometry="open").apply(POSITIONS), 'mean_flow="drop"'),
        (lambda: DirectSum(wall=True), "`wall`"),
    ],
)
def test_a_refusal_names_the_argument(call, name):
    with pytest.raises(StokesError, match=name):
        call()


def test_numpy_scalars_are_numbers():
    plain = wall(viscosity=2.0, torques=True, grid=(16, 16, 20)).noise(kbt=1.0, dt=0.5, seed=3)
    solver = wall(viscosity=np.array(2), torques=np.True_, grid=np.array([16, 16, 20]))
    assert np.array_equal(solver.noise(kbt=1, dt=np.float32(0.5), seed=np.uint8(3)), plain)


def test_a_dropped_unit_warns():
    class Quantity(np.ndarray):
        unit = "um"

    with pytest.warns(StokesWarning, match="unit of `positions`"):
        wall().set_positions(np.array(POSITIONS).view(Quantity))


def test_a_loop_that_forgets_the_step_warns():
    solver = wall()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.array_equal(solver.noise(kbt=1, dt=1, seed=1).linear, solver.noise(kbt=1, dt=1, seed=1).linear)
    solver.set_positions(POSITIONS)
    with pytest.warns(StokesWarning, match="`step` is left out"):
        solver.noise(kbt=1, dt=1, seed=1)


def test_the_librarys_warnings_are_pythons(tmp_path, capfd):
    path = tmp_path / "extra-rows.clones"
    path.write_text("1\n0 0 1 1 0 0 0\n5 0 1 1 0 0 0\n")
    with pytest.warns(StokesWarning) as caught:
        assert len(stokeslab.read_particles(path).positions) == 1
    assert caught[0].filename == __file__ and capfd.readouterr().err == ""
    with warnings.catch_warnings(), pytest.raises(StokesWarning):
        warnings.simplefilter("error")
        stokeslab.read_particles(path)
