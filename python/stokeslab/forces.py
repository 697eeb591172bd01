"""The built-in forces of a `Simulation`. They run in Rust, and their fields are the keys of a scenario.

`species` limits a force to one species, and `between` to the pairs of two, which may be the same.
`particles`, `pairs` and `triples` count the simulation's members from 0. Those from `WallRepulsion` to
`Tabulated` act on each blob of a rigid body; `d` below is the sum of two radii.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ._native import StokesError
from ._scene import Loads, Scene

__all__ = [
    "FENE",
    "WCA",
    "Bending",
    "BuiltIn",
    "Capillary",
    "Chains",
    "Dipoles",
    "Force",
    "Gravity",
    "LennardJones",
    "OnBlobs",
    "PairRepulsion",
    "Pinned",
    "Signal",
    "Springs",
    "Tabulated",
    "Tethers",
    "Torque",
    "Traps",
    "WallRepulsion",
    "Yukawa",
]

Callback = Callable[[Scene], ArrayLike | Loads]


@dataclass(frozen=True, eq=False, kw_only=True)
class Signal:
    """The vector `mean + cosine cos(frequency t) + sine sin(frequency t)`."""

    mean: ArrayLike | None = None
    cosine: ArrayLike | None = None
    sine: ArrayLike | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        if (self.frequency is None) != (self.cosine is None and self.sine is None):
            raise StokesError("a Signal oscillates with a `frequency` and a `cosine` or `sine`; give both or neither")


def as_signal(value: ArrayLike | Signal | None) -> dict[str, Any] | None:
    if value is None:
        return None
    return vars(value) if isinstance(value, Signal) else {"mean": value}


@dataclass(frozen=True)
class OnBlobs:
    """Gives a function of yours the blobs in place of the members. Their forces also turn a rigid body."""

    function: Callback


@dataclass(frozen=True, eq=False)
class BuiltIn:
    """What all built-in forces are."""

    _key: ClassVar[str]
    _may_repeat: ClassVar[bool] = True
    _signals: ClassVar[tuple[str, ...]] = ()

    def _value(self) -> Any:
        """As a scenario has it."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {name: as_signal(values[name]) for name in self._signals}


@dataclass(frozen=True, eq=False)
class _OneValue(BuiltIn):
    _may_repeat = False

    def _value(self) -> Any:
        (value,) = super()._value().values()
        return value


@dataclass(frozen=True, eq=False)
class Gravity(_OneValue):
    """The same weight on every member, along -z. It is a force, not an acceleration."""

    _key = "gravity"
    weight: float


@dataclass(frozen=True, eq=False)
class Force(_OneValue):
    """The same force on every member, at its centre of mass."""

    _key = "force"
    _signals = ("force",)
    force: ArrayLike | Signal


@dataclass(frozen=True, eq=False)
class Torque(_OneValue):
    """The same torque on every member."""

    _key = "torque"
    _signals = ("torque",)
    torque: ArrayLike | Signal


@dataclass(frozen=True, eq=False)
class Pinned(_OneValue):
    """These members stay in place, whatever it takes, and are free to turn."""

    _key = "pinned"
    particles: ArrayLike


@dataclass(frozen=True, eq=False)
class WallRepulsion(BuiltIn):
    """The energy `strength exp(-gap / range)` between a surface and each wall. On overlap the force is constant."""

    _key = "wall"
    strength: float
    range: float
    _: KW_ONLY
    species: str | None = None


@dataclass(frozen=True, eq=False)
class PairRepulsion(BuiltIn):
    """The energy `strength exp(-gap / range)` between two surfaces. On overlap the force is constant."""

    _key = "pair"
    strength: float
    range: float
    _: KW_ONLY
    between: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class WCA(BuiltIn):
    """Lennard-Jones' energy up to its minimum. `sigma` defaults to d."""

    _key = "wca"
    epsilon: float
    sigma: float | None = None
    _: KW_ONLY
    cutoff: float | None = None
    between: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class LennardJones(BuiltIn):
    """The energy `4 epsilon ((sigma / r)^12 - (sigma / r)^6)`. `sigma` defaults to d, and `cutoff` to 2.5 sigma."""

    _key = "lennard_jones"
    epsilon: float
    sigma: float | None = None
    _: KW_ONLY
    cutoff: float | None = None
    between: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Yukawa(BuiltIn):
    """The energy `strength (d / r) exp(-(r - d) / screening_length)`, by default up to a gap of twelve lengths."""

    _key = "yukawa"
    strength: float
    screening_length: float
    _: KW_ONLY
    cutoff: float | None = None
    between: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Tabulated(BuiltIn):
    """A cubic spline through pair `energies` at rising `distances`. A pair closer than the first is an error."""

    _key = "tabulated"
    distances: ArrayLike
    energies: ArrayLike
    _: KW_ONLY
    cutoff: float | None = None
    between: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Traps(BuiltIn):
    """A harmonic trap for each of `particles`, each of a `species`, or else each member.

    `stiffness` is one number or one for each axis. The `centres` default to where the members start.
    They move at `velocity`, and are shifted by the signal `displacement`.
    """

    _key = "traps"
    _signals = ("displacement",)
    stiffness: ArrayLike
    centres: ArrayLike | None = None
    _: KW_ONLY
    particles: ArrayLike | None = None
    species: str | None = None
    velocity: ArrayLike | None = None
    displacement: Signal | None = None


@dataclass(frozen=True, eq=False)
class Tethers(BuiltIn):
    """The energy `stiffness (r - length)^2 / 2` between an anchor and the point `attachment` of a member's frame.

    The `anchors` default to where the members start.
    """

    _key = "tethers"
    stiffness: float
    length: float = 0.0
    anchors: ArrayLike | None = None
    _: KW_ONLY
    particles: ArrayLike | None = None
    species: str | None = None
    attachment: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Springs(BuiltIn):
    """The energy `stiffness (r - length)^2 / 2` for each of `pairs`. `amplitude sin(frequency t)` pushes them apart."""

    _key = "springs"
    pairs: ArrayLike
    stiffness: float
    length: float
    _: KW_ONLY
    amplitude: float | None = None
    frequency: float | None = None


@dataclass(frozen=True, eq=False)
class FENE(BuiltIn):
    """The energy `-stiffness max_length^2 ln(1 - (r / max_length)^2) / 2` for each of `pairs`."""

    _key = "fene"
    pairs: ArrayLike
    stiffness: float
    max_length: float


@dataclass(frozen=True, eq=False)
class Bending(BuiltIn):
    """The energy `stiffness (1 - cos(angle))` for each of `triples`."""

    _key = "bending"
    triples: ArrayLike
    stiffness: float


@dataclass(frozen=True, eq=False)
class Chains(BuiltIn):
    """Joins each `beads` consecutive particles: by springs of a `length`, or FENE bonds of a `max_length`."""

    _key = "chains"
    beads: int
    stiffness: float
    length: float | None = None
    _: KW_ONLY
    max_length: float | None = None
    bending: float | None = None
    species: str | None = None


@dataclass(frozen=True, eq=False)
class Capillary(BuiltIn):
    """The energy `-strength K0(r / length)` between particles that float at an interface."""

    _key = "capillary"
    _may_repeat = False
    strength: float
    length: float


@dataclass(frozen=True, eq=False)
class Dipoles(BuiltIn):
    """Magnetic moments in a `field`: induced by a `susceptibility`, or a `moment` in each member's own frame.

    `coupling` is mu0 / (4 pi), and defaults to 1.
    """

    _key = "dipoles"
    _may_repeat = False
    _signals = ("field",)
    field: ArrayLike | Signal
    _: KW_ONLY
    susceptibility: float | None = None
    moment: ArrayLike | None = None
    coupling: float | None = None
    cutoff: float | None = None
