"""Nonlinear machines with drawn parameters, each with a baseline and the goal that a user gives.

m = machine("joint", seed)
design = synthesize(m.record(moving=True, amplitude=1.5), **m.goal)
print(m.judge(design.gains))
"""

from testbed.machines.arm import Arm
from testbed.machines.balancer import Balancer
from testbed.machines.crane import Crane
from testbed.machines.gimbal import Gimbal
from testbed.machines.held_out.cartpole import CartPole
from testbed.machines.held_out.conveyor import Conveyor
from testbed.machines.held_out.pendulum import Pendulum
from testbed.machines.held_out.scara import Scara
from testbed.machines.joint import Joint
from testbed.machines.machine import MissingModelError
from testbed.machines.quadrotor import Quadrotor
from testbed.machines.servo_arm import ServoArm

__all__ = ["HELD_OUT", "MACHINES", "TUNED", "MissingModelError", "machine"]

TUNED = {
    "joint": Joint,
    "arm": Arm,
    "servo_arm": ServoArm,
    "quadrotor": Quadrotor,
    "balancer": Balancer,
    "crane": Crane,
    "gimbal": Gimbal,
}
# No constant and no method is chosen by its results on these.
HELD_OUT = {"cartpole": CartPole, "pendulum": Pendulum, "scara": Scara, "conveyor": Conveyor}
MACHINES = TUNED | HELD_OUT


def machine(name, seed=0, **variant):
    """Draw one machine. A variant changes what it names, and leaves the other draws as they are."""
    return MACHINES[name](seed, **variant)
