"""What a command may be: its limits, its rate, and the safe command."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError, SettingError
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.settings.config import Config

# A number past this is garbage, and below it no product with a gain overflows.
LARGEST = 1e100


def is_sane(values: Array) -> bool:
    """Tell whether a short vector is finite, and not absurdly large."""
    return math.hypot(*values.tolist()) < LARGEST


@dataclass(frozen=True, eq=False)
class Limits:
    """The bounds on each input.

    Attributes:
        low: The lower limit, or −∞.
        high: The upper limit, or +∞.
        max_step: The largest change from one tick to the next, or +∞.
        safe: The command after a stop, but for the ``latched`` inputs.
        hold: Seconds for which a stop holds the last command.
        ramp: Seconds in which it then goes to ``safe``.
        follows: For each position command, its output, and whether that wraps at a full turn.
        latched: The position commands that a stop sets to the last valid position.
    """

    low: Array
    high: Array
    max_step: Array
    safe: Array
    hold: Array
    ramp: Array
    follows: dict[int, tuple[int, float]]
    latched: list[int]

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
        follows = {
            index: (output, config.settings_of(config.outputs[output]).period)
            for index, output in config.commanded("follows").items()
        }
        latched = [index for index in follows if np.isnan(safe[index])]
        safe = np.clip(np.nan_to_num(safe), low, high)
        step = column("max_rate", np.inf) * dt
        hold, ramp = column("safe_hold", 0.0), column("safe_ramp", 0.0)
        return cls(low, high, step, safe, hold, ramp, follows, latched)

    @classmethod
    def from_gains(cls, gains: Gains) -> "Limits":
        """Return the limits that a gain set was designed with."""
        low, high, at_once = gains.input_min, gains.input_max, np.zeros(len(gains.inputs))
        safe = np.clip(gains.safe_command, low, high)
        follows = {}
        if gains.tracking and (latching := gains.tracking.latching):
            pairs = zip(latching.inputs.tolist(), latching.outputs.tolist(), strict=True)
            follows = {index: (output, gains.outputs[output].period) for index, output in pairs}
        step = gains.input_rate * gains.dt
        return cls(low, high, step, safe, at_once, at_once, follows, list(follows))

    def within(self, gains: Gains) -> "Limits":
        """Return these limits, narrowed to those that a gain set was designed with."""
        low, high = (np.clip(x, self.low, self.high) for x in (gains.input_min, gains.input_max))
        if (low >= high).any():
            raise GainsError(
                "The limits of the gains and of the config have no command in common.",
                "Design the gains again with this config.",
            )
        step = np.minimum(self.max_step, gains.input_rate * gains.dt)
        return replace(self, low=low, high=high, max_step=step)

    @cached_property
    def _limits_rate(self) -> bool:
        return bool(np.isfinite(self.max_step).any())

    def apply(self, wanted: Array, last: Array | None) -> Array:
        """Return the nearest command that keeps to the rate from ``last``, and to the limits."""
        if self._limits_rate and last is not None:
            wanted = np.minimum(np.maximum(wanted, last - self.max_step), last + self.max_step)
        return np.minimum(np.maximum(wanted, self.low), self.high)

    def approach(self, wanted: Array, last: Array) -> Array:
        """Do as :meth:`apply`, but keep to the rate also where ``last`` is outside the limits."""
        wanted = self.apply(wanted, None)
        if not self._limits_rate:
            return wanted
        return np.minimum(np.maximum(wanted, last - self.max_step), last + self.max_step)

    @property
    def stop_time(self) -> float:
        """Seconds from a stop until every input is at its safe command."""
        return float((self.hold + self.ramp).max())

    @cached_property
    def unknown(self) -> Array:
        """What a drive is taken to hold if nobody knows: ``safe``, or NaN for a position."""
        unknown = self.safe.copy()
        unknown[list(self.follows)] = np.nan
        return unknown

    def moved_to(self, position: Array, command: Array) -> Array:
        """Return a command with each position command at its output's position, if that is known.

        An angle takes the turn that is nearest to the command, unless that is past a limit.
        """
        moved, values = command.tolist(), position.tolist()
        for index, (output, turn) in self.follows.items():
            value, near = values[output], moved[index]
            if turn:
                turned = near + (value - near + turn / 2) % turn - turn / 2
                value = turned if self.low[index] <= turned <= self.high[index] else value
            moved[index] = near if math.isnan(value) else value
        return np.array(moved)

    def at_reading(self, position: Array) -> Array:
        """Return the safe command with each position command at its reading, on that one's turn."""
        read = self.moved_to(position, self.unknown)
        return self.apply(np.where(np.isnan(read), self.safe, read), None)

    def safe_at(self, position: Array, last: Array) -> Array:
        """Return the safe command at a position. Where that is NaN, the ``last`` command stays."""
        if not self.latched:
            return self.safe
        safe = self.safe.copy()
        safe[self.latched] = self.apply(self.moved_to(position, last), None)[self.latched]
        return safe

    def stopping(self, last: Array, safe: Array, elapsed: float) -> Array:
        """Return the command ``elapsed`` seconds after a stop that found ``last`` applied."""
        remaining = self.hold + self.ramp - elapsed
        share = np.clip(remaining / np.maximum(self.ramp, 1e-12), 0.0, 1.0)
        command: Array = np.clip(safe + share * (last - safe), self.low, self.high)
        return command


def unwound(increment: Array, blocked: Array) -> Array:
    """Return an integrator's increment, less the part that the actuators could not deliver.

    ``blocked`` is the wanted less the applied command, in the integrator's units. The increment
    shrinks by that much, but never past zero: it stops in saturation, goes on if it leads out of
    it, and is hardly touched by a drive that rounds its commands.
    """
    low, high = np.minimum(increment, 0.0), np.maximum(increment, 0.0)
    return increment - np.minimum(np.maximum(blocked, low), high)
