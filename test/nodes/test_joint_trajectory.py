"""The simulated arm follows the topic and, where control_msgs is installed, the action."""

import signal

import numpy as np
import pytest
from harness import Robot, lockstep, next_samples, statuses
from scipy.interpolate import BPoly

pytest.importorskip("mujoco")

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.duration import Duration
from std_msgs.msg import Bool, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from ddlqg_ros.nodes.common.inbox import Inbox
from ddlqg_ros.runtime.wire.samples import SampleLayout

JOINTS = ["waist", "shoulder", "elbow", "forearm", "wrist", "flange"]
POSE = np.array([0.3, -0.2, 0.25, 0.1, -0.3, 0.2])


def trajectory(seconds, pose=POSE, names=JOINTS):
    """A move from rest to rest, with the joints in reverse order."""
    end = JointTrajectoryPoint(positions=pose[::-1].tolist())
    end.velocities = end.accelerations = [0.0] * 6
    end.time_from_start = Duration(seconds=seconds).to_msg()
    return JointTrajectory(joint_names=names[::-1], points=[end])


def as_moveit_plans(start, end, seconds):
    """From the measured pose at time 0, at full acceleration and then braking, every 0.1 s."""
    message, way = JointTrajectory(joint_names=JOINTS), end - start
    message.header.frame_id = "world"
    for time in [*np.arange(0.0, seconds, 0.1), seconds]:
        is_braking, rate = time > seconds / 2, 4 / seconds**2
        edge, sign = (seconds - time, -1) if is_braking else (time, 1)
        point = JointTrajectoryPoint(
            positions=(start + way * (is_braking + sign * rate * edge**2 / 2)).tolist(),
            velocities=(way * rate * edge).tolist(),
            accelerations=(way * rate * sign).tolist(),
            time_from_start=Duration(seconds=time).to_msg(),
        )
        message.points.append(point)
    return message


@pytest.fixture
def arm(tmp_path):
    with Robot(tmp_path, "arm", lockstep()) as robot:
        yield robot


def start(robot):
    robot.start("simulator", "controller")
    robot.client.require("enable", True)


def test_the_arm_follows_the_topic_past_a_malformed_message(arm):
    start(arm)
    client, status, rows = arm.client, statuses(arm.client), []
    publisher = client.publisher("joint_trajectory", JointTrajectory)
    inbox = Inbox(client.node, Float64MultiArray, "samples", 10_000)

    def samples():
        rows.extend(inbox.take())
        label = rows[0].layout.dim[0].label
        return SampleLayout.from_label(label).unpack([row.data for row in rows])

    client.wait_until(lambda: rows.extend(inbox.take()) or rows, "a sample")
    publisher.publish(trajectory(1.5))
    publisher.publish(trajectory(1.0, names=[*JOINTS[:5], "flang"]))
    client.wait_until(lambda: samples().setpoint.any(axis=1).sum() > 250, "the end of the move")

    ticks, rest = samples(), 0 * POSE
    path = BPoly.from_derivatives([0, 1.5], [[rest, rest, rest], [POSE, rest, rest]])
    begin = ticks.time[ticks.setpoint.any(axis=1).argmax() - 1]
    wanted = path(np.clip(ticks.time - begin, 0, 1.5))
    assert np.abs(ticks.setpoint - wanted).max() < 1e-6
    assert np.abs(ticks.output - wanted).max() < 0.1 * np.abs(POSE).max()
    client.wait_until(lambda: "Did you mean 'flange'" in str(status().warnings), "the refusal")
    assert arm.processes.output("controller").count("'flang' is no joint") == 1
    assert status().fault == ""


class Goals:
    """A client of the action, which waits for each reply as MoveIt does."""

    def __init__(self, robot):
        reason = "control_msgs is not installed, so the action's server is not tested"
        self.kind = pytest.importorskip("control_msgs.action", reason=reason).FollowJointTrajectory
        start(robot)
        self._client, self.feedback = robot.client, []
        self.action = ActionClient(robot.client.node, self.kind, "follow_joint_trajectory")
        robot.client.wait_until(self.action.server_is_ready, "the action")

    def wait(self, future):
        self._client.wait_until(future.done, "a reply of the action")
        return future.result()

    def send(self, message, **fields):
        goal = self.kind.Goal(trajectory=message, **fields)
        self.feedback = feedback = []
        return self.wait(self.action.send_goal_async(goal, lambda m: feedback.append(m.feedback)))

    def begin(self, pose=POSE):
        """Return a goal that is under way, and would take an hour."""
        handle = self.send(trajectory(3600.0, pose))
        self._client.wait_until(lambda: self.feedback, "feedback")
        return handle

    def end(self, handle):
        reply = self.wait(handle.get_result_async())
        return reply.status, reply.result.error_code, reply.result.error_string


def test_the_action_succeeds_refuses_replaces_cancels_and_aborts(arm):
    goals, aborted = Goals(arm), GoalStatus.STATUS_ABORTED
    codes = goals.kind.Result
    from control_msgs.msg import JointTolerance

    assert goals.end(goals.send(trajectory(1.5)))[:2] == (GoalStatus.STATUS_SUCCEEDED, 0)
    last = goals.feedback[-1]
    assert last.joint_names == JOINTS[::-1]
    assert last.actual.positions == pytest.approx(POSE[::-1], abs=0.02)
    difference = np.subtract(last.desired.positions, last.actual.positions)
    assert last.error.positions == pytest.approx(difference)

    first = goals.begin(-POSE)
    status, code, text = goals.end(goals.send(trajectory(1.0, names=[*JOINTS[:5], "flang"])))
    assert (status, code) == (aborted, codes.INVALID_JOINTS)
    assert "Did you mean 'flange'" in text
    second = goals.begin(-POSE)
    assert goals.end(first) == (aborted, codes.INVALID_GOAL, "A new trajectory replaced it.")
    assert goals.wait(second.cancel_goal_async()).goals_canceling
    assert goals.end(second)[0] == GoalStatus.STATUS_CANCELED
    assert np.ptp(next_samples(arm.client, 200).setpoint[100:], axis=0).max() == 0

    tight = [JointTolerance(name="waist", position=1e-4)]
    status, code, text = goals.end(goals.send(trajectory(1.5, -POSE), path_tolerance=tight))
    assert (status, code) == (aborted, codes.PATH_TOLERANCE_VIOLATED)
    assert "waist" in text
    tight = [JointTolerance(name="waist", position=1e-9)]
    handle = goals.send(
        trajectory(1.0), goal_tolerance=tight, goal_time_tolerance=Duration(seconds=0.2).to_msg()
    )
    assert goals.end(handle)[:2] == (aborted, codes.GOAL_TOLERANCE_VIOLATED)

    stop, handle = arm.client.publisher("emergency_stop", Bool), goals.begin()
    stop.publish(Bool(data=True))
    for each in (handle, None):
        status, code, text = goals.end(each or goals.send(trajectory(1.0)))
        assert (status, code) == (aborted, codes.INVALID_GOAL)
        assert "emergency stop" in text


def test_plans_like_moveits_arrive_in_the_time_that_it_allows(arm):
    goals = Goals(arm)
    for end, seconds in ((POSE, 1.503), (-POSE, 2.26)):
        here = next_samples(arm.client, 1).output[0]
        handle = goals.send(as_moveit_plans(here, end, seconds))
        assert handle.accepted
        assert goals.end(handle) == (GoalStatus.STATUS_SUCCEEDED, 0, "The goal was reached.")
        last = goals.feedback[-1]
        assert last.actual.positions == pytest.approx(end, abs=0.02)
        assert (
            Duration.from_msg(last.desired.time_from_start).nanoseconds / 1e9 < 1.1 * seconds + 0.5
        )
    handle = goals.send(as_moveit_plans(-POSE, POSE, 40.0))
    assert goals.wait(handle.cancel_goal_async()).goals_canceling
    assert goals.end(handle)[0] == GoalStatus.STATUS_CANCELED


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_action_aborts_its_goal_and_ends_with_the_controller(arm, number):
    goals = Goals(arm)
    result = goals.begin().get_result_async()
    assert arm.stop("controller", number) == (0 if number == signal.SIGINT else -number)
    assert goals.wait(result).status == GoalStatus.STATUS_ABORTED
    arm.client.wait_until(lambda: not goals.action.server_is_ready(), "the server's end")
    assert "Traceback" not in arm.processes.output("controller")
