"""The motion behind one column's setpoints, when they come as a stream. Time is in ticks."""

import math

# A change of more than this many times what max_speed allows is a step, and starts afresh.
_JUMP = 2.0
# A stream has stopped when its next value is later than this many periods, and a tick.
_OVERDUE = 1.618
# The publisher's clock is a straight line through the arrivals of up to so many values.
_CLOCK_MEMORY = 100
# A value is early or late by at most this share of the period. More halves the clock's memory.
_JITTER = 0.577
# How many values the noise is averaged over.
_NOISE_MEMORY = 16
# The time constant with which a correction is eased in, as a share of the filter's memory.
_EASING = 0.3


class Stream:
    """A fading-memory g-h-k filter, whose memory grows with the noise that it finds.

    Values are stamped by a clock that locks to the publisher's, so the jitter of their delivery
    does not count as motion. A clean stream is fitted through its last three values.

    Args:
        top: The bound on the speed.
        jerk: The jerk that a stream is expected to have.
        window: The length of the moving average whose lag :meth:`target` makes up for.
        patience: The longest gap between the values of a stream.
        value: The setpoint so far.

    Attributes:
        value: The last setpoint.
        age: The ticks since it came.
        is_flowing: Whether the setpoints move, so that :meth:`target` has a meaning.
    """

    def __init__(self, top: float, jerk: float, window: int, patience: int, value: float) -> None:
        self._top, self._patience, self._jerk = top, patience, jerk
        self._lead, self._spread = (window - 1) / 2, (window * window - 1) / 12
        self.value, self.is_flowing = value, False
        self.age, self._count, self._timed = patience, 0, 0
        self._period = self._late = self._noise = self._change = 0.0
        self._position = self._speed = self._acceleration = 0.0
        self._slope = self._bend = self._twist = 0.0
        self._owed = self._eased = self._drift = self._trend = self._keep = 0.0

    def advance(self, value: float) -> bool:
        """Take this tick's setpoint. Return whether the target is new."""
        self.age += 1
        if value != self.value:
            self._take(value, value - self.value, self.age)
            self.value, self.age = value, 0
            return True
        if self.is_flowing and self.age > _OVERDUE * self._period + 1:
            self.is_flowing = False
            return True
        return self.is_flowing

    def target(self) -> tuple[float, float, float]:
        """Return the position, speed and acceleration to aim at. Call it once a tick."""
        self._owed *= self._keep
        self._eased = self._owed + self._keep * (self._eased - self._owed)
        time = self.age + self._late + self._lead
        speed, acceleration = self._speed + self._acceleration * time, self._acceleration
        self._drift = speed + self._keep * (self._drift + self._trend - speed)
        self._trend = acceleration + self._keep * (self._trend - acceleration)
        return self._ahead(time) + self._eased, self._drift, self._trend

    def _ahead(self, time: float) -> float:
        bend = self._acceleration * (time * time - self._spread) / 2
        return self._position + self._speed * time + bend

    def _take(self, value: float, change: float, gap: int) -> None:
        reach = _JUMP * self._top * max(gap, self._period if self._count > 1 else 0.0)
        before, self._change = self._change, change
        if gap > self._patience or abs(change) > reach or (self._count < 2 and abs(before) > reach):
            self._count, self.is_flowing = 1, False
            return
        self._count += 1
        if self._count == 2:
            self._period, self._timed, self._position = gap, 2, value
            self._slope, self._bend = change / gap, (change - before) / gap**2
            self._speed, self._acceleration = self._slope + self._bend * gap / 2, self._bend
            self._late = self._noise = self._twist = self._keep = 0.0
        else:
            shown = self._ahead(gap + self._late + self._lead)
            self._correct(value, change, self._stamp(gap))
            correction = shown - self._ahead(self._late + self._lead)
            self._owed += correction
            self._eased += correction
        if not self.is_flowing:
            self.is_flowing, self._owed, self._eased = True, 0.0, 0.0
            self._drift = self._speed + self._acceleration * (self._late + self._lead - 1)
            self._trend = self._acceleration

    def _stamp(self, gap: int) -> float:
        """Return the time between this value and the last one, by the publisher's clock."""
        late, limit = self._late + gap - self._period, _JITTER * self._period
        n = self._timed // 2 + 2 if abs(late) > limit else min(self._timed + 1, _CLOCK_MEMORY)
        self._timed, self._period = n, max(self._period + 6 / (n * (n + 1)) * late, 1.0)
        late = min(max((n - 1) * (n - 2) / (n * (n + 1)) * late, -limit), limit)
        interval, self._late = max(gap + self._late - late, gap / 2), late
        return interval

    def _correct(self, value: float, change: float, interval: float) -> None:
        period = max(self._period, interval)
        slope = change / interval
        bend = (slope - self._slope) / period
        twist = (bend - self._bend) / period
        weight = 1 / min(self._count - 2, _NOISE_MEMORY)
        self._noise += weight * (abs(twist - self._twist) - self._noise)
        self._slope, self._bend, self._twist = slope, bend, twist
        # A Kalman filter's bandwidth goes with the cube root of the jerk over the noise.
        fade = math.exp(-2 * (self._jerk / (self._noise + 1e-6 * self._jerk)) ** (1 / 3))
        fade = min(fade, 1 - 3 / (self._count + 1))
        speed = self._speed + self._acceleration * interval
        miss = value - self._position - (self._speed + speed) / 2 * interval
        self._position = value - fade**3 * miss
        self._speed = speed + 1.5 * (1 - fade) ** 2 * (1 + fade) * miss / period
        self._acceleration += (1 - fade) ** 3 * miss / period**2
        easing = _EASING * (self._period / (1 - fade) - 1)
        self._keep = easing / (easing + 1)
