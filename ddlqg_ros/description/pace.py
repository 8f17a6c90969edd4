"""How often the controller ticks, given how often its sensors report."""

import math
from dataclasses import dataclass

from ddlqg_ros.description.sheet import Sheet, rounded
from ddlqg_ros.errors import SettingError, SignalError

# The most that a Python node is asked for, in Hz.
FASTEST = 200.0
# A measured rate within this share of one that drivers commonly have is taken to be that one.
_TOLERANCE = 0.04
_COMMON = (10, 20, 25, 30, 40, 50, 60, 100, 125, 200, 250, 400, 500, 1000, 2000)


@dataclass(frozen=True)
class Pace:
    """A control rate.

    Attributes:
        rate: In Hz.
        every: How many messages make a tick; None to tick on a timer.
        sensor_rate: How often the messages come, in Hz.
        origin: Where the rate is from, in words.
    """

    rate: float
    every: int | None
    sensor_rate: float
    origin: str

    def write_tick(self, sheet: Sheet) -> None:
        """Add the keys under ``controller``."""
        if self.every is None:
            sheet.add(1, "tick", "timer", "default: the rate does not divide the sensors'")
            return
        sheet.add(1, "tick", "measurement", "default: in step with the sensors")
        if self.every > 1:
            sheet.add(1, "tick_every", self.every, self.origin)


def pace_for(
    topic: str, measured: float | None, stated: float | None, fastest: float = FASTEST
) -> Pace:
    """Tick on every so many messages: as often as is sensible, and at a whole rate if possible."""
    if measured is None:
        if stated is None:
            raise SignalError(
                f"{topic} came too seldom to tell its rate.", "Give --rate, or a longer --listen."
            )
        return Pace(stated, None, stated, "--rate")
    near = (float(rate) for rate in _COMMON if math.isclose(rate, measured, rel_tol=_TOLERANCE))
    sensor = next(near, rounded(measured, 3))
    origin = f"{topic} comes at {sensor:g} Hz"
    if stated is not None:
        if stated > sensor * (1 + _TOLERANCE):
            raise SettingError(f"{origin}, below --rate.", "Lower --rate, or publish it faster.")
        every = round(sensor / stated)
        divides = math.isclose(every * stated, sensor, rel_tol=0.01)
        return Pace(stated, every if divides else None, sensor, f"--rate; {origin}")
    least = math.ceil(sensor / fastest)
    every = next((n for n in range(least, 2 * least) if (sensor / n).is_integer()), least)
    return Pace(rounded(sensor / every, 6), every, sensor, origin)
