"""The loads of several logs. A difference between their plants can pass for a load."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.data.variety import is_rich
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.loads.learn import learn_loads
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.loads.support import Referee


def loads_of_logs(samples: ScaledLog, rest: Array) -> Loads:
    """Learn from all logs at once or, if one of them speaks against that, from each alone."""
    shared = learn_loads(samples, rest)
    if len(samples.log_ends) == 1:
        return shared
    logs, lefts = samples.logs(), np.split(shared.left, samples.log_ends[:-1])
    rich = [(log, left) for log, left in zip(logs, lefts, strict=True) if is_rich(log)]
    if shared.found:
        is_refuted = any(_harms(log, left) for log, left in rich)
    else:  # unlike frictions hide each other, and opposite effects cancel as if stuck
        is_refuted = len(rich) > 1 and all(_is_driven(log) for log, _ in rich)
    if not is_refuted:
        return shared
    each = [learn_loads(log, rest) for log in logs]
    return Loads(
        left=np.vstack([loads.left for loads in each]),
        friction=np.max([loads.friction for loads in each], axis=0),
        deadband=np.max([loads.deadband for loads in each], axis=0),
        gravity=np.max([loads.gravity for loads in each], axis=0),
        excess=np.max([loads.excess for loads in each], axis=0),
        poses=tuple(
            replace(pose, where=pose.where.replace("the log", f"log {number}"))
            for number, loads in enumerate(each, 1)
            for pose in loads.poses
        ),
        dynamics=_shared_friction([loads.dynamics for loads in each if loads.dynamics]),
    )


def _shared_friction(each: list[Dynamics]) -> Dynamics | None:
    """Keep the least friction of each input, since a feedforward of too much makes it lurch."""
    rising = sorted((f for dynamics in each for f in dynamics.frictions), key=lambda f: f.size)
    by_input = {f.axis.input: [g for g in rising if g.axis.input == f.axis.input] for f in rising}
    least = tuple(found[0] for found in by_input.values() if len(found) == len(each))
    return Dynamics(each[0].motion, None, least) if each else None


def _harms(log: ScaledLog, left: Array) -> bool:
    """Whether a log is predicted better with its inputs as they are than with the loads out."""
    referee = Referee(log)
    plain, unloaded = (referee.errors(log.inputs.scale(u)) for u in (log.inputs.values, left))
    return referee.prefers(plain, unloaded)


def _is_driven(log: ScaledLog) -> bool:
    """Whether a signal is predicted far worse without the inputs."""
    referee, u = Referee(log), log.inputs.scale(log.inputs.values)
    without, with_them = (referee.errors(each).std(axis=0) for each in (0 * u, u))
    return bool((without > tuned.DRIVEN * with_them).any())
