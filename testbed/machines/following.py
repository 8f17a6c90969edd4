"""New moves within a log's range, under the learned law and under the best PID."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros import DdlqgError, synthesize
from testbed.machines import machine, scripts
from testbed.machines.margins import Linearisable
from testbed.machines.stiff_pid import stiffest

PAYLOAD = 2.0  # kg on the arm's flange
LEAD_IN = 1.0  # seconds at rest that are not scored, in which each law takes up its load
MOVES = 6  # of each joint, about
INSIDE = 0.85  # of the log's reach, since its random points stop short of that


@dataclass(frozen=True)
class Figures:
    """Over all joints: the RMS error, and the RMS change of a command in a tick."""

    error: float
    chatter: float


def new_moves(robot, reach):
    """Rest, and then move each tracked output on its own between points that no log has."""
    offset = scripts.wandering(robot, robot.rng("new moves"), MOVES * robot.move_time, reach).offset
    for column in offset.T:
        last_turn = np.flatnonzero(np.diff(column)[1:] * np.diff(column)[:-1] < 0)[-1] + 1
        column[last_turn:] = column[last_turn]
    rest = round(LEAD_IN / robot.dt)
    offset = np.pad(offset, ((rest, 0), (0, 0)))
    never = np.zeros(len(offset), bool)
    return scripts.Script(offset, 0.0 * never, never, np.arange(len(offset)) >= rest)


def figures(robot, law, script):
    """Run a law. Every law meets the same noise and gusts."""
    run = robot.run(law, script, robot.rng("following"))
    if run.fell:
        return Figures(np.inf, np.inf)
    error, change = run.error[script.scored][:, robot.tracked_columns], np.diff(run.u, axis=0)
    return Figures(*(float(np.sqrt(np.mean(v**2))) for v in (error, change[script.scored[1:]])))


def true_feedforward(robot, script):
    """Return what the true machine takes beyond its rest input, ahead by the delay."""
    positions = robot.home + np.pad(script.offset, ((0, robot.delay + 1), (0, 0)), "edge")
    speeds = np.gradient(positions, robot.dt, axis=0)
    torques = robot.inverse_dynamics(positions, speeds, np.gradient(speeds, robot.dt, axis=0))
    held = (torques[1:] + torques[:-1]) / 2 + robot.friction * np.sign(np.diff(positions, axis=0))
    return held[robot.delay :] - robot.rest_input


def fed_forward(law, commands):
    """Return a law that adds a row of commands each tick."""
    rows = iter(commands)
    return lambda *readings: law(*readings) + next(rows)


def measure(name, seed, amplitude, reach):
    """Design from a minute's log. Return the figures by payload and law, or None with no gains.

    A machine that knows its linear model is compared with the stiffest PID, and any other with its
    own baseline. No law is told of the payload.
    """
    robot = machine(name, seed)
    log, script = robot.record(True, amplitude, 60.0, reach), new_moves(robot, INSIDE * reach)
    try:
        gains = synthesize(log, **robot.goal).gains
    except DdlqgError:
        return None
    if gains.verdict == "rejected":
        return None
    laws = {"PID": robot.baseline}
    if isinstance(robot, Linearisable):
        tuned, true = stiffest(robot, robot.poses(log)), true_feedforward(robot, script)
        laws["PID"] = lambda: tuned.law(robot)
        laws["true"] = lambda: fed_forward(tuned.law(robot), true)
    laws["follow"] = lambda: robot.learned(gains, script)
    found = {}
    if name == "arm":
        loaded = machine(name, seed, payload=PAYLOAD)
        found[PAYLOAD] = {key: figures(loaded, new(), script) for key, new in laws.items()}
    laws["stream"] = lambda: robot.learned(gains)
    laws["plain"] = lambda: robot.learned(replace(gains, tracking=None))
    return {0.0: {key: figures(robot, new(), script) for key, new in laws.items()}} | found
