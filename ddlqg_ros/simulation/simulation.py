"""A plant that runs as a robot does: on its last command, until another one comes."""

import math
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError, SettingError
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.rigs import SensorValues, build_rig

_RUNAWAY = 1e9


class Simulation:
    """A rig, its drive's memory, and a hand that holds it.

    The plant is held at rest until a command or a push asks for motion, so an unstable one waits
    for its controller. Its noise starts from the seed when it is let go: two controllers that each
    start after a reset meet the same disturbances.

    Attributes:
        rig: The plant and its wiring.
        steps_per_period: How many of the plant's steps make a control period.
        held: Whether the plant is still held.
    """

    def __init__(self, settings: SimulatorSettings, rate: float) -> None:
        self._settings, self._period = settings, 1 / rate
        self.rig = build_rig(settings, self._period)
        self.steps_per_period = round(self._period / self.rig.plant.dt)
        if not math.isclose(self.steps_per_period * self.rig.plant.dt, self._period):
            raise SettingError(
                f"The {settings.plant} is stepped at {1 / self.rig.plant.dt:g} Hz, "
                f"which is no multiple of the rate, {rate:g} Hz.",
                "Choose a rate that divides it.",
            )
        self._idle = np.zeros(self.rig.inputs) if self.rig.idle is None else self.rig.idle
        self.held = True
        self._command, self._push = self._idle, np.zeros(self.rig.inputs)

    def reset(self) -> None:
        """Put the plant back at rest, clear the drive and the push, and hold it again."""
        self._rebuild()
        self.held = True
        self._command, self._push = self._idle, np.zeros(self.rig.inputs)

    def command(self, values: Sequence[float]) -> None:
        """Give the drive a command, which it keeps for ever."""
        self._command = self._checked(values, "command")

    def push(self, values: Sequence[float]) -> None:
        """Add a load to every later command, in the command's units."""
        self._push = self._checked(values, "push")

    def read(self) -> SensorValues:
        """Return what the sensors give now."""
        return self.rig.read(self.rig.plant)

    def step(self) -> None:
        """Let one of the plant's steps pass. A plant that has run away stays where it is."""
        if self.held:
            if np.array_equal(self._command, self._idle) and not self._push.any():
                return
            self._rebuild()
            self.read()
            self.held = False
        if np.abs(self.rig.plant.state).max() < _RUNAWAY:
            self.rig.plant.step(self._command + self._push)

    def _rebuild(self) -> None:
        self.rig = build_rig(self._settings, self._period)

    def _checked(self, values: Sequence[float], kind: str) -> Array:
        array = np.array(values, dtype=np.float64)
        if array.shape != (self.rig.inputs,) or not np.isfinite(array).all():
            raise RobotError(
                f"The simulator ignored the {kind} {array.tolist()}.",
                f"Send {self.rig.inputs} finite numbers.",
            )
        return array
