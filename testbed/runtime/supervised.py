"""The controller node's logic as the law of a nonlinear machine."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.law.reference.waypoints import Waypoints
from testbed.runtime.machines import each, machine_rig


class Supervised:
    """Runs gains as the node does, with the machine's own controller as a passed-through baseline.

    Args:
        machine: Whose signals and limits make the config.
        gains: They act from the first tick, whatever their verdict.
        script: Its positions are given ahead. Without one, a setpoint comes each tick.
        changes: More keys of the config.

    Attributes:
        first: When each warning, by its subject, and a ``fault`` first came, and what it said.
        excitation: An experiment to begin on the first tick, if any.
    """

    def __init__(self, machine, gains, script=None, changes=None):
        values = each(machine.inputs, "amplitude", 1.5 * machine.unit)
        values["baseline.passthrough"] = [f"pid:data[{i}]" for i in range(len(machine.inputs))]
        self.rig = machine_rig(machine, values | (changes or {}))
        self.rig.plant = self
        self.supervisor, self.first = self.rig.supervisor, {}
        self._machine, self._script, self._baseline = machine, script, machine.baseline()
        self._gains = replace(gains, verdict="uncertified", digest="")
        self.excitation = None
        self._ticks, self._output = 0, machine.home

    def measure(self):
        """Give the rig this tick's outputs."""
        return self._output

    def step(self, command):
        """Leave the command to ``Machine.run``."""

    def __call__(self, y, reference, speed):
        """Run a tick, and return its command."""
        machine, rig = self._machine, self.rig
        self._output, rig.passthrough = y, self._baseline(y, reference, speed)
        columns = machine.tracked_columns
        if self._ticks == 0:
            rig.loop.held = machine.rest_input
            rig.start(self._gains)
            if self.excitation:
                self.supervisor.begin_experiment(self.excitation, 0.0)
        if self._script is None:
            setpoint = np.full(len(y), np.nan)
            setpoint[columns] = reference[columns]
            self.supervisor.aim(setpoint)
        elif self._ticks == 0:
            positions = machine.home[columns] + self._script.offset
            self.supervisor.follow(Waypoints(machine.dt * np.arange(len(positions)), positions))
        command = rig.tick()[1]
        self._ticks += 1
        if rig.loop.fault:
            self.first.setdefault("fault", (rig.time, rig.loop.fault.message))
        if self._ticks % 20 == 0:
            for subject, warning in self.supervisor.warnings().items():
                self.first.setdefault(subject, (rig.time, warning))
        return command
