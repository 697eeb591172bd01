"""The lattice Boltzmann fluids, against theory."""

import doctest

import numpy as np
import pytest
from stokeslab import StokesError, lattice


def test_the_docstrings_hold():
    results = doctest.testmod(lattice)
    assert results.attempted > 0 and results.failed == 0


def test_a_towed_disc_feels_brinkmans_drag_and_torque():
    disc = lattice.Channel([[0.03, 0.01]], length=4, tow=[[1, 0, 1]], still=True, frozen=True)
    disc.advance(disc.settling_steps)
    assert disc.loads[0, [0, 2]] == pytest.approx([-4 * np.pi * 3.24396, -np.pi * 1.87234], rel=0.02)
    field = disc.field()
    assert field.velocity.shape == (40, 40, 2) and field.solid.mean() == pytest.approx(np.pi / 64, rel=0.05)
    i, j = np.argwhere(field.solid)[0]
    assert field.velocity[i, j] == pytest.approx([1 - (field.y[j] - 0.01), field.x[i] - 0.03])


def test_the_interface_carries_a_beads_weight():
    floating = lattice.Interface((24, 24, 24), 13, [[12, 12, 13]], radius=4, weight=0.15, ramp=200)
    floating.advance(1500)
    assert floating.forces[0, 2] == pytest.approx(0.15, rel=0.1)
    heights = floating.field().heights
    assert np.isnan(heights[12, 12]) and floating.positions[0, 2] < heights[12, 4] < heights[0, 0]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lattice.Channel([[0, 2], [0.5, 2]], width=8), "overlap"),
        (lambda: lattice.Channel([[0, 2]], width=8, relaxation_time=0.5), "`relaxation_time` is 0.5"),
        (lambda: lattice.Channel([[0, 2]], width=8, diameters=[1, 2]), "`diameters` has 2"),
        (lambda: lattice.Interface((24, 24, 24), 12, [[5, 5, 12]], colour=1), "`colour` is 1"),
        (lambda: lattice.Interface((10**5, 10**5, 100), 12), "memory"),
    ],
)
def test_bad_input_is_refused(build, words):
    with pytest.raises(StokesError, match=words):
        build()
