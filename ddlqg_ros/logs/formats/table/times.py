"""Which column is the time, and in which unit."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import LogError
from ddlqg_ros.logs.formats.table.dates import is_moment
from ddlqg_ros.logs.formats.table.names import split_unit, words
from ddlqg_ros.logs.formats.table.numbers import is_blank
from ddlqg_ros.logs.formats.table.sheet import Sheet
from ddlqg_ros.logs.options import TIME_UNITS
from ddlqg_ros.logs.source import NANOSECONDS, Integers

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
_SPREADSHEET_DAYS = (36_000, 60_000)  # 1998 to 2064, as a spreadsheet counts dates
_PLAUSIBLE_STEP = (1e-5, 600.0)  # seconds
_STEADY = 0.02  # of a step
_DOUBTFUL_STEP = 0.095  # in milliseconds this is 10 kHz, which a drive may well log at


def time_columns(sheet: Sheet, signals: Sequence[int]) -> list[int]:
    """List the columns that hold a time by their name, unit or dates; the likeliest first."""
    ranks = {
        column: _rank(sheet.names[column], column, sheet.sample)
        for column in sheet.numeric
        if column not in signals and column < len(sheet.names)
    }
    return sorted((column for column in ranks if ranks[column]), key=lambda each: -ranks[each])


def unnamed_clocks(sheet: Sheet, signals: Sequence[int]) -> list[int]:
    """List the columns that only their values show to be a time.

    Such a one counts from the epoch, or is the first and rises steadily by fractions.
    """
    found = []
    for column in set(sheet.numeric).intersection(range(len(sheet.names))).difference(signals):
        values = _sampled(sheet, column)
        if (unevenness := _unevenness(values)) < np.inf:
            is_steady = column == 0 and unevenness < _STEADY and values[1] - values[0] < 0.9
            if is_steady or _epoch_unit(values):
                found.append(column)
    return sorted(found)


def steadiest(sheet: Sheet, columns: Sequence[int]) -> int:
    """Return the first of some time columns, unless it is uneven and another is steady."""
    unevenness = {column: _unevenness(_sampled(sheet, column)) for column in columns}
    best = min(columns, key=unevenness.__getitem__)
    is_better = unevenness[best] < _STEADY < unevenness[columns[0]] / 2 < np.inf
    return best if is_better else columns[0]


def is_time_name(name: str) -> bool:
    """Tell whether a name alone says that it is a time."""
    return _rank(name, 1, ()) > 4


def _sampled(sheet: Sheet, column: int) -> Array:
    try:
        return np.array([float(row[column].replace(",", ".")) for row in sheet.sample])
    except (ValueError, IndexError):
        return np.empty(0)


def _unevenness(values: Array) -> float:
    """Return how far most steps are from the median, over it. Infinite unless they rise."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 3 or np.mean(steps < 0) > 0.05 or not (usual := np.median(steps)) > 0:
        return np.inf
    return float(np.percentile(np.abs(steps / usual - 1), 75))


def _rank(name: str, column: int, rows: Sequence[Sequence[str]]) -> int:
    """Return how surely a column is the time; zero if it is not."""
    bare, unit = split_unit(name)
    parts = set(_name_words(bare))
    if re.search(r"\.(t|times?|timestamps?)$", bare, re.IGNORECASE):  # a structure's field
        parts = {"t"}
    cells = [row[column] for row in rows if column < len(row) and not is_blank(row[column])]
    if name.lower() in _EXPORTED:
        return 7
    if len(cells) == 1 < len(rows) or (bare.lower() == "ts" and len(set(cells)) == 1):
        return 0  # the sample period
    if cells and all(map(is_moment, cells)):
        return 4 if parts & _TIME_WORDS else 3
    if unit and not unit_in(name) and "time" not in parts:
        return 0  # T (°C)
    if parts & _TIME_WORDS and parts <= _TIME_WORDS | _QUALIFIERS | set(_UNITS):
        return 6 if parts != {"t"} else 5 if _is_monotonic(cells) else 0
    if len(parts) == 1 and parts <= set(_UNITS) - {"h", "min"}:
        return 2 * _is_monotonic(cells)
    return int(column == 0 and bool(parts & _TIME_WORDS or unit_in(name)) and _is_monotonic(cells))


def _is_monotonic(cells: Sequence[str]) -> bool:
    """Tell whether numbers mostly run one way. Cells of another spelling get the benefit."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return True
    return bool(min(np.sum(steps < 0), np.sum(steps > 0)) <= 1 + 0.1 * len(steps))


def unit_in(name: str) -> str | None:
    """Return the unit of time that a header states: ``t (ms)``, ``time_us``, ``millis``."""
    bare, unit = split_unit(name)
    found = [_UNITS[word] for word in _name_words(unit or bare) if word in _UNITS]
    return _EXPORTED.get(name.lower()) or (found[-1] if found else None)


def to_nanoseconds(
    values: Array | Integers, name: str, stated_unit: str | None, notes: list[str]
) -> Integers:
    """Convert a column of numbers, whose unit is stated, in its header, or beyond doubt."""
    unit = stated_unit or unit_in(name) or _evident_unit(values.astype(float), name, notes)
    scale = TIME_UNITS[unit]
    span = float(values.max()) - float(values.min())
    if span * scale >= 2**62:
        raise LogError(
            f"The time column {name!r} spans {span:g} {unit}, more than a century.",
            "Correct its stray values, or give --time-unit.",
        )
    elapsed, origin = (values - values[0]) * scale, Fraction(values[0].item()) * Fraction(scale)
    # A float as large as an epoch is exact to a fraction of a microsecond, and no further.
    is_coarse = values.dtype.kind == "f" and np.spacing(np.abs(values).max()) * scale > 1
    digits = -3 if is_coarse else 0
    stamps: Integers = np.round(elapsed, digits).astype(np.int64)
    return stamps + int(round(origin, digits)) * (abs(origin) < 2**62)


def _name_words(name: str) -> tuple[str, ...]:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _epoch_unit(values: Array) -> str | None:
    """Return the unit in which some times count from the epoch, if they do."""
    step, middle = np.median(np.diff(np.unique(values))), np.median(values)
    for unit in ("s", "ms", "us", "ns"):
        seconds = TIME_UNITS[unit] / NANOSECONDS
        is_epoch = _EPOCH_SECONDS[0] < middle * seconds < _EPOCH_SECONDS[1]
        if is_epoch and _PLAUSIBLE_STEP[0] <= step * seconds <= _PLAUSIBLE_STEP[1]:
            return unit
    return None


def _evident_unit(values: Array, name: str, notes: list[str]) -> str:
    steps = np.diff(np.unique(values))
    if len(steps) == 0:
        raise LogError(f"The time column {name!r} never changes.", "Name another with --time.")
    step, middle = float(np.median(steps)), float(np.median(values))
    if unit := _epoch_unit(values):
        return unit
    is_round = abs(step * 1e4 - round(step * 1e4)) < 1e-3
    may_be_days = _SPREADSHEET_DAYS[0] < middle < _SPREADSHEET_DAYS[1] and not is_round
    # Few count milliseconds in steps below one.
    if step < 0.9 and not (may_be_days and step < 0.01):
        if step >= _DOUBTFUL_STEP:
            notes.append(
                f"The time column {name!r} has no unit, and its step of {step:.3g} was taken as "
                f"seconds ({1 / step:.3g} Hz). If that is wrong, give --time-unit."
            )
        return "s"
    raise LogError(
        f"The time column {name!r} has no unit, and its step of {step:g} fits more than one.",
        "Give --time-unit s, ms, us or ns, or d for a spreadsheet's dates. A header such as "
        "'time (ms)' also settles it.",
    )
