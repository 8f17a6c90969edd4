"""When the recording controller ticked, and which message belongs to which tick."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.logs.align.series import Series
from ddlqg_ros.logs.limits import MAX_SAMPLES
from ddlqg_ros.logs.source import NANOSECONDS, Flags, Integers

_SMOOTHED_TICKS = 41


@dataclass(frozen=True)
class Ticks:
    """The instants at which a row is taken. All times are in nanoseconds.

    Attributes:
        period: The time from one to the next.
        times: The ticks: the stamps of a regular series with the lost ones put back, or a grid.
        steady: The same without their jitter.
        jitter: The standard deviation of ``times`` about ``steady``.
        starts: Flags the first tick, and each one after a gap.
    """

    period: float
    times: Array
    steady: Array
    jitter: float
    starts: Flags

    @classmethod
    def on(cls, series: Series, control_period: float) -> "Ticks":
        """Tick on the stamps of a regular series."""
        rhythm = series.rhythm
        gaps = series.gaps_after(control_period)[:-1]
        slots = np.append(0, np.cumsum(np.where(gaps, 1, rhythm.steps)))
        check_count(slots[-1], rhythm.period)
        numbers = np.arange(slots[-1] + 1)
        times = np.interp(numbers, slots, series.times)
        starts = np.isin(numbers, [0, *slots[1:][gaps]])
        steady = times
        if rhythm.jitter > 0:
            even = numbers * rhythm.period
            steady = even + median_filter(times - even, _SMOOTHED_TICKS, mode="reflect")
        return cls(rhythm.period, times, steady, rhythm.jitter, starts)

    @classmethod
    def across(cls, series: Series, period: float) -> "Ticks":
        """Tick evenly over each unbroken stretch of a series."""
        ends = series.gaps_after(period)
        firsts, lasts = series.times[np.roll(ends, 1)], series.times[ends]
        counts = np.floor((lasts - firsts) / period + 1e-6) + 1
        check_count(counts.sum(), period)
        numbers = np.concatenate([np.arange(count) for count in counts])
        times = np.repeat(firsts, counts.astype(int)) + np.round(numbers * period)
        return cls(period, times, times, 0.0, numbers == 0)

    def delayed(self, delay: float) -> "Ticks":
        """Return the same ticks, this much later."""
        return Ticks(self.period, self.times + delay, self.steady + delay, self.jitter, self.starts)

    def latest(self, sensor: Series) -> Integers:
        """Return the index of the measurement that each tick saw, or −1.

        That is the latest one at or before the tick. Where a sensor keeps step with the ticks and
        only the jitter of the stamps decides which came first, every tick gets the same answer:
        otherwise the delay would change from row to row.
        """
        exact = np.searchsorted(sensor.times, self.times, side="right") - 1
        doubt = 3 * float(np.hypot(self.jitter, sensor.rhythm.jitter))
        period = sensor.rhythm.period
        if not (doubt and sensor.rhythm.regular):
            return exact
        age = _phase(sensor.times, self.steady, self.times, period, 0.1)
        if age is None:
            return exact
        # The cut lies midway between the usual measurement and the next, as far as doubt allows.
        shift = max(period / 2 - age, -doubt)
        is_delayed = self.times - self.steady > 2 * doubt  # by more than jitter
        cuts = np.minimum(np.where(is_delayed, self.times, self.steady) + shift, self.times + doubt)
        steadied = np.searchsorted(sensor.times, cuts, side="right") - 1
        return np.where((sensor.times[exact] == self.times) & (shift >= 0), exact, steadied)

    def lag_of(self, series: Series) -> float | None:
        """Return how long after a tick a series is stamped, if that is always about the same."""
        stamps = series.times[series.times > self.times[0] - self.period]
        return _phase(self.times, stamps, stamps, self.period, 0.7)

    def wait_for(self, faster: Series) -> float | None:
        """Return the time from a tick to the next stamp of a faster series, if that is steady."""
        steady, times = -self.steady[::-1], -self.times[::-1]
        return _phase(-faster.times[::-1], steady, times, faster.rhythm.period, 0.7)


def _phase(
    beats: Array, steady: Array, events: Array, period: float, coherence: float
) -> float | None:
    """Return the usual time from a beat to an event, or None if they do not keep step.

    It lies below ``period``. It is slightly negative if the two are simultaneous but for jitter,
    which is taken to be so if a third of the events are stamped at or after their beat.

    Args:
        beats: Increasing times, about ``period`` apart.
        steady: The times of the events, without jitter where that is known.
        events: Their times as stamped.
        period: The time between beats.
        coherence: The least length of the phases' mean on the unit circle that counts as in step.
    """
    previous = np.maximum(np.searchsorted(beats, steady, side="right") - 1, 0)
    near = np.abs(steady - beats[previous]) < 2 * period
    count = np.count_nonzero(near)
    if count < 2 or not np.isfinite(period):
        return None
    steady, events = steady[near], events[near]
    mean = np.exp(2j * np.pi * (steady - beats[previous[near]]) / period).mean()
    if abs(mean) < max(coherence, min(0.99, 3 / count**0.5)):
        return None
    centre = np.angle(mean) / (2 * np.pi) * period
    own = np.maximum(np.searchsorted(beats, steady - centre + period / 2) - 1, 0)
    lags = events - beats[own]
    lags = lags[np.abs(lags - centre) < period]
    if len(lags) == 0:
        return None
    return float(np.median(lags)) + (0 if np.mean(lags >= 0) >= 1 / 3 else period)


def check_count(count: float, period: float) -> None:
    """Refuse more ticks than the limit."""
    if count > MAX_SAMPLES:
        raise DataError(
            f"At {NANOSECONDS / period:g} Hz the log has {count:,.0f} samples, and the limit is "
            f"{MAX_SAMPLES:,}.",
            "Lower --rate, or crop the log with --start and --end.",
        )
