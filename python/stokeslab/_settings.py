"""Checked arguments, under the names that the native module reads. Pickles hold these classes."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from ._arrays import fixed, number, optional_number, refusal, whole
from ._native import Engine


class SolverSettings(NamedTuple):
    geometry: str
    box_size: list[float]
    z_range: list[float]
    radius_range: list[float]
    viscosity: float
    torques: bool
    kernel: str | None
    tolerance: float | None
    method: str
    mean_flow: str
    backend: str
    adapter: int | None
    precision: str | None
    grid: list[int] | None
    stresslets: bool
    spheres: bool
    min_gap: float | None
    iteration_tolerance: float | None

    def build(self) -> Engine:
        return Engine.solver(self)


class DirectSettings(NamedTuple):
    radius: float
    viscosity: float
    wall: float | None
    torques: bool
    backend: str

    def build(self) -> Engine:
        return Engine.direct(self)


class SelfSettings(NamedTuple):
    radius: float
    viscosity: float
    torques: bool

    def build(self) -> Engine:
        return Engine.isolated(self)


class Thermal:
    def __init__(self, kbt: float, dt: float, seed: int, step: int) -> None:
        self.kbt = number(kbt, "kbt")
        self.dt = number(dt, "dt")
        self.seed = whole(seed, "seed")
        self.step = whole(step, "step")


class Iteration:
    def __init__(self, tolerance: float, max_iterations: int) -> None:
        self.tolerance = number(tolerance, "tolerance")
        self.max_iterations = whole(max_iterations, "max_iterations")


class Driving:
    def __init__(
        self, spin: ArrayLike | None, shear: float | None, tolerance: float | None, gradient: ArrayLike | None = None
    ) -> None:
        if gradient is not None and shear is not None:
            raise refusal("shear", shear, "left out with `gradient`, which is the whole flow")
        entries = None if gradient is None else fixed(gradient, "gradient", 9)
        self.gradient = None if entries is None else [entries[:3], entries[3:6], entries[6:]]
        if tolerance is not None and spin is None:
            raise refusal("tolerance", tolerance, "left out without `spin`, because it is that of the spin")
        self.spin = None if spin is None else fixed(spin, "spin", 3)
        self.shear = optional_number(shear, "shear")
        self.iteration = Iteration(1e-6 if tolerance is None else tolerance, 1000)
