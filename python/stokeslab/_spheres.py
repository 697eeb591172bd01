"""What a solve tells beside the velocities, above all for true spheres."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._native import StokesError


class Rheology(NamedTuple):
    """The traceless part of a suspension's mean stress, and its viscosity in the imposed flow, if there is one."""

    stress: Array
    viscosity: float | None


class Gaps(NamedTuple):
    """The pairs of surfaces with lubrication, those that overlap, and the narrowest gap in radii."""

    contacts: int
    overlaps: int
    narrowest: float | None


@dataclass(frozen=True, eq=False)
class Response:
    """All that one solve tells. What the mobility does not give is None.

    `strain` is the strain rate that blobs with stresslets feel without a spin or a flow. `torques` are those that a
    spin takes. `stresslets` are those that spheres exert on the fluid, and `rheology` is their suspension's in a slit
    or a periodic box. Tensors have the shape (N, 3, 3).
    """

    linear: Array
    angular: Array | None
    strain: Array | None
    torques: Array | None
    stresslets: Array | None
    rheology: Rheology | None
    iterations: int


def rheology_of(facts: dict[str, Any]) -> Rheology:
    return Rheology(np.array(facts["stress"]), facts["viscosity"])


def gaps_of(facts: dict[str, Any] | None) -> Gaps:
    if facts is None:
        raise StokesError("only true spheres have gaps; give `spheres=True`")
    return Gaps(**facts)


def response_of(facts: dict[str, Any], is_spun: bool) -> Response:
    def given(name: str, *shape: int) -> Array | None:
        array: Array = facts[name]
        return array.reshape(-1, *shape) if array.size else None

    return Response(
        linear=facts["linear"],
        angular=given("angular", 3),
        strain=given("strain", 3, 3),
        torques=given("torques", 3) if is_spun else None,
        stresslets=given("stresslets", 3, 3),
        rheology=None if facts["rheology"] is None else rheology_of(facts["rheology"]),
        iterations=facts["iterations"],
    )
