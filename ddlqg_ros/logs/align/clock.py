"""One clock for all the fields of a log.

What a controller can know depends on when messages arrive, so their order is taken from the log's
own stamps. How much time passed is taken from a sensor's header stamps where it has them, because
they carry no network jitter and follow a simulation's clock.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError, LogError
from ddlqg_ros.logs.align.series import GAP_PERIODS, Series
from ddlqg_ros.logs.source import NANOSECONDS, Column, Flags, Integers, Records

_RESTART_ROWS = 5
_STALL = 2 * NANOSECONDS  # A simulator on a busy computer waits for less.
_SAME_SPEED = 0.02
_NEARBY = 1000  # messages
_PAUSE_PERIODS = 1000  # what is put between the runs of a clock that started again


def to_series(
    records: Records, sensors: Sequence[str], clock: str, notes: list[str]
) -> dict[str, Series]:
    """Put every column on one increasing clock that starts at zero.

    Args:
        records: What was read.
        sensors: The columns that are measurements.
        clock: ``auto`` as this module describes; ``bag`` ignores headers; ``header`` takes each
            header stamp as it stands.
        notes: Is told of every repair.
    """
    stamps = (records.stamps - records.stamps.min()).astype(np.float64)
    times = {}
    if clock == "header":
        times = _stated_times(records)
    else:
        stamps = _join_restarts(stamps, records.columns[sensors[0]].rows, notes)
    stamped = [name for name in sensors if clock == "auto" and _has_clock(records.columns[name])]
    if stamped:
        reference = max(stamped, key=lambda name: len(records.columns[name].rows))
        stamps, origin = _on_header_clock(stamps, records.columns[reference], reference, notes)
        times = {
            name: _steadied(stamps[column.rows], column, origin)
            for name, column in records.columns.items()
        }
    for name, column in records.columns.items():
        times.setdefault(name, stamps[column.rows])
    first = min(np.fmin.reduce(values, initial=np.inf) for values in times.values())
    return {
        name: _tidy(name, times[name] - first, column.values, notes)
        for name, column in records.columns.items()
    }


def _stated_times(records: Records) -> dict[str, Array]:
    times, origin = {}, records.stamps.min()
    for name, column in records.columns.items():
        stated = column.headers if _has_clock(column) else None
        stamps = records.stamps[column.rows] if stated is None else stated
        times[name] = (stamps - origin).astype(np.float64)
    if max(map(np.min, times.values())) > min(map(np.max, times.values())):
        raise LogError(
            "The header stamps and the stamps of the other topics are on different clocks.",
            "Leave --clock out.",
        )
    return times


def _has_clock(column: Column) -> bool:
    """Tell whether the header stamps move on with the values, and mostly forward."""
    if column.headers is None or len(column.headers) < 3:
        return False
    steps = np.diff(column.headers)
    is_copy = (steps == 0) & (np.diff(column.values) == 0)
    forward = np.count_nonzero(steps > 0)
    return bool(forward > 0.8 * np.count_nonzero(~is_copy) and forward > 0.3 * len(steps))


def _join_restarts(stamps: Array, rows: Integers, notes: list[str]) -> Array:
    """Where the clock of these rows starts again, move all that follows to after a gap."""
    own = stamps[rows]
    steps = np.diff(own)
    period = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    edges = [0, *(np.flatnonzero(steps < -GAP_PERIODS * period) + 1), len(own)]
    if len(edges) > 2 + len(own) // (2 * _RESTART_ROWS):  # rows in no order, or the reverse one
        return stamps
    joined, count = stamps.copy(), 0
    for (first, middle), last in zip(pairwise(edges), edges[2:], strict=False):
        before, after = own[first:middle], own[middle:last]
        if min(_count_within(before, after), _count_within(after, before)) >= _RESTART_ROWS:
            # Other topics may reach the new clock a few rows before this one does.
            nearby = stamps[rows[middle - 1] : rows[middle] + 1]
            row = rows[middle - 1] + 1 + int(np.argmin(np.diff(nearby)))
            joined[row:] += joined[:row].max() - joined[row] + round(_PAUSE_PERIODS * period)
            count += 1
    if count:
        notes.append(f"The clock starts again {count} times; each run is a stretch of its own.")
    return joined


def _count_within(stamps: Array, others: Array) -> int:
    return int(np.count_nonzero((stamps >= others.min()) & (stamps <= others.max())))


def _on_header_clock(
    stamps: Array, column: Column, name: str, notes: list[str]
) -> tuple[Array, int]:
    """Map arrival times to a sensor's clock, so that its own messages land on their headers.

    Returns:
        The times, and the header stamp that they count from.
    """
    assert column.headers is not None
    order = np.argsort(stamps[column.rows], kind="stable")
    rows = column.rows[order]
    origin = int(column.headers[order[len(order) // 2]])
    headers = (column.headers[order] - origin).astype(np.float64)
    sound = ~_strays(headers)
    stray_rows, rows = rows[~sound], rows[sound]
    headers = _join_restarts(headers[sound], np.arange(len(rows)), notes)
    headers = _with_stalls(headers, stamps[rows])
    distinct, first = np.unique(headers, return_index=True)
    arrivals = stamps[rows[first]]
    # A message that was overtaken says nothing of the clocks.
    in_order = np.append(arrivals[:-1] < np.minimum.accumulate(arrivals[::-1])[::-1][1:], True)
    if np.count_nonzero(in_order) < 2:
        raise LogError(
            f"The log's own stamps stand still, or run backward, while those of {name} advance.",
            "Give --clock header.",
        )
    mapped, speed = _interpolate(stamps, arrivals[in_order], distinct[in_order])
    mapped[rows] = headers
    mapped[stray_rows] = np.nan
    if abs(speed - 1) > _SAME_SPEED and np.ptp(arrivals) > NANOSECONDS:
        notes.append(
            f"Time is taken from the header stamps of {name}, which run at {speed:.3g} times the "
            "log's clock, as in a simulation. If they are wrong, use --clock bag."
        )
    return mapped, origin


def _stalls(waits: Array) -> Flags:
    """Flag the waits between arrivals that are far longer than any jitter or burst."""
    stalls: Flags = waits > max(_STALL, 2 * GAP_PERIODS * np.percentile(waits, 90))
    return stalls


def _with_stalls(headers: Array, arrivals: Array) -> Array:
    """Put a gap where messages stopped for long, unless their headers account for that nearby.

    A simulation that was paused has lost nothing.
    """
    steps, waits = np.diff(headers), np.diff(arrivals)
    if len(waits) < 2 or not (is_stall := _stalls(waits)).any():
        return headers
    usual = ~is_stall & (steps <= GAP_PERIODS * np.median(steps))
    speed = steps[usual].sum() / max(waits[usual].sum(), 1.0)
    rows = np.arange(len(waits))
    before, after = np.maximum(rows - _NEARBY, 0), np.minimum(rows + _NEARBY, len(waits))
    lost = speed * (arrivals[after] - arrivals[before]) - (headers[after] - headers[before])
    is_stall &= (lost > speed * waits / 2) & (abs(speed - 1) <= _SAME_SPEED)
    shifted: Array = headers + np.append(0, np.cumsum(is_stall * np.round(speed * waits - steps)))
    return shifted


def _steadied(arrivals: Array, column: Column, origin: int) -> Array:
    """Replace arrival times by headers plus their usual latency, where that latency is steady."""
    if column.headers is None or not _has_clock(column):
        return arrivals
    headers = (column.headers - column.headers[0]).astype(np.float64)
    latencies = arrivals - headers
    known = latencies[np.isfinite(latencies)]
    if len(known) < 3:
        return arrivals
    usual, period = np.median(known), np.median(np.abs(np.diff(headers)))
    if np.ptp([np.median(part) for part in np.array_split(known, 3)]) > period / 2:
        return arrivals  # another clock, or one that started again
    # On the same clock, a latency that is as often below zero as above is none.
    same_clock = float(column.headers[0] - origin)
    if min(np.mean(known >= same_clock), np.mean(known <= same_clock)) > 1 / 3:
        usual = same_clock
    is_near = np.abs(latencies - usual) < 2 * GAP_PERIODS * period
    return np.where(is_near, np.round(headers + usual), arrivals)


def _interpolate(stamps: Array, arrivals: Array, headers: Array) -> tuple[Array, float]:
    """Return the header time of each stamp, and the usual speed of that clock against the log's."""
    steps, waits = np.diff(headers), np.diff(arrivals)
    unbroken = steps <= GAP_PERIODS * np.median(steps)
    usual = unbroken & ~_stalls(waits)
    speed = float(steps[usual].sum() / waits[usual].sum())
    # Into a gap, and past both ends, the clock runs on at its usual speed.
    slopes = np.append(np.where(unbroken, steps / waits, np.minimum(steps / waits, speed)), speed)
    before = np.searchsorted(arrivals, stamps, side="right") - 1
    anchor = np.maximum(before, 0)
    return np.round(headers[anchor] + slopes[before] * (stamps - arrivals[anchor])), speed


def _strays(headers: Array) -> Flags:
    """Flag stamps that lie far from their neighbours on both sides, such as one left at zero."""
    steps = np.diff(headers)
    period = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    middle = np.median(sliding_window_view(np.pad(headers, 2, mode="reflect"), 5), axis=1)
    strays: Flags = np.abs(headers - middle) > GAP_PERIODS * period
    return strays


def _tidy(name: str, times: Array, values: Array, notes: list[str]) -> Series:
    """Sort by time, and drop what is not finite and all but the last value of a stamp."""
    usable = np.isfinite(values) & np.isfinite(times)
    if not usable.any():
        raise DataError(
            f"{name!r} is NaN or infinite in all its {len(values)} samples.",
            "Choose a field that the driver fills in.",
        )
    if not usable.all():
        lost = np.count_nonzero(~usable)
        notes.append(f"{lost} samples of {name} are NaN or have a stray stamp, and count as lost.")
        times, values = times[usable], values[usable]
    if (np.diff(times) < 0).any():
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
        notes.append("Some stamps run backward; the samples were put in order.")
    last = np.append(np.diff(times) > 0, True)
    if not last.all():
        times, values = times[last], values[last]
        notes.append("Some stamps repeat; the last value of each was kept.")
    return Series(name, times, values)
