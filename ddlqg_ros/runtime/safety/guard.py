"""The checks that every tick passes: the sensors on the way in, the command on the way out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.limits import LARGEST, Limits
from ddlqg_ros.settings.config import Config


@dataclass(frozen=True)
class Fault:
    """Something that went wrong: its key under ``faults`` in the config, and a sentence."""

    kind: str
    message: str


def sensor_timeout(config: Config, dt: float) -> float:
    """Return the seconds after which a sensor is stale."""
    return config.faults.sensor_timeout or max(5 * dt, 0.1)


class Guard:
    """Finds faults in the readings and in the commands.

    Attributes:
        sensor_timeout: Seconds after which a sensor is stale.
        unusable: The outputs that were missing, stale or not finite at the last reading.
        faults: What was wrong with the last reading.
    """

    def __init__(self, config: Config, dt: float) -> None:
        self._inputs = config.inputs
        self._outputs = [config.signal(name) for name in config.outputs]
        self._bounds = [_bounds(config, name) for name in config.outputs]
        self.sensor_timeout = sensor_timeout(config, dt)
        self._saturation_time, self._dt = config.faults.saturation_time, dt
        self._saturated = np.zeros(len(config.inputs))
        self.unusable: dict[int, Fault] = {}
        self.faults: list[Fault] = []
        self.read(np.full(len(self._outputs), np.nan), [math.inf] * len(self._outputs))

    def read(self, output: Array, ages: Sequence[float]) -> None:
        """Check the outputs, given the seconds since each arrived."""
        self.unusable, self.faults = {}, []
        for index, (value, age) in enumerate(zip(output.tolist(), ages, strict=True)):
            low, high = self._bounds[index]
            if low <= value <= high and age <= self.sensor_timeout:
                continue
            if defect := self._defect(index, value, age):
                self.unusable[index] = defect
            if fault := defect or self.envelope(index, value):
                self.faults.append(fault)

    def saturation(self, excess: Array | None, command: Array, limits: Limits) -> Fault | None:
        """Count how long each input has been cut off at a limit, and report a lasting one."""
        if excess is None:
            self._saturated.fill(0.0)
            return None
        at_limit = (excess != 0) & ((command <= limits.low) | (command >= limits.high))
        self._saturated = (self._saturated + self._dt) * at_limit
        index = int(self._saturated.argmax())
        if self._saturated[index] < self._saturation_time:
            return None
        self._saturated.fill(0.0)
        name, seconds = self._inputs[index], self._saturation_time
        return Fault("saturation", f"{name} stayed at {command[index]:g} for {seconds:g} s.")

    def envelope(self, index: int, value: float) -> Fault | None:
        """Report a value of an output that lies outside its envelope."""
        signal, (low, high) = self._outputs[index], self._bounds[index]
        # An angle is inside if any of its turns is. One bound alone cannot say that.
        wraps = high - low < signal.period
        if low <= value <= high or (wraps and (value - low) % signal.period <= high - low):
            return None
        side = f"below its min, {low:g}" if value < low else f"above its max, {high:g}"
        return Fault("envelope", f"{signal.name} is {value:.4g}, {side}.")

    def _defect(self, index: int, value: float, age: float) -> Fault | None:
        signal = self._outputs[index]
        sources = ", ".join(signal.fields)
        name = signal.name if signal.name == sources else f"{signal.name} ({sources})"
        if age == math.inf:
            return Fault("stale_sensor", f"{name} has never arrived.")
        if age > self.sensor_timeout:
            return Fault("stale_sensor", f"{name} was silent for over {self.sensor_timeout:g} s.")
        if not abs(value) <= LARGEST:
            return Fault("invalid_sensor", f"{name} read {value:g}.")
        return None


def _bounds(config: Config, name: str) -> tuple[float, float]:
    stated = config.settings_of(name)
    low = -LARGEST if stated.min is None else stated.min
    return low, LARGEST if stated.max is None else stated.max
