"""A two-dimensional fluid of particles, with inertia, thermal noise and an Oldroyd-B polymer."""

from types import SimpleNamespace
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, choice, fixed, number, optional_number, refusal, rows, whole
from ._native import StokesError


class ParticleFluid:
    """Smoothed dissipative particle dynamics in a doubly periodic `box`, in any consistent units.

    `viscosity` is the solvent's. `polymer_viscosity` and `relaxation_time` add an Oldroyd-B polymer.
    `kolmogorov` is the amplitude of an acceleration along x that goes as sin(2 pi y / height). `poiseuille` is
    a uniform one, between the images of a wall at y = 0. The defaults are 84.7 for `sound_speed`, density times
    its square over 560 for `background_pressure`, 8/3 for `friction_factor`, and the longest stable `dt`.

    Arrays have a row for each particle, in a fixed order, a wall's first. They are copies.
    """

    def __init__(
        self,
        box: ArrayLike,
        *,
        spacing: float = 0.4,
        density: float = 6.25,
        viscosity: float = 100.0,
        polymer_viscosity: float | None = None,
        relaxation_time: float | None = None,
        sound_speed: float | None = None,
        exponent: int = 7,
        background_pressure: float | None = None,
        kbt: float = 0.0,
        friction_factor: float | None = None,
        kolmogorov: float | None = None,
        poiseuille: float | None = None,
        dt: float | None = None,
        settling_steps: int = 1000,
        seed: int = 0,
        backend: Literal["auto", "cpu", "gpu"] = "auto",
        adapter: int | None = None,
    ) -> None:
        if (polymer_viscosity is None) != (relaxation_time is None):
            raise StokesError("a polymer needs both `polymer_viscosity` and `relaxation_time`; give both, or neither")
        if kolmogorov is not None and poiseuille is not None:
            raise StokesError("`kolmogorov` and `poiseuille` exclude each other; leave one out")
        if whole(exponent, "exponent", 1) > 16:
            raise refusal("exponent", exponent, "from 1 to 16")
        polymer = None
        if polymer_viscosity is not None:
            polymer = [number(polymer_viscosity, "polymer_viscosity"), number(relaxation_time, "relaxation_time")]
        settings = SimpleNamespace(
            box_size=fixed(box, "box", 2),
            spacing=number(spacing, "spacing"),
            density=number(density, "density"),
            viscosity=number(viscosity, "viscosity"),
            polymer=polymer,
            sound_speed=optional_number(sound_speed, "sound_speed"),
            exponent=int(exponent),
            background_pressure=optional_number(background_pressure, "background_pressure"),
            kbt=number(kbt, "kbt"),
            friction_factor=optional_number(friction_factor, "friction_factor"),
            kolmogorov=optional_number(kolmogorov, "kolmogorov"),
            poiseuille=optional_number(poiseuille, "poiseuille"),
            dt=optional_number(dt, "dt"),
            settling_steps=whole(settling_steps, "settling_steps"),
            seed=whole(seed, "seed"),
            backend=choice(backend, "backend"),
            adapter=None if adapter is None else whole(adapter, "adapter"),
        )
        self._native = _native.ParticleFluid(settings)

    def __repr__(self) -> str:
        return f"<ParticleFluid of {self.particles} particles at time {self.time:g}, on the {self.backend}>"

    def advance(self, steps: int = 1) -> None:
        """Takes some steps. After an error or Ctrl-C it stands at the last good state that it fetched."""
        self._native.advance(whole(steps, "steps"))

    def advance_to(self, time: float) -> None:
        """Advances to the step nearest to `time`."""
        self._native.advance_to(number(time, "time"))

    @property
    def time(self) -> float:
        return float(self._native.facts()["time"])

    @property
    def dt(self) -> float:
        return float(self._native.facts()["dt"])

    @property
    def particles(self) -> int:
        """Their number, with a wall's."""
        return int(self._native.facts()["particles"])

    @property
    def wall_particles(self) -> int:
        return int(self._native.facts()["wall_particles"])

    @property
    def mass(self) -> float:
        """That of each particle. Its moment of inertia is this times the squared spacing."""
        return float(self._native.facts()["mass"])

    @property
    def backend(self) -> str:
        return str(self._native.facts()["backend"])

    @property
    def is_resolved(self) -> bool:
        """False once a particle has leaked through the wall, or a conformation tensor has lost its positivity."""
        return bool(self._native.facts()["is_resolved"])

    @property
    def wall_drag(self) -> float | None:
        """The force along x on the wall, averaged over the last call that took steps."""
        return optional_number(self._native.facts()["wall_drag"], "wall_drag")

    @property
    def kolmogorov_amplitude(self) -> float:
        """The amplitude of sin(2 pi y / height) in the velocity along x."""
        return self._native.kolmogorov_amplitude()

    @property
    def positions(self) -> Array:
        """With shape (N, 2), from 0 to the box's size."""
        return _frozen(self._native.positions())

    @property
    def velocities(self) -> Array:
        """With shape (N, 2), half a step behind the positions. Assign a whole array to change them."""
        return _frozen(self._native.velocities())

    @velocities.setter
    def velocities(self, velocities: ArrayLike) -> None:
        self._native.set_velocities(rows(velocities, "velocities", 2))

    @property
    def spins(self) -> Array:
        """Angular velocities, anticlockwise."""
        return _frozen(self._native.spins())

    @property
    def conformations(self) -> Array:
        """With shape (N, 2, 2). At rest each is the identity."""
        return _frozen(self._native.conformations()[:, [0, 1, 1, 2]].reshape(-1, 2, 2))

    @property
    def relative_densities(self) -> Array:
        """The density at each particle, over the nominal one."""
        return _frozen(self._native.relative_densities())


def _frozen(copy: Array) -> Array:
    """Writing into a copy would change nothing, and say nothing."""
    copy.flags.writeable = False
    return copy
