"""The vibration that is left when a quick move has ended, on a machine with a ``period``.

It is the largest true value of an untracked output, from the tick on which the reference arrives.
Gusts and sensor noise are off, so all of it is owed to the move and the law.
"""

from dataclasses import replace

import numpy as np

from ddlqg_ros.law.tracker import reference_of
from testbed.machines.scripts import Script, smooth

SIZES = {"Crane": 0.5, "ServoArm": 0.06}  # of a move of every tracked output, in m and in rad
MOVE, WATCH = 1.2, 4.0  # in periods. A smooth move of about one period rings the most.


def residual(machine, law, offsets):
    """Return the vibration after a reference that moves by these offsets, one row a tick."""
    run = machine.run(law, _script(machine, offsets), machine.rng("vibration"))
    others = np.delete(run.error, machine.tracked_columns, axis=1)
    return (
        np.inf if run.fell else np.abs(others[-round(WATCH * machine.period / machine.dt) :]).max()
    )


def followed(machine, gains):
    """Return a law that is given a minimum-jerk move as it starts, and the move's offsets."""
    ticks = round(MOVE * machine.period / machine.dt)
    offsets = np.outer(smooth(np.arange(ticks + 1) / ticks), _way(machine))
    return machine.learned(gains, _script(machine, offsets)), offsets


def stepped(machine, gains):
    """Return a law that is given a step, and the offsets of the reference that it shapes.

    The bounds are those with which speeding up and braking take half a period each.
    """
    way, home = _way(machine), machine.home[machine.tracked_columns]
    speed = 2 * np.abs(way) / machine.period
    shaping = replace(
        gains.tracking.shaping, max_speed=speed, max_acceleration=2 * speed / machine.period
    )
    gains = replace(gains, tracking=replace(gains.tracking, shaping=shaping), digest="")
    reference, offsets = reference_of(gains), []
    reference.start(home)
    reference.aim(home + way)
    while not offsets or np.abs(offsets[-1] - way).max() > 1e-4 * np.abs(way).max():
        reference.advance()
        offsets.append(reference.now[0] - home)
    law, goal = machine.learned(gains), machine.home.copy()
    goal[machine.tracked_columns] += way
    return (lambda y, reference, speed: law(y, goal, speed)), np.array([*offsets[:-1], way])


def _way(machine):
    return SIZES[type(machine).__name__] * np.ones(len(machine.span))


def _script(machine, offsets):
    rest = offsets[-1:].repeat(round(WATCH * machine.period / machine.dt), axis=0)
    always = np.ones(len(offsets) + len(rest), bool)
    return Script(np.vstack([offsets, rest]), 0.0 * always, always, always)
