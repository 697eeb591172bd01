"""The library's warnings, as Python's."""

import inspect
import os
import warnings

_PACKAGE = os.path.dirname(__file__) + os.sep


class StokesWarning(UserWarning):
    """Something that is legal, but probably not what was meant."""


def warn(text: str) -> None:
    """Warns at the line where the user's code called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, StokesWarning, stacklevel=level)
