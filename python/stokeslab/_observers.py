"""What looks at a simulation between its steps."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from . import _native
from ._arrays import Array, flag, whole
from ._native import StokesError
from ._scene import Indices
from ._species import Path

if TYPE_CHECKING:
    from ._simulation import Simulation

# A history asks for memory in pieces of this size.
_BYTES_PER_REQUEST = 32e6


class Observer:
    """Looks once at each step that is a multiple of `every`, until it is cancelled."""

    def __init__(self, every: int) -> None:
        self._every = whole(every, "every", least=1)
        self._last_seen: int | None = None
        self._is_cancelled = False

    def cancel(self) -> None:
        """It looks at no more steps."""
        self._is_cancelled = True

    def _look_if_due(self, simulation: "Simulation", step: int) -> None:
        if step % self._every == 0 and step != self._last_seen and not self._is_cancelled:
            self._look(simulation)
            self._last_seen = step

    def _steps_until_due(self, step: int) -> int:
        return self._every - step % self._every

    def _look(self, simulation: "Simulation") -> None:
        raise NotImplementedError

    def _sync(self) -> None:
        """Puts what it has written on disk, before a checkpoint."""

    def _go_back(self, step: int) -> None:
        """Takes up a restored checkpoint. Frames from its step on are dropped, and taken anew."""
        self._last_seen = None


class Function(Observer):
    def __init__(self, function: Callable[["Simulation"], object], every: int) -> None:
        super().__init__(every)
        self._function = function

    def _look(self, simulation: "Simulation") -> None:
        self._function(simulation)

    def _go_back(self, step: int) -> None:
        # It saw this step before the checkpoint was saved, and may have acted on it.
        self._last_seen = step if step > 0 else None


class History(Observer):
    """Frames in memory. `positions` has shape (frames, N, 3), and `orientations` (frames, N, 4)."""

    def __init__(self, every: int, count: int, dt: float) -> None:
        super().__init__(every)
        self._count, self._dt = count, dt
        self._frames: list[tuple[int, Array, Array]] = []
        self._bytes_granted = 0.0

    def __len__(self) -> int:
        return len(self._frames)

    @property
    def steps(self) -> Indices:
        return np.array([frame[0] for frame in self._frames], dtype=np.int64)

    @property
    def times(self) -> Array:
        return self._dt * self.steps.astype(np.float64)

    @property
    def positions(self) -> Array:
        return self._stacked([frame[1] for frame in self._frames], 3)

    @property
    def orientations(self) -> Array:
        return self._stacked([frame[2] for frame in self._frames], 4)

    def _stacked(self, frames: list[Array], width: int) -> Array:
        shape = (len(frames), self._count, width)
        _native.require_memory(8.0 * shape[0] * shape[1] * width, f"an array of shape {shape}")
        return np.array(frames, dtype=np.float64).reshape(shape)

    def _look(self, simulation: "Simulation") -> None:
        # Seven numbers for each member, and the objects that hold them.
        needed = (len(self) + 1) * (56.0 * self._count + 600)
        if needed > self._bytes_granted:
            more = max(needed - self._bytes_granted, _BYTES_PER_REQUEST)
            _native.require_memory(more, f"recording beyond {len(self)} frames of {self._count} particles")
            self._bytes_granted += more
        self._frames.append((simulation.step, simulation.positions, simulation.orientations))

    def _go_back(self, step: int) -> None:
        if not self._is_cancelled:
            super()._go_back(step)
            self._frames = [frame for frame in self._frames if frame[0] < step]


class Trajectory(Observer):
    """A GSD file. It is opened by the next run, so that a checkpoint may be restored before or after."""

    def __init__(self, path: Path, every: int, blobs: bool, resume: bool, overwrite: bool) -> None:
        super().__init__(every)
        self._path = os.path.abspath(path)
        self._has_blobs = flag(blobs, "blobs")
        self._resumes, self._overwrites = flag(resume, "resume"), flag(overwrite, "overwrite")
        self._is_restored = False
        self._file: _native.GsdFile | None = None
        if self._resumes and self._overwrites:
            raise StokesError("`resume` and `overwrite` exclude each other; give one of them")
        if not self._path.lower().endswith(".gsd"):
            raise StokesError(f"{os.fspath(path)}: a trajectory is written as GSD; end its name with .gsd")
        self._check_existing()

    def _check_existing(self) -> bool:
        exists = os.path.lexists(self._path)
        if exists and not (self._resumes or self._overwrites):
            raise StokesError(f"{self._path} exists; give `resume=True`, `overwrite=True` or another name")
        return exists

    def _open(self, step: int) -> _native.GsdFile:
        if not self._check_existing() or self._overwrites:
            return _native.GsdFile(self._path, None)
        if not self._is_restored:
            raise StokesError(
                f"{self._path} holds an earlier run, but no checkpoint was restored; "
                "call `restore` before `run`, or give `overwrite=True`"
            )
        return _native.GsdFile(self._path, step)

    def _look_if_due(self, simulation: "Simulation", step: int) -> None:
        # A file that cannot be written should stop the run now, and not at its first frame.
        if self._file is None and not self._is_cancelled:
            self._file = self._open(step)
        super()._look_if_due(simulation, step)

    def _look(self, simulation: "Simulation") -> None:
        assert self._file is not None
        simulation._stepper.write_frame(self._file, self._has_blobs)

    def cancel(self) -> None:
        super().cancel()
        self._sync()
        self._file = None

    def _sync(self) -> None:
        if self._file is not None:
            self._file.sync()

    def _go_back(self, step: int) -> None:
        super()._go_back(step)
        self._is_restored = True
        if self._file is not None:
            self._file, self._resumes, self._overwrites = None, True, False
