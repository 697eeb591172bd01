"""Particles and rigid bodies in motion. The arguments become a scenario, which the library steps."""

import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, flag, number, refusal, rows, vectors, whole
from ._keys import SOURCE, Wording, force_keys, member_keys
from ._mobility import Velocities
from ._native import StokesError
from ._observers import Function, History, Observer, Trajectory
from ._progress import ProgressBar, is_watched
from ._scenario import Scenario, Source, plain, source_of
from ._scene import Callbacks, Indices, Layout, Loads, read_only
from ._signals import exit_on_sigterm
from ._species import Observables, Path, Positions, Species
from ._spheres import Gaps, Rheology, gaps_of, rheology_of
from ._tables import Table, table_of
from ._warnings import warn
from .forces import BuiltIn, Callback, OnBlobs

AnyForce = BuiltIn | OnBlobs | Callback
_AnyObserver = TypeVar("_AnyObserver", bound=Observer)

# The library hands back this often, for the progress bar and for checkpoints.
_SECONDS_PER_CALL = 0.1
# For Brownian runs whose positions were read: the seed and the first position. See `_warn_of_repeated_noise`.
_read_positions: deque[tuple[int, bytes]] = deque(maxlen=64)


class _Hooks(NamedTuple):
    on_members: Callbacks | None
    on_blobs: Callbacks | None


class Simulation:
    """Particles and rigid bodies, its *members*, that move under forces. With `kbt` the motion is Brownian.

    `particles` is a `Species` or a list of them, whose members are numbered in that order. For one kind of
    particle with `radius`, its positions alone will do. `forces` lists those of `stokeslab.forces`, and
    functions of your own from a `Scene` to an array of forces or to `Loads`.

    The arguments from `geometry` to `iteration_tolerance` are those of `Solver`. The geometries "direct",
    "direct-wall" and "oseen" have no grid and no box.
    `interactions=False` leaves each blob its Stokes drag alone.
    Particles rotate if a built-in torque, spin or propulsion needs it, or with `torques=True`.

    A centre that would cross a wall is mirrored in it, and a body stays put. An open end of `z` grows as needed.
    A step that moves a member by more than `max_move` (5) radii is an error. The noise depends on `seed`
    and the step alone; with `fresh_noise`, also on the starting positions. That is the default for a file
    that a run wrote.

    A copy or a pickle goes on bit for bit, without the observers.
    """

    def __init__(
        self,
        particles: Positions | Species | Sequence[Species],
        *,
        dt: float,
        forces: Iterable[AnyForce] = (),
        geometry: Literal["slit", "wall", "open", "periodic", "direct", "direct-wall", "oseen"],
        box: Sequence[float] | None = None,
        z: Sequence[float] | None = None,
        radius: float | None = None,
        viscosity: float = 1.0,
        torques: bool | None = None,
        kernel: Literal["es4", "es5", "es6", "es6-smooth", "gaussian"] | None = None,
        tolerance: float | None = None,
        method: Literal["auto", "grid", "split"] | None = None,
        mean_flow: Literal["standard", "no-flux", "drop", "allow-net-force"] | None = None,
        backend: Literal["auto", "gpu", "cpu"] | None = None,
        adapter: int | None = None,
        precision: Literal["f32", "f64"] | None = None,
        interactions: bool = True,
        spheres: bool = False,
        min_gap: float | None = None,
        iteration_tolerance: float | None = None,
        kbt: float = 0.0,
        seed: int = 0,
        fresh_noise: bool | None = None,
        shear_rate: float | None = None,
        poiseuille_speed: float | None = None,
        max_move: float | None = None,
        observables: Observables | None = None,
    ) -> None:
        built_in, functions = _sorted(forces)
        if not isinstance(observables, Observables | None):
            raise refusal("observables", observables, "such as Observables(every=10, displacement=True)")
        seed = whole(seed, "seed")
        fresh_noise = None if fresh_noise is None else flag(fresh_noise, "fresh_noise")
        keys = {
            "run": {"dt": number(dt, "dt"), "seed": seed, "fresh_noise": fresh_noise, "max_move": max_move},
            "fluid": {
                "viscosity": number(viscosity, "viscosity"),
                "kbt": number(kbt, "kbt"),
                "shear_rate": shear_rate,
                "poiseuille_speed": poiseuille_speed,
            },
            "mobility": {
                "geometry": geometry,
                "box": box,
                "z": z,
                "radius": radius,
                "torques": None if torques is None else flag(torques, "torques"),
                "kernel": kernel,
                "tolerance": tolerance,
                "method": method,
                "mean_flow": mean_flow,
                "backend": backend,
                "adapter": adapter,
                "precision": precision,
                "interactions": flag(interactions, "interactions"),
                "spheres": flag(spheres, "spheres"),
                "min_gap": min_gap,
                "iteration_tolerance": iteration_tolerance,
            },
            **member_keys(particles),
            "forces": force_keys(built_in),
            "observables": observables and observables._keys(),
        }
        wording = Wording(keys, built_in)
        try:
            text = json.dumps(plain(keys, ""))
        except StokesError as error:
            raise StokesError(wording(str(error))) from None
        self._start(Source(SOURCE, text, []), wording, functions)
        is_from_file = '"file": ' in text
        if kbt > 0 and fresh_noise is None and not is_from_file:
            self._warn_of_repeated_noise(seed)

    @classmethod
    def from_scenario(
        cls, scenario: Scenario, settings: Mapping[str, object] | None = None, *, forces: Iterable[AnyForce] = ()
    ) -> "Simulation":
        """The particles of a scenario file or dictionary at step 0, with `forces` of your own added."""
        built_in, functions = _sorted(forces)
        if built_in:
            key = f"forces.{built_in[0]._key}"
            raise StokesError(f"`forces` takes only functions here; put {key} into the scenario or `settings`")
        simulation = cls.__new__(cls)
        simulation._start(source_of(scenario, settings), None, functions)
        return simulation

    def _start(self, source: Source, wording: Wording | None, functions: list[OnBlobs | Callback]) -> None:
        self._recipe = (source, wording, functions)
        self._stepper = _native.Stepper(source, wording)
        facts = self._stepper.layout()
        self._dt: float = facts["dt"]
        species, owners = read_only(facts["species"]), read_only(facts["blob_owners"])
        shared = tuple(facts["names"]), tuple(facts["periods"])
        self._members = Layout(read_only(facts["radii"]), species, read_only(np.arange(len(species))), *shared)
        self._blobs = Layout(read_only(facts["blob_radii"]), read_only(species[owners]), owners, *shared)
        on_members = [function for function in functions if not isinstance(function, OnBlobs)]
        on_blobs = [function.function for function in functions if isinstance(function, OnBlobs)]
        self._hooks = _Hooks(
            Callbacks(on_members, self._members) if on_members else None,
            Callbacks(on_blobs, self._blobs) if on_blobs else None,
        )
        self._observers: list[Observer] = []
        self._running = threading.Lock()
        self._is_stopped = False
        self._restored_step: int | None = None
        # Those that it saved or restored, and so may replace.
        self._checkpoint_files: set[str] = set()
        self._noise_seed: int | None = None

    def _warn_of_repeated_noise(self, seed: int) -> None:
        """A second leg that starts where the first ended would get the first one's kicks again."""
        if (seed, self.positions[0].tobytes()) in _read_positions:
            warn("these positions come from a run with the same `seed`, whose noise repeats; give `fresh_noise=True`")
        self._noise_seed = seed

    def __getstate__(self) -> dict[str, Any]:
        return {"recipe": self._recipe, "checkpoint": self._stepper.checkpoint(), "noise_seed": self._noise_seed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(*state["recipe"])
        self._stepper.restore(state["checkpoint"], "the pickle")
        self._restored_step, self._noise_seed = self.step, state["noise_seed"]

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(self.members(name))} {name!r}" for name in self.species_names)
        return f"<Simulation of {counts} at step {self.step}: {self._stepper.plan()}>"

    def run(
        self,
        steps: int,
        *,
        progress: bool | None = None,
        checkpoint: Path | None = None,
        checkpoint_seconds: float = 60.0,
    ) -> None:
        """Takes this many more steps. After an exception, from a force too, the last whole step stands.

        A progress bar shows by default in a terminal or a notebook. The file `checkpoint` is saved at the
        start, at intervals, at the end, and on Ctrl-C, SIGTERM or any other exception.
        """
        steps = whole(steps, "steps")
        if not number(checkpoint_seconds, "checkpoint_seconds") > 0:
            raise refusal("checkpoint_seconds", checkpoint_seconds, "positive")
        with self._alone("run"), ExitStack() as stack:
            bar = None
            if is_watched() if progress is None else flag(progress, "progress"):
                bar = stack.enter_context(ProgressBar(is_quiet_if_short=progress is None))
            if checkpoint is not None:
                self._check_checkpoint(checkpoint)
                stack.enter_context(exit_on_sigterm())
            last_saved, is_saved = -np.inf, False
            try:
                for done in self._stretches(steps):
                    if bar is not None:
                        bar(done, steps)
                    if checkpoint is not None and time.monotonic() - last_saved >= checkpoint_seconds:
                        self.save(checkpoint)
                        last_saved, is_saved = time.monotonic(), True
            finally:
                if checkpoint is not None and is_saved:
                    self.save(checkpoint)

    def _check_checkpoint(self, path: Path) -> None:
        """A script that is started again without `restore` would replace its run's only record."""
        if os.path.exists(path) and os.path.realpath(path) not in self._checkpoint_files:
            raise StokesError(f"{os.fspath(path)} exists; `restore` it to go on, or delete it to start anew")

    def _stretches(self, steps: int) -> Iterator[int]:
        """Steps and observes. It yields the steps done, at the start and then every so often."""
        first = step = self.step
        self._is_stopped = False
        while True:
            for observer in list(self._observers):
                observer._look_if_due(self, step)
            self._observers = [observer for observer in self._observers if not observer._is_cancelled]
            yield step - first
            if step == first + steps or self._is_stopped:
                return
            stretch = min([first + steps - step, *(observer._steps_until_due(step) for observer in self._observers)])
            step = self._stepper.advance(stretch, _SECONDS_PER_CALL, self._hooks)

    @contextmanager
    def _alone(self, method: str) -> Iterator[None]:
        if not self._running.acquire(blocking=False):
            raise StokesError(f"`{method}` cannot be called during a run; call `stop`, and `{method}` afterwards")
        try:
            yield
        finally:
            self._running.release()

    def stop(self) -> None:
        """Ends the present run early. An observer or another thread calls it."""
        self._is_stopped = True

    def _attach(self, observer: _AnyObserver) -> _AnyObserver:
        if self._restored_step is not None:
            observer._go_back(self._restored_step)
        self._observers.append(observer)
        return observer

    def observe(self, function: Callable[["Simulation"], object], every: int = 1) -> Observer:
        """Calls `function(simulation)` once at each step that is a multiple of `every`, in all later runs."""
        if not callable(function):
            raise refusal("function", function, "a function that takes the simulation")
        return self._attach(Function(function, every))

    def record(self, every: int = 1) -> History:
        """Keeps the positions and orientations of each step that is a multiple of `every`."""
        return self._attach(History(every, len(self.radii), self.dt))

    def write_trajectory(
        self, path: Path, every: int = 100, *, blobs: bool = False, resume: bool = False, overwrite: bool = False
    ) -> Observer:
        """Writes a GSD frame at each step that is a multiple of `every`; with `blobs`, of the bodies' blobs.

        With `resume`, a file that exists is cut back to the restored checkpoint, and continued.
        """
        return self._attach(Trajectory(path, every, blobs, resume, overwrite))

    def save_snapshot(
        self,
        path: Path,
        *,
        colour: Literal["height", "speed", "species", "body"] | None = None,
        colour_range: ArrayLike | None = None,
        views: Sequence[Literal["xy", "xz", "yz"]] | None = None,
        region: ArrayLike | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        """Draws the members at their true size, as PNG or SVG by the name's ending.

        The arguments are the keys of a scenario's `[pictures]`. `units` names a "length" and a "time" for the labels.
        """
        keys = {"colour": colour, "colour_range": colour_range, "views": views, "region": region, "units": units}
        given = {f"pictures.{name}": value for name, value in keys.items() if value is not None}
        self._stepper.save_snapshot(path, source_of({}, given).settings)

    def save(self, path: Path) -> None:
        """Writes a checkpoint, whole or not at all."""
        for observer in self._observers:
            observer._sync()
        self._stepper.save(path)
        self._checkpoint_files.add(os.path.realpath(path))

    def restore(self, path: Path) -> None:
        """Goes on, bit for bit, from a checkpoint of a simulation with the same arguments.

        Your own functions are not stored, and so not compared. Observers forget all later frames.
        """
        with self._alone("restore"):
            try:
                _native.require_memory(4.0 * os.path.getsize(path), f"reading {os.fspath(path)}")
                with open(path, "rb") as file:
                    checkpoint = file.read()
            except OSError as error:
                raise StokesError(f"cannot read {os.fspath(path)}: {error.strerror}") from error
            self._stepper.restore(checkpoint, os.fspath(path))
            self._restored_step = self.step
            self._checkpoint_files.add(os.path.realpath(path))
            for observer in self._observers:
                observer._go_back(self.step)

    @property
    def positions(self) -> Array:
        """The centres and tracking points, never wrapped into the box. Assign an array to move them."""
        positions = read_only(self._stepper.positions())
        if self._noise_seed is not None and self.step > 0:
            _read_positions.append((self._noise_seed, positions[0].tobytes()))
        return positions

    @positions.setter
    def positions(self, positions: ArrayLike) -> None:
        self._stepper.place(vectors(positions, "positions"), None)

    @property
    def orientations(self) -> Array:
        """Unit quaternions, the scalar first. Assign an array to turn the members."""
        return read_only(self._stepper.orientations())

    @orientations.setter
    def orientations(self, orientations: ArrayLike) -> None:
        self._stepper.place(None, rows(orientations, "orientations", 4))

    @property
    def velocities(self) -> Velocities:
        """Those of the last step, with its noise."""
        linear, angular = self._stepper.velocities()
        if not linear.size:
            raise StokesError("velocities belong to a step, and none has led to this state; call `run` first")
        return Velocities(read_only(linear), read_only(angular) if angular.size else None)

    def loads(self) -> Loads:
        """The sums of all forces and torques now. It takes no step."""
        return Loads(*self._stepper.loads(self._hooks))

    def rheology(self) -> Rheology:
        """The stress and the viscosity of true spheres now, in a slit or a periodic box. It takes one solve."""
        return rheology_of(self._stepper.rheology(self._hooks))

    def gaps(self) -> Gaps:
        """How close true spheres are now to each other and to the walls."""
        return gaps_of(self._stepper.gaps())

    @property
    def step(self) -> int:
        """The steps taken."""
        return int(self._stepper.status()["step"])

    @property
    def time(self) -> float:
        return self.step * self._dt

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def wall_crossings(self) -> int:
        """How often a step would have carried a member through a wall. Many call for a smaller `dt`."""
        return int(self._stepper.status()["wall_crossings"])

    @property
    def iterations(self) -> int:
        """The products that the last step took for rigid bodies, true spheres and prescribed motion."""
        return int(self._stepper.status()["iterations"])

    @property
    def z_range(self) -> tuple[float, float]:
        """`z`, as far as it has grown."""
        low, high = self._stepper.status()["z_range"]
        return low, high

    @property
    def radii(self) -> Array:
        """Of each particle, or of a sphere around each rigid body."""
        return self._members.radii

    @property
    def species(self) -> Indices:
        """For each member, its place in `species_names`."""
        return self._members.species

    @property
    def species_names(self) -> tuple[str, ...]:
        return self._members.species_names

    def members(self, species: str) -> Indices:
        """The rows of one species, as in `simulation.positions[simulation.members("heavy")]`."""
        return self._members.members(species)

    @property
    def blob_positions(self) -> Array:
        """The centres of all blobs, member after member. A particle is one blob."""
        return read_only(self._stepper.blobs())

    @property
    def blob_radii(self) -> Array:
        return self._blobs.radii

    @property
    def blob_owners(self) -> Indices:
        """The member that each blob belongs to."""
        return self._blobs.owners

    def displacement(self, species: str | None = None) -> Table:
        """The mean squared displacement against lag time so far. It needs `Observables(displacement=True)`."""
        return self._table("msd", "displacement", species)

    def velocity_by_height(self, species: str | None = None) -> Table:
        """The density and the mean velocity in layers so far. It needs `Observables(velocity=True)`."""
        return self._table("velocity", "velocity", species)

    def pair_distribution(self, species: str | None = None, other: str | None = None) -> Table:
        """g(r) so far, within a species or between two. It needs `Observables(pairs=True)`."""
        return self._table("pairs", "pairs", species, species if other is None else other)

    def stress_history(self) -> Table:
        """The mean viscosity and stress in up to 32 stretches of time. It needs `Observables(stress=True)`."""
        return self._table("stress", "stress")

    def _table(self, name: str, argument: str, *species: str | None) -> Table:
        columns = self._stepper.tables().get(name)
        if columns is None:
            raise StokesError(f"this was not measured; give the simulation `Observables({argument}=True)`")
        wanted = [name for name in species if name is not None]
        for name in wanted:
            self.members(name)
        return table_of(columns, wanted)


def _sorted(forces: Iterable[AnyForce]) -> tuple[list[BuiltIn], list[OnBlobs | Callback]]:
    """The built-in forces, and the user's own."""
    if not isinstance(forces, Iterable) or isinstance(forces, str | Mapping):
        raise refusal("forces", forces, "a list, such as [forces.Gravity(1), my_function]")
    built_in: list[BuiltIn] = []
    functions: list[OnBlobs | Callback] = []
    for force in forces:
        function = force.function if isinstance(force, OnBlobs) else force
        if isinstance(force, BuiltIn):
            built_in.append(force)
        elif callable(function) and not isinstance(function, type):
            functions.append(force)
        else:
            raise refusal("forces", force, "a list of built-in forces, such as forces.Gravity(1), and of functions")
    return built_in, functions
