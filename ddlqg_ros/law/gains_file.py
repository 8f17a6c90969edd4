"""The gains file, in every version."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from ddlqg_ros.arrays import as_array
from ddlqg_ros.errors import GainsError, suggest
from ddlqg_ros.files import PathLike, read_yaml, write_atomically
from ddlqg_ros.law.gains import SHAPES, Gains
from ddlqg_ros.law.gains_v1 import is_consistent
from ddlqg_ros.law.parts.part import REMEDY
from ddlqg_ros.signals.signal import Signal

FORMAT = "ddlqg_gains"
VERSION = 3

_HEADER = """\
# An LQG controller. With y, the setpoint r and u measured from the offsets, every dt seconds:
#   e = y - C x
#   u = K x + innovation_gain e + setpoint_gain r + integral_gain s
#   x <- A x + B u + L e
#   s <- s + integral_rows (y - r)
# With `tracking`, a reference and its feedforward take the place of the offsets.
# Gains whose numbers are edited no longer match their digest, and load as uncertified.
"""
_TEXTS = ("verdict", "method", "data_hash", "digest")
_NUMBERS = ("dt", "delay_margin", "data_samples")
SIGNAL_GROUPS = ("inputs", "outputs")
_MISMATCH = "none"  # a digest that no gains match
# A free mode, such as a wheel's angle, is fitted a little to either side of the unit circle.
_FREE_MODE = 1e-3
_ROUNDING = 1e-6


class _Dumper(yaml.SafeDumper):
    """Quotes text such as ``1e3``, which PyYAML leaves bare but our reader takes for a number."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = "'" if text and text[0] in "+-.0123456789" else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def is_sound(gains: Gains) -> bool:
    """Tell whether gains stabilise their own model, but for a free mode that they leave alone."""
    with np.errstate(all="ignore"):
        loop = gains.loop_around(gains)
    if not np.isfinite(loop).all():
        return False
    closed, free = (np.abs(np.linalg.eigvals(matrix)) for matrix in (loop, gains.A))
    return bool(closed.max() <= free[free <= 1 + _FREE_MODE].max(initial=1.0) + _ROUNDING)


def require_usable(gains: Gains) -> None:
    """Refuse gains that must not run, and withdraw the verdict of any edited in place."""
    if gains.verdict == "rejected":
        raise GainsError(
            " ".join(["The design was rejected.", *gains.reasons]),
            "Put that right and design again: rejected gains are never saved or run.",
        )
    if not is_sound(gains):
        raise GainsError(
            "These gains do not stabilise the model that they came with.",
            "Design them again, and do not edit their matrices.",
        )
    gains.notice_edits()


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
        **{name: [signal_to_document(s) for s in getattr(gains, name)] for name in SIGNAL_GROUPS},
        **{name: getattr(gains, name).tolist() for name in sorted(SHAPES, key=_rank)},
        "tracking": gains.tracking.document() if gains.tracking else {},
    }


def from_document(document: Any, origin: str) -> Gains:
    """Validate what :func:`to_document` made, in any version. ``origin`` names it in messages."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise GainsError(f"{origin} is not a gains file.", "Make one with `ddlqg synthesize`.")
    version = document.get("version")
    if not isinstance(version, int | float) or version not in range(1, VERSION + 1):
        raise GainsError(
            f"{origin} has version {version!r:.20}, and only 1 to {VERSION} are known.",
            "Upgrade ddlqg_ros, or design the gains again with this release.",
        )
    values = {key: value for key, value in document.items() if key not in ("format", "version")}
    for older in range(int(version), VERSION):
        values = _MIGRATIONS[older](values, origin)
    gains = _build(values | {"digest": values.get("digest") or _MISMATCH}, origin)
    require_usable(gains)
    return gains


def _add_digest(values: dict[str, Any], origin: str) -> dict[str, Any]:
    """Give gains of version 1 their digest, unless they show signs of an edit."""
    gains = _build(values | {"digest": "", "tracking": {}}, origin)
    is_intact = is_sound(gains) and is_consistent(gains)
    return {"digest": gains.digest if is_intact else _MISMATCH} | values


def _add_tracking(values: dict[str, Any], origin: str) -> dict[str, Any]:
    """Gains of version 2 go on without tracking."""
    return values | {"tracking": {}}


# From each version's keys to those of the next.
_MIGRATIONS: dict[int, Callable[[dict[str, Any], str], dict[str, Any]]] = {
    1: _add_digest,
    2: _add_tracking,
}


def _build(values: dict[str, Any], origin: str) -> Gains:
    known = [field.name for field in dataclasses.fields(Gains)]
    for key in values.keys() - set(known):
        raise GainsError(f"{origin} has the unknown key {key!r:.60}.", suggest(str(key), known, 1))
    for key in known:
        if values.get(key) is None:
            raise GainsError(f"{origin} lacks {key}.", REMEDY, name=key)
    try:
        return Gains(**{key: _convert(key, value) for key, value in values.items()})
    except GainsError as error:
        raise GainsError(f"{origin}: {error.cause}", REMEDY, **error.data) from None


def signal_to_document(signal: Signal) -> dict[str, Any]:
    """Return a signal as plain lists, numbers and text."""
    return {
        "name": str(signal.name),
        "fields": [str(field) for field in signal.fields],
        "scales": [float(scale) for scale in signal.scales],
        "offset": float(signal.offset),
        "angle": bool(signal.angle),
        **({"wrap": float(signal.wrap)} if signal.wrap else {}),
    }


def signal_from_document(entry: Any) -> Signal:
    """Validate what :func:`signal_to_document` made."""
    keys = [field.name for field in dataclasses.fields(Signal)]
    if isinstance(entry, dict) and entry.keys() | {"wrap"} == set(keys):
        name, fields, scales, offset, angle = (entry[key] for key in keys[:-1])
        wrap = entry.get("wrap")
        texts, factors = [name, *as_list(fields, "fields")], [offset, *as_list(scales, "scales")]
        numbers = as_array(factors, "scales", GainsError)
        is_typed = isinstance(angle, bool) and all(isinstance(text, str) for text in texts)
        is_typed &= wrap is None or (type(wrap) in (int, float) and 0 < wrap < np.inf)
        if is_typed and numbers.shape == (len(texts),) and np.isfinite(numbers).all():
            offset, *scales = numbers.tolist()
            return Signal(name, tuple(fields), tuple(scales), offset, angle, wrap)
    raise GainsError(f"{entry!r:.80} does not describe a signal.", REMEDY)


def _convert(key: str, value: Any) -> Any:
    if key in SIGNAL_GROUPS:
        if not value:
            raise GainsError(f"{key} is empty.", REMEDY)
        return tuple(signal_from_document(entry) for entry in as_list(value, key))
    if key == "tracking":
        return None if value == {} else value
    if key == "reasons":
        return tuple(str(reason) for reason in as_list(value, key))
    if key in _NUMBERS:
        if isinstance(value, bool) or not isinstance(value, int | float) or not value >= 0:
            raise GainsError(f"{key} is {value!r:.40}, not a number of zero or more.", REMEDY)
        return float(as_array(value, key, GainsError))
    return str(value) if key in _TEXTS else value


def as_list(value: Any, name: str) -> list[Any]:
    """Refuse a value that is no list."""
    if not isinstance(value, list | tuple):
        raise GainsError(f"{name} is not a list.", REMEDY)
    return list(value)


def _rank(name: str) -> int:
    """Put the short vectors, which people read, before the matrices."""
    return len(SHAPES[name])
