"""The arms of the nonlinear fleet under the controller node's logic, and how they stop."""

from collections import deque

import numpy as np

from ddlqg_ros.law.reference.waypoints import Waypoints
from testbed.runtime.scenarios import rig_for

MOVE_TIME = 2.0


class Driven:
    """A machine as a rig's plant, with its delay and its sensors' noise."""

    def __init__(self, machine):
        self.true = machine.home.copy()
        self._machine, self._step, self._rng = machine, machine.plant(False), machine.rng("rig")
        self._pending = deque([machine.rest_input] * machine.delay)

    def measure(self):
        """Return what the sensors read."""
        return self.true + self._machine.sensor_errors(self._rng, 1)[0]

    def step(self, command):
        """Send a command, and run one period."""
        self._pending.append(command)
        self.true = np.array(self._step(self._pending.popleft(), 0.0))


def machine_rig(machine, changes):
    """Return a rig for a machine, with more keys in its config."""
    values = {"rate": 1 / machine.dt, "design.tracked": list(machine.tracked)}
    values |= {"inputs": list(machine.inputs), "outputs": list(machine.outputs)}
    for name, low, high in zip(machine.inputs, machine.low, machine.high, strict=True):
        values |= {f"signals.{name}.min": float(low), f"signals.{name}.max": float(high)}
    return rig_for(values | changes, Driven(machine))


def each(names, key, values):
    """Return one key of the config for several signals."""
    return {f"signals.{name}.{key}": value for name, value in zip(names, values, strict=True)}


def arm_rig(arm, changes):
    """Return the arm under its PID. Its safe command holds it at home."""
    gains = {"kp": 621, "ki": 3107, "kd": 34.3}
    values = {f"baseline.{key}": (gain * arm.inertias).tolist() for key, gain in gains.items()}
    values |= each(arm.inputs, "safe", arm.rest_input.tolist())
    return machine_rig(arm, values | each(arm.outputs, "setpoint", arm.home.tolist()) | changes)


def servo_rig(arm, changes):
    """Return the servo arm, with the setpoint passed to its drives."""
    return machine_rig(arm, each(arm.inputs, "follows", arm.tracked) | changes)


def stop_after(rig, machine, seconds):
    """Start a move, and call ``enable`` false so much later.

    Returns how far any joint gets from where it was, in the next three seconds.
    """
    joints = machine.tracked_columns
    rig.run(1.0)
    way = 0.8 * machine.span * machine.rng("stop").choice([-1.0, 1.0], len(joints))
    rig.supervisor.follow(Waypoints(np.array([MOVE_TIME]), (machine.home[joints] + way)[None]))
    pose = rig.run(seconds)[0][-1]
    rig.supervisor.enable(False)
    return np.abs(rig.run(3.0)[0] - pose)[:, joints].max()
