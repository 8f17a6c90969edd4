"""The rules of the topic and the action, on messages that rosbags serializes."""

import functools
import socket
import threading
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.interpolate import BPoly

from ddlqg_ros.errors import DataError, SettingError
from ddlqg_ros.runtime.trajectories.channel import Channel
from ddlqg_ros.runtime.trajectories.follower import Follower
from ddlqg_ros.runtime.trajectories.goal import Code, Feedback, Goal, Result, Tolerance
from ddlqg_ros.runtime.trajectories.message import read_trajectory
from testbed.runtime.rig import Rig, model_gains, random_model

STORE = get_typestore(Stores.ROS2_JAZZY)
DT = 0.01
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["u1", "u2"],
    "outputs": ["hip", "knee_angle"],
    "signals.hip.source": "joint_states:position[hip]",
    "signals.knee_angle.source": "joint_states:position[knee]",
    "signals.knee_angle.scale": -2.0,
    "signals.knee_angle.offset": 0.5,
    "signals.knee_angle.setpoint": 0.5,
    "signals.knee_angle.max": 2.0,
    "baseline.kp": [400.0, 400.0],
    "baseline.kd": [30.0, 30.0],
}


def message(points, names=("hip", "knee"), stamp=0.0, little_endian=True):
    """Serialize points that are each a time, positions, velocities, accelerations and effort."""

    def make(kind, *values):
        return STORE.types[kind.replace("/", "/msg/")](*values)

    def split(seconds):
        return divmod(round(seconds * 1e9), 10**9)

    rows = [
        make(
            "trajectory_msgs/JointTrajectoryPoint",
            *(np.array(field, float) for field in [*fields, [], [], [], []][:4]),
            make("builtin_interfaces/Duration", *split(time)),
        )
        for time, *fields in points
    ]
    header = make("std_msgs/Header", make("builtin_interfaces/Time", *split(stamp)), "base")
    whole = make("trajectory_msgs/JointTrajectory", header, list(names), rows)
    return bytes(STORE.serialize_cdr(whole, whole.__msgtype__, little_endian=little_endian))


class Leg:
    """Two unit masses, as the outputs see them. The hip cannot pass ``wall``."""

    def __init__(self):
        self.position, self.speed, self.wall = np.array([0.0, 0.5]), np.zeros(2), np.inf

    def measure(self):
        return self.position.copy()

    def step(self, command):
        self.speed += DT * command
        self.position += DT * self.speed
        if self.position[0] > self.wall:
            self.position[0], self.speed[0] = self.wall, 0.0


class Stand(Rig):
    """The leg under its baseline, at the ROS time 100 s."""

    def __init__(self, folder, changes=None):
        super().__init__(CONFIG | (changes or {}), Leg(), folder)
        self.replies, self.log, self.jobs = [], [], []
        self.follower = Follower(self.supervisor, self.replies.append, self.log.append, self.submit)
        self.time = 100.0 - 2 * DT
        self.start().tick()

    def tick(self, *faults):
        values = super().tick(*faults)
        self.follower.finish_tick(self.time)
        return values

    def submit(self, *call):
        self.jobs.append((Future(), *call))
        return self.jobs[-1][0]

    def work(self):
        """Do what the other thread was given last."""
        future, function, *arguments = self.jobs.pop()
        try:
            future.set_result(function(*arguments))
        except DataError as error:
            future.set_exception(error)

    def send(self, points, goal_id=b"a", names=("hip", "knee"), stamp=0.0, **tolerances):
        self.follower.take(Goal(message(points, names, stamp), goal_id, **tolerances))

    def feedback(self):
        return [reply for reply in self.replies if isinstance(reply, Feedback)]

    def result(self, goal_id=b"a"):
        found = [r for r in self.replies if isinstance(r, Result) and r.id == goal_id]
        assert len(found) <= 1
        return found[0] if found else None


@pytest.fixture
def stand(tmp_path):
    return Stand(tmp_path)


REST = [0.0, 0.0]
MOVE = [(1.0, [0.4, 0.2], REST, REST)]


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("names", [["a"], ["abcd", "e"], ["a", "b", "cdefg"]])
@pytest.mark.parametrize("orders", [1, 2, 3])
@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_message_is_read_as_it_was_written(little_endian, names, orders, count):
    motion = np.random.default_rng(0).normal(size=(orders, count, len(names)))
    times = 0.75 * np.arange(count) - 0.5
    data = message(zip(times, *motion, strict=True), names, 12.25, little_endian)
    path = read_trajectory(data)
    assert (path.stamp, list(path.names)) == (12.25, names)
    assert path.times == pytest.approx(times)
    assert np.array_equal(path.motion, motion)


def test_a_message_that_is_cut_short_is_refused(stand):
    data = message([(time, REST, REST) for time in (1, 2, 3, 4)])
    for size in range(len(data)):
        stand.follower.take(Goal(data[:size]))
    assert len(stand.log) == len(data)
    assert all("not a JointTrajectory" in line for line in stand.log)


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_the_path_is_straight_cubic_or_quintic_by_what_is_given(stand, orders):
    knots = np.array([[REST] * 3, [[0.2, -0.1], [0.3, 0.1], [0.5, 0]], [[0.3, 0.2], REST, REST]])
    times, knots = [0.0, 0.73, 1.5], knots[:, :orders]
    stand.send(
        [(time, *knot) for time, knot in zip(times, knots, strict=True)], names=["knee", "hip"]
    )
    stand.run(2.5)
    path = BPoly.from_derivatives(times, knots)
    feedback = [each for each in stand.feedback() if each.elapsed < 1.49]
    assert [each.elapsed for each in feedback] == pytest.approx(np.arange(0, 1.49, 0.05))
    for each in feedback:
        assert each.names == ("knee", "hip")
        expected = [path(each.elapsed, order) for order in range(3)]
        np.testing.assert_allclose(each.desired, expected, atol=1e-9)
    assert stand.result().code == Code.SUCCESSFUL
    assert stand.plant.position == pytest.approx([0.2, 0.5 - 2 * 0.3], abs=1e-4)


def test_an_outputs_own_name_takes_its_own_unit(stand):
    stand.send(MOVE, names=["hip", "knee_angle"])
    assert stand.run(2.0)[0][-1] == pytest.approx([0.4, 0.2], abs=1e-4)


def test_the_feedback_has_the_joints_errors(stand):
    stand.send(MOVE)
    outputs, _ = stand.run(0.51)
    joints = (outputs - [0, 0.5]) / [1, -2]
    last = stand.feedback()[-1]
    position, velocity = np.subtract(last.desired[:2], last.error)
    assert last.time == pytest.approx(100.51)
    assert position == pytest.approx(joints[-1])
    assert velocity == pytest.approx((stand.plant.measure() - outputs[-2]) / [1, -2] / 2 / DT, 0.05)


@pytest.mark.parametrize(("stamp", "end"), [(0.0, 102.01), (99.5, 101.5), (100.75, 102.75)])
def test_the_stamp_says_when_it_starts(stand, stamp, end):
    stand.send([(0.2, REST), (2.0, [0.4, 0.0])], stamp=stamp)
    stand.run(1.4)
    last = stand.feedback()[-1]
    position, speed = last.desired[0][0], last.desired[1][0]
    assert last.time + (0.4 - position) / speed == pytest.approx(end)


def test_a_single_point_at_time_zero_is_reached(stand):
    stand.send([(0.0, [0.01, 0.0])])
    assert stand.run(1.0)[0][-1] == pytest.approx([0.01, 0.5], abs=1e-5)
    assert stand.result().code == Code.SUCCESSFUL


THREE = [(1, REST, REST), (2, REST, REST), (3, REST, REST)]
REFUSALS = {
    "no points": (Code.INVALID_GOAL, {"points": []}),
    "names no joints": (Code.INVALID_JOINTS, {"names": []}),
    "Did you mean 'knee'": (Code.INVALID_JOINTS, {"names": ["hip", "kne"]}),
    "'hip' twice": (Code.INVALID_JOINTS, {"names": ["hip", "hip"]}),
    "'knee_angle' twice": (Code.INVALID_JOINTS, {"names": ["knee", "knee_angle"]}),
    "lacks knee.": (Code.INVALID_JOINTS, {"names": ["hip"], "points": [(1, [0])]}),
    "Point 0 has 0 positions": (Code.INVALID_GOAL, {"points": [(1, [], REST)]}),
    "Point 1 has 3 positions": (Code.INVALID_GOAL, {"points": [(1, REST), (2, [0, 0, 0])]}),
    "Point 3 has 1 velocities": (Code.INVALID_GOAL, {"points": [*THREE, (4, REST, [0])]}),
    "Point 3 has 0 velocities": (Code.INVALID_GOAL, {"points": [*THREE, (4, REST), (5, REST)]}),
    "Point 3 has an effort": (Code.INVALID_GOAL, {"points": [*THREE, (4, REST, REST, [], REST)]}),
    "Point 1 has the positions": (Code.INVALID_GOAL, {"points": [(1, REST), (2, [0, np.nan])]}),
    "has the velocities [inf": (Code.INVALID_GOAL, {"points": [(1, REST, [np.inf, 0])]}),
    "Point 3 is at 3 s": (Code.INVALID_GOAL, {"points": [*THREE, THREE[-1]]}),
    "knee ends with a velocity": (Code.INVALID_GOAL, {"points": [(1, REST, [0, 0.01])]}),
    "ended 9.3 s ago": (Code.OLD_HEADER_TIMESTAMP, {"stamp": 90.0}),
    "ahead of the controller's clock": (Code.INVALID_GOAL, {"stamp": 1.8e9}),
    "at most 300:": (Code.INVALID_GOAL, {"names": ["a"] * 400, "points": [(1, REST)] * 301}),
    "knee_angle has a point at 2.5": (Code.INVALID_GOAL, {"points": [(1, [0, -1])]}),
    "multi_dof": (Code.INVALID_GOAL, {"is_multi_dof": True}),
    "for 'toe'": (Code.INVALID_JOINTS, {"path_tolerance": [Tolerance("toe", 0.1)]}),
    "of hip is -2": (Code.INVALID_GOAL, {"goal_tolerance": [Tolerance("hip", -2)]}),
    "goal_time_tolerance is -0.5": (Code.INVALID_GOAL, {"goal_time_tolerance": -0.5}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_malformed_one_is_refused_with_its_cause_and_the_running_one_goes_on(stand, cause):
    code, changes = REFUSALS[cause]
    stand.send(MOVE)
    stand.run(0.3)
    stand.send(**{"points": MOVE, "goal_id": b"b"} | changes)
    assert stand.result(b"b").code == code
    assert cause in stand.result(b"b").message
    assert cause in stand.log[-1]
    assert stand.log[-1] in stand.supervisor.status().warnings
    assert stand.run(1.0)[0][-1] == pytest.approx([0.4, 0.1], abs=1e-3)
    assert stand.result().code == Code.SUCCESSFUL
    stand.send(MOVE, b"c")
    assert stand.log[-1] not in stand.supervisor.status().warnings


def test_a_disabled_controller_refuses_and_does_not_move_later(stand):
    stand.supervisor.enable(False)
    stand.send(MOVE)
    assert stand.result().code == Code.INVALID_GOAL
    assert "Call enable" in stand.result().message
    stand.supervisor.enable(True)
    assert stand.run(1.0)[0][-1] == pytest.approx([0.0, 0.5])


@pytest.mark.parametrize("goal_id", [b"b", b""], ids=["goal", "topic"])
def test_a_new_one_replaces_the_old_which_aborts(stand, goal_id):
    stand.send(MOVE)
    stand.run(0.5)
    stand.send([(1.0, [-0.1, 0.0], REST)], goal_id)
    assert stand.result().code == Code.INVALID_GOAL
    assert "replaced" in stand.result().message
    stand.follower.cancel(b"a")
    assert stand.run(2.0)[0][-1] == pytest.approx([-0.1, 0.5], abs=1e-4)
    assert {reply.id for reply in stand.replies} == {b"a", goal_id} - {b""}


def test_a_joint_that_new_gains_do_not_track_stays_where_the_trajectory_ended(stand):
    stand.send(MOVE)
    stand.run(0.3)
    knee = stand.loop.switcher.baseline.target[1]
    gains = model_gains(random_model(2, 2, 2), DT, stand.config)
    stand.supervisor.propose(replace(gains, steady_output=np.diag([1.0, 0.0])))
    stand.supervisor.accept()
    stand.supervisor.use_baseline(True)
    assert stand.run(1.0)[0][-1, 1] == pytest.approx(knee, abs=1e-3)
    assert "track other outputs" in stand.result().message


def test_a_cancel_holds_the_position(stand):
    stand.send(MOVE)
    reached = stand.run(0.5)[0][-1]
    stand.follower.cancel(b"a")
    assert stand.result().is_cancelled
    assert stand.run(2.0)[0][-1] == pytest.approx(reached, abs=0.1)
    assert np.abs(stand.plant.speed).max() < 1e-6


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda stand: stand.loop.emergency_stop(True),
        lambda stand: stand.supervisor.enable(False),
        lambda stand: stand.references.take_setpoint([0.0, 0.5], stand.time),
    ],
    ids=["emergency stop", "disable", "setpoint"],
)
@pytest.mark.parametrize("seconds", [0.5, 1.5], ids=["on the way", "after the end"])
def test_a_stop_or_a_setpoint_aborts_the_goal_without_a_tick(stand, interrupt, seconds):
    stand.plant.wall = 0.3
    stand.send(MOVE, goal_tolerance=[Tolerance("hip", 0.01)])
    stand.run(seconds)
    assert stand.result() is None
    interrupt(stand)
    stand.follower.check()
    assert stand.result().code == Code.INVALID_GOAL


PATH, GOAL = Code.PATH_TOLERANCE_VIOLATED, Code.GOAL_TOLERANCE_VIOLATED
ARRIVAL = {"trajectory.goal_tolerance": [0.05, 0.0], "trajectory.goal_time": 0.5}


@pytest.mark.parametrize(
    ("config", "stated", "code", "seconds"),
    [
        ({}, {}, Code.SUCCESSFUL, 1.0),
        ({"trajectory.path_tolerance": 0.1}, {}, PATH, 0.64),
        ({"trajectory.path_tolerance": 0.1}, {"path_tolerance": [Tolerance("hip")]}, PATH, 0.64),
        ({"trajectory.path_tolerance": 0.1}, {"path_tolerance": [Tolerance("hip", -1)]}, 0, 1.0),
        ({}, {"path_tolerance": [Tolerance("hip", 0.1)]}, PATH, 0.64),
        ({}, {"path_tolerance": [Tolerance("hip", 0, 0.5)]}, PATH, 0.55),
        ({}, {"path_tolerance": [Tolerance("knee", 0.1)]}, Code.SUCCESSFUL, 1.0),
        (ARRIVAL, {}, GOAL, 1.5),
        (ARRIVAL, {"goal_time_tolerance": 0.2}, GOAL, 1.2),
        (ARRIVAL, {"goal_time_tolerance": -1.0}, None, 2.0),
        (ARRIVAL, {"goal_tolerance": [Tolerance("hip", 0.3)]}, Code.SUCCESSFUL, 1.0),
        (ARRIVAL, {"goal_tolerance": [Tolerance("hip", -1)]}, Code.SUCCESSFUL, 1.0),
    ],
)
def test_the_tolerances_judge_a_joint_that_meets_a_wall(tmp_path, config, stated, code, seconds):
    stand = Stand(tmp_path, config)
    stand.plant.wall = 0.2
    stand.send([(1.0, [0.4, 0.0], REST, REST)], **stated)
    while stand.result() is None and stand.time < 102:
        stand.tick()
    assert (stand.result() and stand.result().code) == code
    assert stand.time - 100 == pytest.approx(seconds, abs=0.04)
    if code in (PATH, GOAL):
        assert "of hip is off by" in stand.result().message
        assert stand.result().message in stand.log[-1]
        assert np.abs(stand.run(1.0)[1][-1]).max() < 1  # It no longer pushes against the wall.


def test_it_has_arrived_only_once_it_has_stopped(tmp_path):
    stand = Stand(tmp_path, {"baseline.kp": [25.0, 25.0], "baseline.kd": [2.0, 2.0]})
    stand.send([(0.5, [0.4, 0.0])])
    stand.run(0.7)
    assert stand.result() is None
    while stand.result() is None and stand.time < 110:
        stand.tick()
    assert stand.result().code == Code.SUCCESSFUL


def test_one_that_is_slowed_down_says_so(tmp_path):
    stand = Stand(tmp_path, {"signals.hip.max_speed": 0.25, "trajectory.goal_time": 0.5})
    stand.send(MOVE)
    assert "slowed from 1 s to" in stand.log[-1]
    assert stand.log[-1] in stand.supervisor.status().warnings
    stand.run(4.0)
    assert max(abs(each.desired[1][0]) for each in stand.feedback()) < 0.2501
    assert stand.result().code == Code.SUCCESSFUL
    assert stand.log[-1] in stand.result().message


@functools.cache
def long_goal(stamp=0.0, knee=0.0):
    """Too many points to plan at once: after a pause, the hip goes from 0.4 to 0 in a second."""
    path = BPoly.from_derivatives([1, 2], [[[0.4, knee], REST], [[0.0, knee], REST]])
    times = np.linspace(1, 2, 1601)
    return Goal(message(zip(times, path(times), path(times, 1), strict=True), stamp=stamp), b"b")


@pytest.mark.parametrize("stamp", [0.0, 100.5])
@pytest.mark.parametrize("seconds", [0.05, 0.3], ids=["in time", "late"])
def test_a_long_one_is_planned_while_the_running_one_goes_on(tmp_path, stamp, seconds):
    stand = Stand(tmp_path, {"signals.hip.max_speed": 2.0, "signals.hip.max_acceleration": 20.0})
    stand.send([(1.5, [0.4, 0.0], REST, REST)])
    stand.run(0.2)
    stand.follower.take(long_goal(stamp))
    targets = []
    for tick in range(400):
        if stand.jobs and tick >= seconds / DT:
            assert stand.result() is None
            stand.work()
        stand.tick()
        targets.append(stand.supervisor.switcher.course.target[0])
    assert "replaced" in stand.result().message
    assert stand.result(b"b").code == Code.SUCCESSFUL
    assert stand.log == []
    assert np.abs(np.diff(targets, 2)).max() < 3 * DT**2  # It leaves from the motion, unbroken.
    halfway = 100.21 + DT * np.flatnonzero(np.array(targets) > 0.2 - 1e-6)[-1]
    begin = next(each.time for each in stand.feedback() if each.id == b"b")
    assert halfway == pytest.approx((stamp or begin) + 1.5)


def test_a_long_one_leaves_from_rest_once_another_thread_has_planned_it(stand):
    replies, goal = [], long_goal()
    follower = Follower(stand.supervisor, replies.append, stand.log.append)
    follower.take(goal)
    while not replies:
        stand.tick()
        follower.finish_tick(stand.time)
    assert (replies[0].elapsed, replies[0].desired[0]) == (0.0, [0.0, 0.0])


@pytest.mark.parametrize(
    ("cause", "end"),
    [
        ("cancelled", lambda stand: stand.follower.cancel(b"b")),
        ("replaced", lambda stand: stand.send([(0.1, REST)])),
        ("setpoint came", lambda stand: stand.references.take_setpoint([0.0, 0.5], stand.time)),
        ("A stop", lambda stand: [stand.supervisor.enable(on) for on in (False, True)]),
    ],
)
def test_a_long_one_that_is_ended_while_it_is_planned_never_begins(stand, cause, end):
    stand.follower.take(long_goal())
    stand.work()
    end(stand)
    assert np.abs(stand.run(0.5)[0][:, 0]).max() < 1e-9
    assert cause in stand.result(b"b").message


def test_a_long_one_outlives_the_cancelled_one_before_it(stand):
    stand.send(MOVE)
    stand.run(0.3)
    stand.follower.take(long_goal())
    stand.follower.cancel(b"a")
    for _ in range(7):
        if stand.jobs:
            stand.work()
        stand.run(0.5)
    assert stand.result().is_cancelled
    assert stand.result(b"b").code == Code.SUCCESSFUL


def test_a_long_one_that_the_planner_refuses_leaves_the_running_one(stand):
    stand.send(MOVE)
    stand.follower.take(long_goal(knee=-1.0))
    stand.work()
    stand.run(1.3)
    assert "knee_angle has a point at 2.5" in stand.result(b"b").message
    assert stand.result().code == Code.SUCCESSFUL


def test_tolerances_of_the_wrong_count_fail_at_the_start(tmp_path):
    with pytest.raises(SettingError, match=r"trajectory\.goal_tolerance"):
        Stand(tmp_path, {"trajectory.goal_tolerance": [0.1, 0.1, 0.1]})


def test_a_channel_never_waits_for_its_other_end_and_loses_nothing():
    ours, theirs = socket.socketpair()
    sender, values = Channel(ours.detach()), [bytes([number]) * 100_000 for number in range(30)]
    for value in values:  # Far more than the socket holds, and nothing reads yet.
        sender.send(value)
    woken = threading.Semaphore(0)
    receiver = Channel(theirs.detach(), woken.release)
    sender.close()
    while receiver.is_open:
        assert woken.acquire(timeout=60)
    assert list(receiver.take()) == values
