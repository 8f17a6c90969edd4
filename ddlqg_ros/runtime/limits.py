"""What a command may be: its limits, its rate, and the safe command."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError
from ddlqg_ros.settings.config import Config


@dataclass(frozen=True, eq=False)
class Limits:
    """The bounds on each input.

    Attributes:
        low: The lower limit, or −∞.
        high: The upper limit, or +∞.
        max_step: The largest change from one tick to the next, or +∞.
        safe: The command after a stop.
        hold: Seconds for which a stop holds the last command.
        ramp: Seconds in which it then goes to ``safe``.
    """

    low: Array
    high: Array
    max_step: Array
    safe: Array
    hold: Array
    ramp: Array

    @classmethod
    def from_config(cls, config: Config, dt: float) -> "Limits":
        """Return the limits that the config states for its inputs."""

        def column(key: str, default: float) -> Array:
            values = (getattr(config.settings_of(name), key) for name in config.inputs)
            return np.array([default if value is None else value for value in values])

        low, high, safe = column("min", -np.inf), column("max", np.inf), column("safe", np.nan)
        for name, outside in zip(config.inputs, (safe < low) | (safe > high), strict=True):
            if outside:
                raise SettingError(
                    f"signals.{name}.safe lies outside that input's limits.",
                    "Give a safe command between its min and max.",
                )
        safe = np.clip(np.nan_to_num(safe), low, high)
        step = column("max_rate", np.inf) * dt
        return cls(low, high, step, safe, column("safe_hold", 0.0), column("safe_ramp", 0.0))

    @property
    def stop_time(self) -> float:
        """Seconds from a stop until every input is at its safe command."""
        return float((self.hold + self.ramp).max())

    def stopping(self, last: Array, elapsed: float) -> Array:
        """Return the command ``elapsed`` seconds after a stop that found ``last`` applied."""
        remaining = self.hold + self.ramp - elapsed
        share = np.clip(remaining / np.maximum(self.ramp, 1e-12), 0.0, 1.0)
        command: Array = np.clip(self.safe + share * (last - self.safe), self.low, self.high)
        return command


def unwound(increment: Array, blocked: Array) -> Array:
    """Return an integrator's increment, less the part that the actuators could not deliver.

    ``blocked`` is the wanted less the applied command, in the integrator's units. The increment
    shrinks by that much, but never past zero: it stops in saturation, goes on if it leads out of
    it, and is hardly touched by a drive that rounds its commands.
    """
    low, high = np.minimum(increment, 0.0), np.maximum(increment, 0.0)
    return increment - np.minimum(np.maximum(blocked, low), high)
