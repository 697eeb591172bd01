"""The particle fluid against exact flows, on both back ends."""

import re
from pathlib import Path

import numpy as np
import pytest
from stokeslab import ParticleFluid, StokesError

pytestmark = pytest.mark.filterwarnings("error::stokeslab.StokesWarning")


def test_the_manuals_poiseuille_flow_is_a_parabola():
    text = (Path(__file__).parents[2] / "docs/particle-fluid.md").read_text()
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    fluid = names["fluid"]
    assert names["viscosity"] == pytest.approx(100, rel=0.03)
    assert fluid.wall_drag == pytest.approx(0.5 * fluid.mass * (fluid.particles - fluid.wall_particles), rel=0.005)
    assert fluid.is_resolved and not fluid.velocities[: fluid.wall_particles].any()


def test_a_polymer_in_steady_shear_has_its_normal_stress_in_si_units():
    wavenumber, time = 2 * np.pi / 1e-4, 2e-3
    fluid = ParticleFluid(
        (4e-5, 1e-4),
        spacing=4e-6,
        density=1e3,
        viscosity=2e-3,
        polymer_viscosity=1e-3,
        relaxation_time=time,
        sound_speed=0.5,
        kolmogorov=50.0,
    )
    fluid.advance_to(8 * time)
    assert fluid.kolmogorov_amplitude == pytest.approx(1e3 * 50 / (3e-3 * wavenumber**2), rel=0.08)
    shear = time * wavenumber * fluid.kolmogorov_amplitude * np.cos(wavenumber * fluid.positions[:, 1])
    assert np.mean(fluid.conformations[:, 0, 1] * shear) == pytest.approx(np.mean(shear**2), rel=0.1)
    assert np.mean(fluid.conformations[:, 0, 0] - 1) == pytest.approx(np.mean(2 * shear**2), rel=0.2)
    assert np.mean(fluid.spins * time * shear) == pytest.approx(-0.5 * np.mean(shear**2), rel=0.1)
    assert np.allclose(fluid.relative_densities, 1, atol=0.02)


def test_the_back_ends_agree_from_given_velocities():
    gpu, cpu = (ParticleFluid((4, 6), kbt=0.01, settling_steps=200, backend=name) for name in ["gpu", "cpu"])
    for fluid in gpu, cpu:
        fluid.velocities = np.sin(fluid.positions[:, ::-1] * [2 * np.pi / 6, 2 * np.pi / 4])
        fluid.advance(20)
    assert (gpu.backend, cpu.backend) == ("gpu", "cpu") and gpu.time == 20 * cpu.dt
    assert np.abs(gpu.velocities - cpu.velocities).max() < 1e-4 * np.abs(cpu.velocities).max()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"dt": 1.0}, "`dt` is 1.0, but must be at most"),
        ({"spacing": -1}, "`spacing`"),
        ({"spacing": 1e-6}, "exceeds the limit"),
        ({"relaxation_time": 1}, "both"),
        ({"kolmogorov": 1, "poiseuille": 1}, "exclude"),
        ({"exponent": 2**40}, "`exponent`"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(StokesError, match=words):
        ParticleFluid((4, 4), **arguments)
