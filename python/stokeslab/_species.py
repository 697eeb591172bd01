"""What a simulation moves, and what it measures. Each class turns itself into the keys of a scenario."""

from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import flag, line, refusal, rows, vectors
from .forces import Signal, as_signal

Path = str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Scatter:
    """`count` positions at random within `region`, [(x0, x1), (y0, y1), (z0, z1)], drawn from the seed."""

    count: int
    region: ArrayLike
    min_distance: float | None = None


Positions = ArrayLike | Scatter | Path


def placement(positions: Positions) -> dict[str, Any]:
    if isinstance(positions, Scatter):
        return dict(vars(positions))
    if isinstance(positions, str | PathLike):
        return {"file": positions}
    return {"positions": vectors(positions, "positions")}


def _rows_or_file(values: ArrayLike | Path, key: str, key_of_file: str) -> dict[str, Any]:
    return {key_of_file: values} if isinstance(values, str | PathLike) else {key: vectors(values, key)}


class Shape:
    """The blobs of a rigid body around its tracking point, in its own frame: an array, or a `.vertex` file.

    Weight acts at `centre_of_mass`, which defaults to the blobs' centroid. `slip` is the fluid's velocity over
    each blob.
    """

    def __init__(
        self,
        vertices: ArrayLike | Path,
        *,
        centre_of_mass: ArrayLike | None = None,
        slip: ArrayLike | Path | None = None,
    ) -> None:
        self._keys = _rows_or_file(vertices, "vertices", "vertex_file") | {"centre_of_mass": centre_of_mass}
        if slip is not None:
            self._keys |= _rows_or_file(slip, "slip", "slip_file")

    @classmethod
    def _of_keys(cls, **keys: Any) -> "Shape":
        shape = cls.__new__(cls)
        shape._keys = keys
        return shape

    @classmethod
    def sphere(
        cls,
        effective_radius: float,
        blobs: int = 12,
        *,
        centre_of_mass: ArrayLike | None = None,
        squirm: ArrayLike | None = None,
    ) -> "Shape":
        """A shell of 12, 42, 162, 642 or 2562 blobs that has the drag of a sphere of this radius.

        With `squirm=(b1, b2)` it is a squirmer, which swims along its x axis at 2 b1 / 3.
        """
        return cls._of_keys(
            effective_radius=effective_radius, blobs=blobs, centre_of_mass=centre_of_mass, squirm=squirm
        )

    @classmethod
    def rod(cls, length: float, blobs: int, *, centre_of_mass: ArrayLike | None = None) -> "Shape":
        """Blobs in a line along x, with `length` between the first and the last."""
        return cls._of_keys(rod_length=length, blobs=blobs, centre_of_mass=centre_of_mass)

    def __repr__(self) -> str:
        return "Shape(" + ", ".join(f"{key}={value!r}" for key, value in self._keys.items() if value is not None) + ")"


@dataclass(frozen=True, eq=False)
class Species:
    """A named group of particles or, with a `shape`, of rigid bodies.

    `positions` is an array, a `Scatter` or a particle file. `orientations` are unit quaternions with the
    scalar first, "random" or "random-in-plane". `radius` is that of a particle or of a body's blobs; particles
    may have one each. `weight` is a force along -z. `propulsion` is a swimming velocity in a member's own frame.
    `dipole` is a particle's force dipole along that, or else along its x axis: positive for a pusher.

    At most one of these prescribes motion: `spin`, an angular velocity with free translation; `tow`, a velocity
    with free rotation; `pinned`, in place but free to turn; and `fixed`. `spin` with `tow` prescribes all of it.
    """

    name: str
    positions: Positions
    _: KW_ONLY
    orientations: ArrayLike | Literal["random", "random-in-plane"] | None = None
    radius: ArrayLike | None = None
    shape: Shape | None = None
    weight: float | None = None
    force: ArrayLike | Signal | None = None
    torque: ArrayLike | Signal | None = None
    propulsion: ArrayLike | None = None
    dipole: float | None = None
    spin: ArrayLike | None = None
    tow: ArrayLike | None = None
    pinned: bool = False
    fixed: bool = False

    def _keys(self) -> dict[str, Any]:
        if not isinstance(self.name, str):
            raise refusal("name", self.name, 'a name, as in Species("beads", positions)')
        if not isinstance(self.shape, Shape | None):
            raise refusal("shape", self.shape, "a Shape, such as Shape(vertices) or Shape.rod(4, 3)")
        keys: dict[str, Any] = {
            "name": self.name,
            "place": placement(self.positions),
            "weight": self.weight,
            "force": as_signal(self.force),
            "torque": as_signal(self.torque),
            "propulsion": self.propulsion,
            "dipole": self.dipole,
            "pinned": flag(self.pinned, "pinned"),
            "fixed": flag(self.fixed, "fixed"),
        }
        place = keys["place"]
        if isinstance(self.orientations, str):
            place["orient"] = self.orientations
        elif self.orientations is not None:
            place["orientations"] = rows(self.orientations, "orientations", 4)
        if self.radius is None or np.ndim(self.radius) == 0:
            keys["radius"] = self.radius
        elif self.shape is not None:
            raise refusal("radius", self.radius, "one number for the blobs of rigid bodies")
        else:
            place["radii"] = line(self.radius, "radius")
        if self.spin is not None and self.tow is not None:
            keys |= {"velocity": self.tow, "angular_velocity": self.spin}
        else:
            keys |= {"tow": self.tow, "spin": self.spin}
        return keys | (self.shape._keys if self.shape else {})


@dataclass(frozen=True, kw_only=True)
class Observables:
    """What a simulation measures, on each `every`th step from the step `start`, for each species.

    `displacement` is the mean squared displacement against lag time. `velocity` is the velocity by height, in
    layers of the thickness `layer`. `pairs` is the pair distribution, in `bins` up to the distance `range`.
    `stress` is the stress and the viscosity of true spheres.
    """

    every: int
    start: int | None = None
    displacement: bool = False
    velocity: bool = False
    layer: float | None = None
    pairs: bool = False
    range: float | None = None
    bins: int | None = None
    stress: bool = False

    def _keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"every": self.every, "start": self.start}
        keys["displacement"] = flag(self.displacement, "displacement")
        keys["stress"] = flag(self.stress, "stress")
        for name, options in (("velocity", ["layer"]), ("pairs", ["range", "bins"])):
            given = {option: getattr(self, option) for option in options if getattr(self, option) is not None}
            if flag(getattr(self, name), name):
                keys[name] = given
            elif given:
                raise refusal(*given.popitem(), f"left out without `{name}=True`")
        return keys
