"""What a machine is asked to do, tick by tick: in a recording, and in each judged task."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

GUST_TIME = 0.3


@dataclass(frozen=True)
class Script:
    """One row for each tick.

    Attributes:
        offset: The tracked outputs' setpoints, from home.
        push: The share of the machine's push that acts.
        calm: Whether gusts and sensor noise are off, so that only the loop can sustain a swing.
        scored: Whether the tick counts toward the cost.
        loaded: Whether the machine carries its payload.
    """

    offset: np.ndarray
    push: np.ndarray
    calm: np.ndarray
    scored: np.ndarray
    loaded: bool = False


def smooth(share):
    """Return the minimum-jerk step from 0 to 1."""
    return share**3 * (10 - 15 * share + 6 * share**2)


def gusts(machine, rng, ticks):
    """Draw the random loads: white noise through a first-order lag."""
    pole = np.exp(-machine.dt / GUST_TIME)
    white = rng.standard_normal((ticks, len(machine.gust)))
    return machine.gust * lfilter([np.sqrt(1 - pole**2)], [1, -pole], white, axis=0)


def wandering(machine, rng, seconds, reach):
    """Move each setpoint to and fro on its own, between random points within ``reach``."""
    time = np.arange(round(seconds / machine.dt)) * machine.dt
    legs, columns = int(2 * seconds / machine.move_time) + 2, []
    for span in machine.span:
        starts = np.cumsum([0, *rng.uniform(0.6, 1.4, legs)]) * machine.move_time
        sides = rng.choice([-1, 1]) * (-1) ** np.arange(legs)
        points = reach * span * np.array([0, *(sides * rng.uniform(0.2, 1, legs))])
        leg = np.searchsorted(starts, time, "right") - 1
        share = (time - starts[leg]) / np.diff(starts)[leg]
        columns.append(points[leg] + np.diff(points)[leg] * smooth(share))
    never = np.zeros(len(time), bool)
    return Script(np.column_stack(columns), 0.0 * never, never, never)


def _script(machine, phases, loaded=False):
    """Join phases of (seconds, the share of the span at their end, push, calm) after a lead-in."""
    phases = [(machine.hold_time / 4, 0, 0, False), *phases]
    ticks = [round(phase[0] / machine.dt) for phase in phases]
    _, ends, pushes, calm = zip(*phases, strict=True)
    shares = [
        start + (end - start) * smooth(np.arange(1, count + 1) / count)
        for start, end, count in zip((0, *ends), ends, ticks, strict=False)
    ]
    sides = machine.rng("sides").choice([-1, 1], len(machine.span))
    return Script(
        np.outer(np.concatenate(shares), sides * machine.span),
        np.repeat(pushes, ticks),
        np.repeat(calm, ticks),
        np.arange(sum(ticks)) >= ticks[0],
        loaded,
    )


def holding(machine):
    """Stay at home in the gusts."""
    return _script(machine, [(machine.hold_time, 0, 0, False)])


def moving(machine):
    """Move to one end of the range and hold; then by way of home to the other end, and hold."""
    move, hold = machine.move_time, machine.hold_time
    out = [(move, 1, 0, False), (hold, 1, 0, True)]
    back = [(move, 0, 0, False), (move, -1, 0, False), (hold, -1, 0, True)]
    return _script(machine, out + back)


def pushed(machine):
    """Stay at home through a push each way."""
    push, hold = machine.push_time, machine.hold_time
    first = [(push, 0, 1, False), (hold / 2, 0, 0, False)]
    return _script(machine, [*first, (push, 0, -1, False), (hold, 0, 0, True)])


def loaded(machine):
    """Carry a payload that no log has shown to one end of the range, and hold."""
    phases = [(machine.move_time, 1, 0, False), (machine.hold_time, 1, 0, True)]
    return _script(machine, phases, loaded=True)


TASKS = {task.__name__: task for task in (holding, moving, pushed, loaded)}
