"""The gains file, and the same content as flat node parameters."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from ddlqg_ros.arrays import as_array
from ddlqg_ros.errors import GainsError, suggest
from ddlqg_ros.files import PathLike, read_yaml, write_atomically
from ddlqg_ros.runtime.gains import REMEDY, SHAPES, Gains
from ddlqg_ros.signals.signal import Signal

FORMAT = "ddlqg_gains"
VERSION = 1
PARAMETER_PREFIX = "gains."

_HEADER = """\
# An LQG controller. With y, the setpoint r and u measured from the offsets, every dt seconds:
#   e = y - C x
#   u = K x + innovation_gain e + setpoint_gain r + integral_gain s
#   x <- A x + B u + L e
#   s <- s + integral_rows (y - r)
"""
_TEXTS = ("verdict", "method", "data_hash")
_NUMBERS = ("dt", "delay_margin", "data_samples")
_SIGNALS = ("inputs", "outputs")


class _Dumper(yaml.SafeDumper):
    """Quotes text such as ``1e3``, which PyYAML leaves bare but our reader takes for a number."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "'" if text and text[0] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def require_usable(gains: Gains) -> None:
    """Refuse gains that must not run."""
    if gains.verdict == "rejected":
        raise GainsError(
            " ".join(["The design was rejected.", *gains.reasons]),
            "Put that right and design again: rejected gains are never saved or run.",
        )


def save_gains(gains: Gains, path: PathLike) -> None:
    """Write a gains file, whole or not at all."""
    require_usable(gains)
    text = yaml.dump(
        to_document(gains), Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=100
    )
    write_atomically(path, _HEADER + text)


def load_gains(path: PathLike) -> Gains:
    """Read a gains file."""
    return from_document(read_yaml(path), str(path))


def to_document(gains: Gains) -> dict[str, Any]:
    """Return a gain set as plain lists, numbers and text."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **{name: str(getattr(gains, name)) for name in _TEXTS},
        "reasons": [str(reason) for reason in gains.reasons],
        **{name: float(getattr(gains, name)) for name in _NUMBERS},
        **{name: [signal_to_document(s) for s in getattr(gains, name)] for name in _SIGNALS},
        **{name: getattr(gains, name).tolist() for name in sorted(SHAPES, key=_rank)},
    }


def from_document(document: Any, origin: str) -> Gains:
    """Validate what :func:`to_document` made. ``origin`` names it in messages."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise GainsError(f"{origin} is not a gains file.", "Make one with `ddlqg synthesize`.")
    if document.get("version") != VERSION:
        raise GainsError(
            f"{origin} has version {document.get('version')!r:.20}, and only {VERSION} is known.",
            "Upgrade ddlqg_ros, or design the gains again with this release.",
        )
    values = {key: value for key, value in document.items() if key not in ("format", "version")}
    known = [field.name for field in dataclasses.fields(Gains)]
    for key in values.keys() - set(known):
        raise GainsError(f"{origin} has the unknown key {key!r:.60}.", suggest(str(key), known, 1))
    for key in known:
        if values.get(key) is None:
            raise GainsError(f"{origin} lacks {key}.", REMEDY, name=key)
    try:
        gains = Gains(**{key: _convert(key, value) for key, value in values.items()})
    except GainsError as error:
        raise GainsError(f"{origin}: {error.cause}", REMEDY, **error.data) from None
    require_usable(gains)
    return gains


def to_parameters(gains: Gains) -> dict[str, Any]:
    """Return a gain set as node parameters: matrices row by row, and signals as lines of JSON."""
    document = to_document(gains)
    del document["format"]
    for name in SHAPES:
        document[name] = getattr(gains, name).ravel().tolist()
    for name in _SIGNALS:
        document[name] = [json.dumps(signal) for signal in document[name]]
    return {PARAMETER_PREFIX + name: value for name, value in document.items()}


def parameter_names() -> list[str]:
    """List the parameters that hold a gain set."""
    names = ["version", *(field.name for field in dataclasses.fields(Gains))]
    return [PARAMETER_PREFIX + name for name in names]


def from_parameters(parameters: Mapping[str, Any]) -> Gains:
    """Validate what :func:`to_parameters` made."""
    origin = "The gain set"
    document = {
        name.removeprefix(PARAMETER_PREFIX): value
        for name, value in parameters.items()
        if value is not None
    }
    for name in _SIGNALS:
        document[name] = [_parse_line(line) for line in _as_list(document.get(name, []), name)]
    flat = {name: as_array(document[name], name, GainsError) for name in SHAPES if name in document}
    sizes = {"m": len(document["inputs"]), "p": len(document["outputs"])}
    sizes["n"] = round(np.size(flat.get("A", ())) ** 0.5)
    sizes["i"] = np.size(flat.get("integral_rows", ())) // max(sizes["p"], 1)
    for name, array in flat.items():
        shape = [sizes[axis] for axis in SHAPES[name]]
        document[name] = array.reshape(shape) if array.size == np.prod(shape) else array
    return from_document({"format": FORMAT, **document}, origin)


def signal_to_document(signal: Signal) -> dict[str, Any]:
    """Return a signal as plain lists, numbers and text."""
    return {
        "name": str(signal.name),
        "fields": [str(field) for field in signal.fields],
        "scales": [float(scale) for scale in signal.scales],
        "offset": float(signal.offset),
        "angle": bool(signal.angle),
    }


def signal_from_document(entry: Any) -> Signal:
    """Validate what :func:`signal_to_document` made."""
    keys = [field.name for field in dataclasses.fields(Signal)]
    if isinstance(entry, dict) and entry.keys() == set(keys):
        name, fields, scales, offset, angle = (entry[key] for key in keys)
        texts, factors = [name, *_as_list(fields, "fields")], [offset, *_as_list(scales, "scales")]
        numbers = as_array(factors, "scales", GainsError)
        is_typed = isinstance(angle, bool) and all(isinstance(text, str) for text in texts)
        if is_typed and numbers.shape == (len(texts),) and np.isfinite(numbers).all():
            offset, *scales = numbers.tolist()
            return Signal(name, tuple(fields), tuple(scales), offset, angle)
    raise GainsError(f"{entry!r:.80} does not describe a signal.", REMEDY)


def _convert(key: str, value: Any) -> Any:
    if key in _SIGNALS:
        if not value:
            raise GainsError(f"{key} is empty.", REMEDY)
        return tuple(signal_from_document(entry) for entry in _as_list(value, key))
    if key == "reasons":
        return tuple(str(reason) for reason in _as_list(value, key))
    if key in _NUMBERS:
        if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
            raise GainsError(f"{key} is {value!r:.40}, not a number of zero or more.", REMEDY)
        return float(as_array(value, key, GainsError))
    return str(value) if key in _TEXTS else value


def _parse_line(line: Any) -> Any:
    try:
        return json.loads(line)
    except (ValueError, TypeError, RecursionError):
        return line  # Validation names it.


def _as_list(value: Any, name: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise GainsError(f"{name} is not a list.", REMEDY)
    return list(value)


def _rank(name: str) -> int:
    """Put the short vectors, which people read, before the matrices."""
    return len(SHAPES[name])
