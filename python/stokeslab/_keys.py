"""From the arguments of `Simulation` to the keys of a scenario, and in messages back again."""

import re
from collections.abc import Sequence
from typing import Any

from ._native import StokesError
from ._species import Positions, Species, placement
from .forces import BuiltIn

# Text in double quotes is the user's. Otherwise: a dotted key, or a table in brackets.
_KEY = re.compile(
    r'"(?:[^"\\]|\\.)*"'
    r"|\[{1,2}(?P<table>(?:species|particles|observables|forces)[\w.]*)\]{1,2}"
    r"|`?(?<![\w./-])(?P<key>(?:run|fluid|mobility|particles|species|forces|observables)(?:\.\w+)+)`?"
)
_ARGUMENTS = {
    "orient": "orientations",
    "radii": "radius",
    "file": "positions",
    "place": "positions",
    "rod_length": "length",
    "vertex_file": "vertices",
    "slip_file": "slip",
    "angular_velocity": "spin",
}
# What reading a scenario says, and what a caller of Python would expect to hear.
_PHRASES = [
    (r"^invalid type: (.*), expected (.*), in (.*)$", r"\3 is of the wrong type (\1); give \2"),
    (r"^invalid length (\d+), expected fewer elements in array, in (.*)$", r"\2 has \1 entries, too many; give fewer"),
    (r"^invalid length (\d+), expected (.*), in (.*)$", r"\3 has the length \1; give \2"),
    (r"^expected (.*), in (.*)$", r"\2 must be \1"),
    (r"^(`\w+`)(.*), in \1$", r"\1\2"),
    (r"; give it in the scenario$", "; give it"),
    (r"^the scenario places", "`particles` places"),
]
_EXTENSIONS = {"csv", "txt", "xyz", "npy", "gsd", "toml", "clones", "vertex", "lammpstrj", "data", "dat", "gz"}

# The name that messages give to the keys as a whole.
SOURCE = "Simulation"


def member_keys(particles: Positions | Species | Sequence[Species]) -> dict[str, Any]:
    groups: Any = [particles] if isinstance(particles, Species) else particles
    if not (isinstance(groups, list | tuple) and any(isinstance(group, Species) for group in groups)):
        return {"particles": placement(groups)}
    if not all(isinstance(group, Species) for group in groups):
        raise StokesError("`particles` mixes species with other things; put all positions into a Species")
    names = [group.name for group in groups]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise StokesError(f"two species are called {repeated[0]!r}; give each its own name")
    return {"species": [group._keys() for group in groups]}


def force_keys(forces: Sequence[BuiltIn]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for force in forces:
        if force._may_repeat:
            keys.setdefault(force._key, []).append(force._value())
        elif force._key in keys:
            raise StokesError(f"`forces` holds {type(force).__name__} twice; join the two into one")
        elif (value := force._value()) is None:
            raise StokesError(f"{type(force).__name__} was given None; give it a value, or leave it out of `forces`")
        else:
            keys[force._key] = value
    return keys


class Wording:
    """Swaps the keys in a message for the arguments that they came from."""

    def __init__(self, keys: dict[str, Any], forces: Sequence[BuiltIn]) -> None:
        self._owners = {"species": "Species", "observables": "Observables"}
        for index, species in enumerate(keys.get("species", [])):
            self._owners[f"species.{index}"] = f'the species "{species["name"]}"'
        for force in forces:
            self._owners[f"forces.{force._key}"] = type(force).__name__

    def __call__(self, message: str) -> str:
        message = _KEY.sub(self._swap, message.removeprefix(f"{SOURCE}: "))
        for pattern, replacement in _PHRASES:
            message = re.sub(pattern, replacement, message)
        return message

    def _swap(self, match: re.Match[str]) -> str:
        key = match["table"] or match["key"]
        if key is None or key.rpartition(".")[2] in _EXTENSIONS:
            return match[0]
        parts = key.split(".")
        length = 2 if ".".join(parts[:2]) in self._owners else 1
        owner = self._owners.get(".".join(parts[:length]))
        names = [part for part in parts[length:] if not part.isdigit() and part != "mean"]
        if not names:
            return owner or f"`{parts[0]}`"
        name = "tow" if parts[0] == "species" and names == ["velocity"] else _ARGUMENTS.get(names[-1], names[-1])
        argument = f"`{name}`"
        return f"{argument} of {owner}" if owner else argument
