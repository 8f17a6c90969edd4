"""Sensors that wrap, where no one has said so."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array, wrap_angle
from ddlqg_ros.errors import DataError
from ddlqg_ros.logs.align.rows import Rows
from ddlqg_ros.logs.source import Integers
from ddlqg_ros.signals.signal import Signal

_TURNS, _COUNTERS = (math.tau, 360.0), [2.0**bits for bits in range(8, 33)]
# A wrap crosses this share of the period, and leaves the motion at most so many times as rough as
# all but a twentieth of it is.
_CROSSED, _ROUGHER = 0.6, 4.0
_SATURATED = 0.05  # of the samples, at each extreme
_FEWEST_TEETH = 3


def find_wrap(values: Array, scale: float = 1.0, gaps: Sequence[int] = ()) -> float | None:
    """Return the usual period, 2π, 360 or a power of two, with which a signal evidently wraps.

    ``scale`` is the config's factor on its source. A gap follows each row in ``gaps``.
    """
    span, counts = float(np.ptp(values)), (values - values[0]) / scale
    at_ends = min(np.mean(values == values.min()), np.mean(values == values.max()))
    if at_ends > _SATURATED or len(np.unique(values)) < 10:
        return None
    is_whole = np.allclose(counts, np.rint(counts), rtol=0, atol=1e-4)
    periods = [*_TURNS, *(scale * each for each in (*_TURNS, *_COUNTERS * is_whole))]
    fitting = (period for period in sorted(periods) if _CROSSED * period < span <= 1.001 * period)
    return next((period for period in fitting if _mends(values, period, gaps)), None)


def wrap_rows(values: Array, period: float) -> Integers:
    """Return the rows after which a signal wraps."""
    return np.flatnonzero(np.abs(np.diff(values)) > period / 2)


def with_wraps(rows: Rows, signals: Sequence[Signal], notes: list[str]) -> list[Signal]:
    """Give each signal whose period is not stated the one that its column shows.

    Raises:
        DataError: A signal is a sawtooth, but of no usual period.
    """
    found, gaps = [], np.flatnonzero(rows.starts[1:]).tolist()
    for signal, column in zip(signals, rows.measurements.T, strict=True):
        name, period = signal.name, signal.wrap
        if period is None and not signal.angle and np.isfinite(column).all():
            period = find_wrap(column, abs(next(iter(signal.scales), 1.0)) or 1.0, gaps)
            if period:
                size = "2π" if period == math.tau else f"{period:.10g}"
                notes.append(
                    f"{name} wraps with a period of {size}, which was undone. The gains expect "
                    f"the same of the sensor. If it does not wrap, give --wrap '{name}=0'."
                )
            elif height := sawtooth(column, gaps):
                size = f"{float(f'{height:.3g}'):g}"
                raise DataError(
                    f"{name!r} jumps back by about {size} again and again, as a sensor that wraps.",
                    f"Give its exact period with --wrap '{name}={size}' or signals.<name>.wrap, "
                    "or 0 if it does not wrap.",
                )
        found.append(replace(signal, wrap=period or None))
    return found


def _mends(values: Array, period: float, gaps: Sequence[int]) -> bool:
    """Tell whether the signal is as smooth at its jumps as elsewhere, once they are taken out."""
    rows = np.setdiff1d(wrap_rows(values, period), gaps)
    steps = wrap_angle(np.diff(values), period)
    if not len(rows) or np.percentile(np.abs(steps), 95) > (1 - _CROSSED) * period:
        return False
    bends = np.abs(np.diff(steps, prepend=steps[0], append=steps[-1]))
    at_jumps = np.maximum(bends[rows], bends[rows + 1])
    usual = np.delete(bends, [*rows, *(rows + 1)])
    if len(usual) < len(rows):
        return False
    rough = max(np.percentile(usual, 95), np.abs(steps[steps != 0]).min(initial=np.inf))
    most, many = np.percentile(at_jumps, [80, 50])
    return bool(most <= min(_ROUGHER * rough, period / 8) and many <= _ROUGHER / 2 * rough)


def sawtooth(values: Array, gaps: Sequence[int] = ()) -> float | None:
    """Return the height of jumps that are all alike and against the motion, if any."""
    steps, rows = np.diff(values), wrap_rows(values, 2 * _CROSSED * float(np.ptp(values)))
    rows = rows[(rows > 0) & (rows < len(steps) - 1)]
    if len(rows) < _FEWEST_TEETH:
        return None
    around = steps[rows - 1], steps[rows + 1]
    height = float(np.median(np.abs(steps[rows] - np.mean(around, axis=0))))
    runs_on = np.all(np.sign(around) == -np.sign(steps[rows]), axis=0).mean() >= 0.8
    is_wrap = runs_on and height > 0.99 * np.ptp(values) and _mends(values, height, gaps)
    return height if is_wrap else None
