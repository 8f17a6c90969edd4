"""Sensors that are logged only when their value changes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.logs.align.series import GAP_PERIODS, Rhythm, Series
from ddlqg_ros.logs.align.ticks import check_count
from ddlqg_ros.logs.source import NANOSECONDS, Records

_SILENT = 0.1  # the least share of the ticks that such a sensor leaves out
_FEWEST = 10  # steps of one quantum. With so many and no step of none, none is logged.


def hold_unchanged(
    series: Mapping[str, Series], sensors: Sequence[str], records: Records, notes: list[str]
) -> dict[str, Series]:
    """Put the left-out values of such sensors back, on the grid on which they were read."""
    found, end = dict(series), max(each.times[-1] for each in series.values())
    for name in sensors:
        sensor = series[name]
        together = [s for s in series.values() if np.array_equal(s.times, sensor.times)]
        if not _never_repeats(sensor, together):
            continue
        period = _period(sensor, records)
        counts = np.maximum(np.rint(np.diff(sensor.times, append=end + period) / period), 1)
        # After a stall of the logger, the value has moved on by more than it ever does in a tick.
        steps = np.abs(np.diff(sensor.values, append=sensor.values[-1]))
        counts[(counts > GAP_PERIODS) & (steps > 2 * steps[counts == 1].max(initial=np.inf))] = 1
        if len(counts) < (1 - _SILENT) * counts.sum():
            check_count(counts.sum(), period)
            rows = np.repeat(np.arange(len(counts)), counts.astype(int))
            ticks = np.arange(len(rows)) - np.searchsorted(rows, rows)
            for each in together:
                times = each.times[rows] + ticks * period
                found[each.name] = Series(each.name, times, each.values[rows])
            notes.append(
                f"{name} is logged only on change, so each value is held until the next, at "
                f"{NANOSECONDS / period:.4g} Hz."
            )
    return found


def _never_repeats(sensor: Series, together: Sequence[Series]) -> bool:
    """Tell whether a coarse sensor often moves by one quantum, and yet no row repeats the last."""
    levels = np.unique(sensor.values)
    if len(levels) < 2 or np.all([np.diff(s.values) == 0 for s in together], axis=0).any():
        return False
    steps = np.abs(np.diff(sensor.values))
    is_least = (steps > 0) & (steps < 1.5 * np.diff(levels).min())
    return bool(is_least.sum() >= max(_FEWEST, _SILENT * len(steps)))


def _period(sensor: Series, records: Records) -> float:
    """Return that of the table's rows if they are steady, and else the sensor's usual shortest."""
    intervals: Array = np.diff(sensor.times)
    shortest = float(np.median(intervals[intervals < 1.5 * np.percentile(intervals, 10)]))
    rows = Rhythm.of(np.unique(records.stamps - records.stamps.min()).astype(np.float64))
    read = np.unique(np.concatenate([column.rows for column in records.columns.values()]))
    is_table = rows.regular and len(read) < len(records.stamps) and rows.period < 1.1 * shortest
    return round(rows.period if is_table else shortest)
