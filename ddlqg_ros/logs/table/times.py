"""Which column is the time, and in which unit."""

import re
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.options import TIME_UNITS
from ddlqg_ros.logs.source import NANOSECONDS, Integers
from ddlqg_ros.logs.table.dates import is_moment
from ddlqg_ros.logs.table.layout import Layout
from ddlqg_ros.logs.table.names import split_unit, words

_UNIT_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "us": "us μs usec usecs micros microsec microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosec nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "days",
}
_UNITS = {word: unit for unit, spellings in _UNIT_WORDS.items() for word in spellings.split()}
_TIME_WORDS = {"t", "time", "times", "timestamp", "stamp", "ts", "datetime", "elapsed", "epoch"}
_TIME_WORDS |= {"zeit", "temps", "tiempo", "tempo", "uptime", "clock"}
_QUALIFIERS = {"in", "unix", "utc", "sim", "ros", "wall", "log", "date", "rel", "relative", "abs"}
_EXPORTED = {"%time": "ns", "field.header.stamp": "ns", "rosbagtimestamp": "ns", "__time": "s"}

_EPOCH_SECONDS = (0.9e9, 4.2e9)  # 1998 to 2103
_PLAUSIBLE_STEP = (1e-5, 600.0)  # seconds


def find_time_column(layout: Layout, signals: Sequence[int]) -> int | None:
    """Return the column that holds the time: by its name, its unit or its dates."""

    def rank(column: int) -> int:
        name = layout.names[column]
        parts = set(_name_words(split_unit(name)[0]))
        cells = [row[column] for row in layout.sample[:20] if column < len(row)]
        is_dated = bool(cells) and all(map(is_moment, cells))
        if name.lower() in _EXPORTED:
            return 5
        if split_unit(name)[1] and not (unit_in(name) or is_dated or "time" in parts):
            return 0  # T (°C)
        if parts & _TIME_WORDS and parts <= _TIME_WORDS | _QUALIFIERS | set(_UNITS):
            return 4 if unit_in(name) or not is_dated else 3
        if is_dated or (len(parts) == 1 and parts <= set(_UNITS) - {"h", "min"}):
            return 2
        return int(column == 0 and bool(parts & _TIME_WORDS or split_unit(name)[1]))

    candidates = [c for c in layout.numeric if c not in signals and c < len(layout.names)]
    best = max(candidates, key=rank, default=None)
    return best if best is not None and rank(best) else None


def unit_in(name: str) -> str | None:
    """Return the unit of time that a header states: ``t (ms)``, ``time_us``, ``millis``."""
    bare, unit = split_unit(name)
    found = [_UNITS[word] for word in _name_words(unit or bare) if word in _UNITS]
    return _EXPORTED.get(name.lower()) or (found[-1] if found else None)


def to_nanoseconds(values: Array, name: str, stated_unit: str | None) -> Integers:
    """Convert a column of numbers, whose unit is stated, in its header, or beyond doubt."""
    unit = stated_unit or unit_in(name) or _evident_unit(values, name)
    scale = TIME_UNITS[unit]
    if np.ptp(values) * scale >= 2**62:
        raise LogError(
            f"The time column {name!r} spans {np.ptp(values):g} {unit}, more than a century.",
            "Correct its stray values, or give --time-unit.",
        )
    elapsed = (values - values[0]) * scale
    # A float as large as an epoch is exact to a fraction of a microsecond, and no further.
    is_coarse = np.spacing(np.abs(values).max()) * scale > 1
    stamps: Integers = np.round(elapsed, -3 if is_coarse else 0).astype(np.int64)
    return stamps


def _name_words(name: str) -> tuple[str, ...]:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _evident_unit(values: Array, name: str) -> str:
    steps = np.diff(np.unique(values))
    if len(steps) == 0:
        raise LogError(f"The time column {name!r} never changes.", "Name another with --time.")
    step, middle = float(np.median(steps)), float(np.median(values))
    for unit in ("s", "ms", "us", "ns"):
        seconds = TIME_UNITS[unit] / NANOSECONDS
        is_epoch = _EPOCH_SECONDS[0] < middle * seconds < _EPOCH_SECONDS[1]
        if is_epoch and _PLAUSIBLE_STEP[0] <= step * seconds <= _PLAUSIBLE_STEP[1]:
            return unit
    # Nobody counts milliseconds in steps below one.
    if _PLAUSIBLE_STEP[0] <= step < 0.9:
        return "s"
    raise LogError(
        f"The time column {name!r} has no unit, and its step of {step:g} may be s, ms, us or ns.",
        "Give the unit with --time-unit, or in the header, such as 'time (ms)'.",
    )
