"""What the demo has each controller do on the simulator, as the controller's samples show it."""

from contextlib import closing
from typing import Any

import numpy as np
from rclpy.duration import Duration
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ddlqg_ros.errors import RobotError
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.common.inbox import Inbox
from ddlqg_ros.runtime.activities.moves import briskest, explored, tour
from ddlqg_ros.runtime.controllers.bounds import bounds_of
from ddlqg_ros.runtime.wire import samples
from ddlqg_ros.settings.config import Config
from ddlqg_ros.simulation.yardstick import Followed, Run

WARM_UP = 200
TICKS = WARM_UP + 1500
# The move is so many times slower than an experiment's quickest, and has a seed that none has.
_SLOWER, _SEED = 2.0, 2**32


def measure(client: Client, ticks: int = TICKS) -> Run:
    """Reset the simulator, enable the controller, and return what it does. It stays enabled."""
    with closing(Inbox(client.node, Float64MultiArray, samples.TOPIC, 10 * TICKS)) as inbox:
        _take(client, inbox, 2)  # By then the simulator has a stopped controller's last command.
        client.require("simulator/reset")
        inbox.take()
        _take(client, inbox, 2)
        client.require("enable", True)
        messages = _take(client, inbox, ticks)
        release = int(np.nan_to_num(_unpack(messages).command).any(axis=1).argmax())
        messages += _take(client, inbox, release)
    taken = _unpack(messages[release : release + ticks])
    if taken.fault.any() or not np.nan_to_num(taken.command).any():
        raise RobotError(
            "The controller met a fault, or never moved the plant.", "Read logs/controller.log."
        )
    return Run(taken.command, taken.output, taken.state)


def follow(client: Client, config: Config) -> Followed:
    """Start as :func:`measure` does, and then send a new move through the ranges to explore."""
    assert config.rate is not None
    measure(client, WARM_UP)
    ranges = explored(config)
    joints = np.flatnonzero(np.isfinite(ranges[0])).tolist()
    names = [config.outputs[index] for index in joints]
    home = np.array([config.settings_of(name).setpoint or 0.0 for name in names])
    seconds, shaping = _SLOWER * briskest(1 / config.rate), bounds_of(config, joints, None)[0]
    path = tour(home, home, ranges[:, joints], seconds, shaping, np.random.default_rng(_SEED))
    ticks = round(path.duration * config.rate)
    with closing(Inbox(client.node, Float64MultiArray, samples.TOPIC, 10 * TICKS)) as inbox:
        messages = _take(client, inbox, 2)
        client.publisher("joint_trajectory", JointTrajectory).publish(_message(names, path))
        while not (moving := (_unpack(messages).setpoint[:, joints] != home).any(axis=1)).any():
            messages = _take(client, inbox, 1)
        messages = messages[int(moving.argmax()) :]
        messages += _take(client, inbox, ticks - len(messages))
    taken = _unpack(messages[:ticks])
    if taken.fault.any():
        raise RobotError("The controller met a fault in the move.", "Read logs/controller.log.")
    reference, output = taken.setpoint[:, joints], taken.output.copy()
    output[:, joints] -= reference - home
    return Followed(reference, output[:, joints] - home, Run(taken.command, output, taken.state))


def _message(names: list[str], path: Trajectory) -> Any:
    points = [
        JointTrajectoryPoint(
            positions=position,
            velocities=speed,
            accelerations=acceleration,
            time_from_start=Duration(seconds=time).to_msg(),
        )
        for time, (position, speed, acceleration) in zip(
            path.times[1:], path.sample(path.times[1:]).swapaxes(0, 1).tolist(), strict=True
        )
    ]
    return JointTrajectory(joint_names=names, points=points)


def _unpack(messages: list[Any]) -> samples.TickRecord:
    layout = samples.SampleLayout.from_label(messages[0].layout.dim[0].label)
    return layout.unpack([message.data for message in messages])


def _take(client: Client, inbox: Inbox, count: int) -> list[Any]:
    """Return at least so many messages. Only silence makes the wait end early."""
    messages: list[Any] = []

    def has_news() -> bool:
        messages.extend(news := inbox.take())
        return bool(news)

    while len(messages) < count:
        client.wait_until(has_news, "the controller's samples")
    return messages
