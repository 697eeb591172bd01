"""Lattice Boltzmann fluids with moving bodies: discs in a thin channel, and beads at an interface."""

from types import SimpleNamespace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, choice, flag, line, number, optional_choice, optional_number, refusal, rows, whole
from ._native import StokesError

__all__ = ["Channel", "ChannelField", "Interface", "InterfaceField"]

Backend = Literal["auto", "cpu", "gpu"]
Precision = Literal["f32", "f64"]
Scheme = Literal["standard", "paper"]


class ChannelField(NamedTuple):
    """The flow at the nodes `x` and `y`. Within a disc the velocity is the disc's, and the pressure 0."""

    x: Array
    y: Array
    velocity: Array
    pressure: Array
    solid: NDArray[np.bool_]


class InterfaceField(NamedTuple):
    """The fluids by x, y and z, with the first node at 0.5. The interface's `heights` are NaN at a bead."""

    red: Array
    blue: Array
    velocity: Array
    pressure: Array
    solid: NDArray[np.bool_]
    heights: Array


def _one_each(values: ArrayLike, name: str, count: int) -> Array:
    array = line(values, name)
    if array.size not in (1, count):
        raise StokesError(f"`{name}` has {array.size} entries, but there are {count} discs; give one, or one for each")
    return np.broadcast_to(array, count)


class Channel:
    """Resolved discs between two plates, in a flow along x. The diameter and the flow's speed are 1.

    `discs` has shape (N, 2). `diameters` and `friction_ratio` are one number, or one for each disc. `tow`
    prescribes each disc's velocity and spin, as (N, 3). `still` turns the flow off, and `frozen` keeps the
    centres in place and drops advection. The other arguments are the keys of a scenario's [channel].

    >>> pair = Channel([[0, 2], [1.5, 5]], width=8)
    >>> pair.advance(pair.settling_steps)
    >>> round(float(pair.velocities[0, 0]), 2)
    0.17
    """

    def __init__(
        self,
        discs: ArrayLike,
        *,
        width: float | None = None,
        length: float | None = None,
        gap: float = 2 / 3,
        friction_ratio: ArrayLike = 25.0,
        diameters: ArrayLike = 1.0,
        resolution: int = 10,
        reynolds: float = 0.2,
        relaxation_time: float = 1.0,
        scheme: Scheme = "standard",
        links: Literal["quadratic", "central", "bouzidi", "plain"] | None = None,
        window: bool = False,
        tow: ArrayLike | None = None,
        still: bool = False,
        frozen: bool = False,
        backend: Backend = "auto",
        adapter: int | None = None,
        precision: Precision = "f32",
    ) -> None:
        centres = rows(discs, "discs", 2)
        kinds = (
            _one_each(diameters, "diameters", len(centres)),
            _one_each(friction_ratio, "friction_ratio", len(centres)),
        )
        motions = None if tow is None else rows(tow, "tow", 3).tolist()
        if motions is not None and len(motions) != len(centres):
            raise StokesError(f"`tow` has {len(motions)} rows, but there are {len(centres)} discs; give one for each")
        if whole(resolution, "resolution") >= 2**32:
            raise refusal("resolution", resolution, "from 6 to 400 nodes a diameter")
        settings = SimpleNamespace(
            discs=np.column_stack([centres, *kinds]).tolist(),
            tow=motions,
            gap=number(gap, "gap"),
            width=optional_number(width, "width"),
            length=optional_number(length, "length"),
            resolution=int(resolution),
            reynolds=number(reynolds, "reynolds"),
            relaxation_time=number(relaxation_time, "relaxation_time"),
            scheme=choice(scheme, "scheme"),
            links=optional_choice(links, "links"),
            window=flag(window, "window"),
            still=flag(still, "still"),
            frozen=flag(frozen, "frozen"),
            backend=choice(backend, "backend"),
            adapter=None if adapter is None else whole(adapter, "adapter"),
            precision=choice(precision, "precision"),
        )
        self._native = _native.DiscLattice(settings)
        size, settling_steps, time_step, device = self._native.facts()
        self.size = tuple(size)
        """The nodes along x and y."""
        self.settling_steps = settling_steps
        """In these first steps the centres stay in place, while the flow settles."""
        self.time_step = time_step
        self.device = device

    def __repr__(self) -> str:
        return f"<Channel of {self.size} nodes with {len(self.positions)} discs at step {self.steps}>"

    def advance(self, steps: int = 1) -> None:
        """Takes some steps. Once the flow is unstable or a gap has closed, every call raises the cause."""
        self._native.advance(whole(steps, "steps"))

    @property
    def steps(self) -> int:
        return self._native.steps()

    @property
    def time(self) -> float:
        """Since the centres began to move."""
        return max(self.steps - self.settling_steps, 0) * self.time_step

    @property
    def positions(self) -> Array:
        """They are not wrapped into the box."""
        return self._native.bodies()[:, :2]

    @property
    def velocities(self) -> Array:
        return self._native.bodies()[:, 2:4]

    @property
    def spins(self) -> Array:
        return self._native.bodies()[:, 4]

    @property
    def loads(self) -> Array:
        """The fluid's force along x and y and its torque on each disc, over the viscosity and the gap."""
        return self._native.bodies()[:, 5:]

    def field(self) -> ChannelField:
        """The flow now, with the discs in the middle along x."""
        origin, spacing, velocity, pressure, solid = self._native.field()
        x, y = (first + spacing * np.arange(count, dtype=float) for first, count in zip(origin, self.size, strict=True))
        return ChannelField(x, y, velocity, pressure, solid)


class Interface:
    """Magnetic beads between two fluids, in lattice units: the distance of nodes and the time step are 1.

    The box of `size` nodes is periodic in x and y, and has walls below and above. The interface starts flat, at
    `height`. `beads` has shape (N, 3). Their `weight` comes on over `ramp` steps, and for `release_after` steps they
    only rise and sink. `moment` is mu0 m^2 / (4 pi), and `field` is m times the vertical field. With a `period`,
    `modulation` times that field oscillates along x.

    >>> floating = Interface((32, 32, 24), 12, [[16, 16, 12]], weight=0.2)
    >>> floating.advance(500)
    >>> bool(floating.positions[0, 2] < 11.5)
    True
    """

    def __init__(
        self,
        size: tuple[int, int, int],
        height: float,
        beads: ArrayLike = (),
        *,
        radius: float = 5.0,
        density: float = 2.0,
        colour: float = 0.0,
        weight: float = 0.0,
        ramp: int = 0,
        moment: float = 0.0,
        field: float = 0.0,
        period: float | None = None,
        modulation: float = 0.36,
        release_after: int = 0,
        fixed: bool = False,
        relaxation_time: float = 1.0,
        coupling: float = 3.6,
        capillary_length: float | None = None,
        scheme: Scheme = "standard",
        hysteresis: float | None = None,
        backend: Backend = "auto",
        adapter: int | None = None,
        precision: Precision = "f32",
    ) -> None:
        if np.shape(size) != (3,):
            raise refusal("size", size, "three integers")
        if period is None and modulation not in (0, 0.36):
            raise StokesError("`modulation` has no effect without a `period`; give one, or leave it out")
        self.size = tuple(whole(count, "size", 1) for count in size)
        """The nodes along x, y and z."""
        settings = SimpleNamespace(
            size=self.size,
            height=number(height, "height"),
            beads=rows(beads, "beads", 3).tolist(),
            radius=number(radius, "radius"),
            density=number(density, "density"),
            colour=number(colour, "colour"),
            weight=number(weight, "weight"),
            ramp=whole(ramp, "ramp"),
            moment=number(moment, "moment"),
            field=number(field, "field"),
            drive=None if period is None else (number(modulation, "modulation"), number(period, "period")),
            release_after=whole(release_after, "release_after"),
            fixed=flag(fixed, "fixed"),
            relaxation_time=number(relaxation_time, "relaxation_time"),
            coupling=number(coupling, "coupling"),
            capillary_length=optional_number(capillary_length, "capillary_length"),
            scheme=choice(scheme, "scheme"),
            hysteresis=optional_number(hysteresis, "hysteresis"),
            backend=choice(backend, "backend"),
            adapter=None if adapter is None else whole(adapter, "adapter"),
            precision=choice(precision, "precision"),
        )
        self._native = _native.BeadLattice(settings)
        self.viscosity, self.surface_tension, self.device = self._native.facts()

    def __repr__(self) -> str:
        return f"<Interface of {self.size} nodes with {len(self.positions)} beads at step {self.steps}>"

    def advance(self, steps: int = 1) -> None:
        """Takes some steps. Once the flow is unstable or a bead has left, every call raises the cause."""
        self._native.advance(whole(steps, "steps"))

    def _of_beads(self, quantity: int) -> Array:
        return np.split(self._native.bodies(), 5)[quantity]

    @property
    def steps(self) -> int:
        return self._native.steps()

    @property
    def positions(self) -> Array:
        """They are not wrapped into the box."""
        return self._of_beads(0)

    @property
    def velocities(self) -> Array:
        return self._of_beads(1)

    @property
    def spins(self) -> Array:
        return self._of_beads(2)

    @property
    def directions(self) -> Array:
        """The unit vector along each magnetic moment."""
        return self._of_beads(3)

    @property
    def forces(self) -> Array:
        """Of the fluids and their interface, in the last step."""
        return self._of_beads(4)

    def field(self) -> InterfaceField:
        """The fluids now."""
        return InterfaceField(*self._native.field())
