"""Steps of the balancer's speed, however large."""

from dataclasses import dataclass

import numpy as np

from testbed.machines.scripts import Script

# Each is a list of speeds in m/s, and the seconds for which each is asked. Some cut a move short.
SPEED_STEPS = {
    "1 m/s": [(1, 4), (-1, 4)],
    "3 m/s": [(-3, 5), (3, 7)],
    "10 m/s": [(10, 10), (-10, 40)],
    "to and fro": [*[(10, 0.7), (-10, 0.7)] * 4, (0, 5)],
}


@dataclass(frozen=True)
class Stepped:
    """What came of one list of steps.

    Attributes:
        fell: Whether the machine fell.
        lean: Its largest pitch from upright.
        arrival: The seconds from the last step until its speed is first within ``max_error``.
        miss: Its mean error of speed over the last second.
    """

    fell: bool
    lean: float
    arrival: float
    miss: float


def speed_steps(machine, law, steps):
    """Give a balancer's law each speed of ``steps`` as a plain setpoint, after a second at rest."""
    speeds, seconds = np.transpose([(0, 1), *steps])
    speed = np.repeat(speeds, np.rint(seconds / machine.dt).astype(int))
    never = np.zeros(len(speed), bool)
    script = Script(np.column_stack([speed, 0 * speed]), 0.0 * never, never, ~never)
    fall, machine.fall = machine.fall, np.array([np.inf, *machine.fall[1:]])
    try:
        run = machine.run(law, script, machine.rng("steps"))
    finally:
        machine.fall = fall
    lean = np.abs(run.error[:, 2]).max()
    if run.fell:
        return Stepped(True, lean, np.inf, np.inf)
    last = run.error[-round(seconds[-1] / machine.dt) :, 0]
    near = np.flatnonzero(np.abs(last) < machine.max_error[0])
    arrival = machine.dt * near[0] if len(near) else np.inf
    return Stepped(False, lean, arrival, abs(last[-round(1 / machine.dt) :].mean()))
