"""The quadrotor's large moves: steps, turns, a figure of eight, and pushes."""

import copy
import math

import numpy as np

from testbed.machines.scripts import Script, smooth

TILT = 0.5
GOAL = {"envelope": {"roll": TILT, "pitch": TILT}, "heading": ("yaw", "x", "y")}
LEAD_IN, PUSH_TIME = 0.5, 0.3
BACK = 0.3  # how near its setpoint the machine must rest after a push, in metres
# Forces in the world's frame and torques in the body's, for each newton of the push.
PUSHES = {
    "ahead": (1, 0, 0, 0, 0, 0),
    "diagonal": (-(0.5**0.5), 0.5**0.5, 0, 0, 0, 0),
    "down and aside": (0, -(0.5**0.5), -(0.5**0.5), 0, 0, 0),
    "off centre": tuple(np.array([3, -2, 2, 0.05, 0.05, 0.03]) / 17**0.5),
}


def script(offset, push=0.0):
    """Return the script of these setpoints, a row a tick, with gusts and noise throughout."""
    never = np.zeros(len(offset), bool)
    return Script(np.asarray(offset, float), push + 0.0 * never, never, ~never)


def fly(machine, law, plan, push=(0,) * 6):
    """Run a law in the open, where only toppling is a fall. No law is told a step's speed."""
    free = copy.copy(machine)
    free.fall = np.where(np.isin(machine.outputs, ("roll", "pitch")), machine.fall, np.inf)
    free.push = np.asarray(push, float)

    def told(y, reference, speed):
        return law(y, reference, np.where(np.abs(speed) * machine.dt > 0.1, 0.0, speed))

    return free.run(told, plan, machine.rng("flight"))


def clock(machine, seconds):
    """Return each tick's time, which is zero at the end of the lead-in."""
    return np.arange(round((LEAD_IN + seconds) / machine.dt)) * machine.dt - LEAD_IN


def step(machine, law, to, seconds, facing=0.0):
    """Step the setpoint to (x, y, z, yaw). Return the run from the step on.

    With ``facing``, the machine has first been turned to that heading.
    """
    turning = 4.0 + abs(facing) if facing else 0.0
    time = clock(machine, turning + seconds) - turning
    offset = np.outer(time >= 0, np.subtract(to, (0.0, 0.0, 0.0, facing)))
    offset[:, 3] += facing * smooth(np.clip(1 + (time + 1.5) / max(turning - 1.5, 1e-9), 0, 1))
    run, first = fly(machine, law, script(offset)), int((time < 0).sum())
    return type(run)(run.u[first:], run.y[first:], run.error[first:], run.fell)


def tilt(run):
    """Return the largest roll or pitch."""
    return math.inf if run.fell else float(np.abs(run.error[:, 3:5]).max())


def settling_time(machine, run, band):
    """Return the seconds after which the position stays within a distance of its setpoint."""
    is_out = np.linalg.norm(run.error[:, :3], axis=1) > band
    return math.inf if run.fell or is_out[-1] else machine.dt * (np.flatnonzero(is_out)[-1] + 1)


def eight(machine, size=2.0, period=8.0):
    """Return two laps of a figure of eight that is twice ``size`` long, from rest to rest."""
    time = clock(machine, 2.5 * period + 1.0)
    pace = smooth(np.clip(2 * np.minimum(time, 2.5 * period - time) / period, 0, 1))
    phase = math.tau * np.cumsum(pace) * machine.dt / period
    return script(
        size * np.column_stack([np.sin(phase), np.sin(2 * phase) / 2, 0 * time, 0 * time])
    )


def path_error(run):
    """Return the RMS distance from the path."""
    return math.inf if run.fell else float(np.sqrt(np.mean(np.sum(run.error[:, :3] ** 2, axis=1))))


def pushed(machine, law, direction, impulse, seconds):
    """Hover through a push of so many newton-seconds."""
    time = clock(machine, seconds)
    plan = script(np.zeros((len(time), 4)), (time >= 0) & (time < PUSH_TIME))
    return fly(machine, law, plan, np.multiply(direction, impulse / PUSH_TIME))


def survives(machine, law, direction, impulse):
    """Tell whether the machine stays upright through a push, and is back within a minute."""
    calm = 0

    def until_back(y, reference, speed):
        nonlocal calm
        calm = calm + 1 if np.abs(y[:3]).max() < BACK and np.abs(y[3:5]).max() < TILT / 2 else 0
        return law(y, reference, speed) if calm * machine.dt < LEAD_IN + 2 * PUSH_TIME else None

    pushed(machine, until_back, direction, impulse, 60.0)
    return calm * machine.dt >= LEAD_IN + 2 * PUSH_TIME


def least_fatal_push(machine, new_law, direction, halvings=5):
    """Return the least impulse found to fell ``new_law()``, by bisection from 3 to 48 N·s."""
    low, high = 3.0, 48.0
    for _ in range(halvings):
        middle = math.sqrt(low * high)
        holds = survives(machine, new_law(), direction, middle)
        low, high = (middle, high) if holds else (low, middle)
    return high
