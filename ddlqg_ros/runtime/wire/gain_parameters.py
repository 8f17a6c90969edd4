"""A gain set as flat node parameters."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ddlqg_ros.arrays import as_array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.gains import SHAPES, Gains
from ddlqg_ros.law.gains_file import FORMAT, SIGNAL_GROUPS, as_list, from_document, to_document

PARAMETER_PREFIX = "gains."
# The keys that each earlier version does not have.
_LACKING = {1: ("digest", "tracking"), 2: ("tracking",)}


def to_parameters(gains: Gains) -> dict[str, Any]:
    """Return a gain set as node parameters: matrices row by row, and what is nested as JSON."""
    document = to_document(gains)
    del document["format"]
    for name in SHAPES:
        document[name] = getattr(gains, name).ravel().tolist()
    for name in SIGNAL_GROUPS:
        document[name] = [json.dumps(signal) for signal in document[name]]
    document["tracking"] = json.dumps(document["tracking"])
    return {PARAMETER_PREFIX + name: value for name, value in document.items()}


def parameter_names() -> list[str]:
    """List the parameters that hold a gain set."""
    names = ["version", *(field.name for field in dataclasses.fields(Gains))]
    return [PARAMETER_PREFIX + name for name in names]


def is_whole(parameters: Mapping[str, Any]) -> bool:
    """Tell whether parameters hold all of a gain set, in the version that they state."""
    version = parameters.get(f"{PARAMETER_PREFIX}version", ())
    lacking = next((keys for old, keys in _LACKING.items() if np.array_equal(version, old)), ())
    optional = {PARAMETER_PREFIX + key for key in lacking}
    return parameters.keys() >= set(parameter_names()) - optional


def from_parameters(parameters: Mapping[str, Any]) -> Gains:
    """Validate what :func:`to_parameters` made."""
    origin = "The gain set"
    document = {
        name.removeprefix(PARAMETER_PREFIX): value
        for name, value in parameters.items()
        if value is not None
    }
    for name in SIGNAL_GROUPS:
        document[name] = [_parse_line(line) for line in as_list(document.get(name, []), name)]
    if "tracking" in document:
        document["tracking"] = _parse_line(document["tracking"])
    flat = {name: as_array(document[name], name, GainsError) for name in SHAPES if name in document}
    sizes = {"m": len(document["inputs"]), "p": len(document["outputs"])}
    sizes["n"] = round(np.size(flat.get("A", ())) ** 0.5)
    sizes["i"] = np.size(flat.get("integral_rows", ())) // max(sizes["p"], 1)
    for name, array in flat.items():
        shape = [sizes[axis] for axis in SHAPES[name]]
        document[name] = array.reshape(shape) if array.size == np.prod(shape) else array
    return from_document({"format": FORMAT, **document}, origin)


def _parse_line(line: Any) -> Any:
    try:
        return json.loads(line)
    except (ValueError, TypeError, RecursionError):
        return line  # Validation names it.
