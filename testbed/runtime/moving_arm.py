"""The fleet's arm on new moves, under a ``Controller`` and under the node, for timing both."""

import time
from collections import deque

import numpy as np

from ddlqg_ros import Controller, synthesize
from ddlqg_ros.law.gains_file import save_gains
from testbed.machines.arm import Arm
from testbed.machines.following import new_moves

REACH = 0.4
# MoveIt's planners give a point every so many seconds.
SPACING = 0.1


class MovingArm:
    """The arm at a control rate, with gains from a minute's log. Its delay keeps its seconds."""

    def __init__(self, rate):
        timing = {"dt": 1 / rate, "delay": round(rate * Arm.dt * Arm.delay)}
        self.robot = robot = type("Arm", (Arm,), timing)(0)
        self.gains = synthesize(robot.record(), **robot.goal).gains
        assert self.gains.tracking.loads.terms, "These gains have no loads."
        self.script = new_moves(robot, REACH)

    def step_times(self):
        """Return the seconds that each ``step`` takes along the moves, in closed loop."""
        robot, times = self.robot, []
        controller = Controller(self.gains)
        controller.follow(
            robot.dt * np.arange(len(self.script.offset)), robot.home + self.script.offset
        )

        def law(y, *_):
            start = time.perf_counter()
            command = controller.step(y)
            times.append(time.perf_counter() - start)
            return command

        assert not robot.run(law, self.script, robot.rng("timing")).fell
        return np.array(times)[self.script.scored]

    def config(self, folder):
        """Save the gains, and return the config of a node that runs them on its timer."""
        robot, path = self.robot, folder / "gains.yaml"
        save_gains(self.gains, path)
        values = {
            "rate": 1 / robot.dt,
            "inputs": list(robot.inputs),
            "outputs": list(robot.outputs),
            "controller.gains": str(path),
            "controller.tick": "timer",
            "faults.overrun": "continue",
            "faults.sensor_timeout": 5.0,
        }
        for index, (torque, joint) in enumerate(zip(robot.inputs, robot.outputs, strict=True)):
            values |= {
                f"signals.{torque}.source": f"commands:data[{index}]",
                f"signals.{torque}.min": float(robot.low[index]),
                f"signals.{torque}.max": float(robot.high[index]),
                f"signals.{torque}.safe": float(robot.rest_input[index]),
                f"signals.{joint}.source": f"joint_states:position[{joint}]",
                f"signals.{joint}.setpoint": float(robot.home[index]),
            }
        return values

    def play(self, stand):
        """Be the arm for a node, a period for each command, and send it the moves.

        Returns the times of the commands from then on.
        """
        from rclpy.duration import Duration
        from std_msgs.msg import Float64MultiArray
        from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

        robot, client = self.robot, stand.client
        step, pending = robot.plant(False), deque([robot.rest_input] * robot.delay)
        poses = robot.home + self.script.offset
        visited = []

        def answer(command):
            stand.publish_sensors(None)
            pending.append(command.data)
            stand.position = step(pending.popleft(), 0.0).tolist()
            stand.send_sensors()
            visited.append(stand.position)

        every = round(SPACING / robot.dt)
        poses = np.vstack([poses, np.tile(poses[-1], (2 * every, 1))])
        speeds = np.gradient(poses, robot.dt, axis=0)
        message = JointTrajectory(joint_names=stand.joints)
        message.points = [
            JointTrajectoryPoint(
                positions=poses[tick].tolist(),
                velocities=speeds[tick].tolist(),
                time_from_start=Duration(seconds=tick * robot.dt).to_msg(),
            )
            for tick in range(every, len(poses), every)
        ]
        stand.position = robot.home.tolist()
        stand.publish_sensors(1 / robot.dt)
        client.node.create_subscription(Float64MultiArray, "commands", answer, 100)
        publisher = client.publisher("joint_trajectory", JointTrajectory)
        commands = stand.record_long("commands", Float64MultiArray)
        client.require("enable", True)
        stand.pause(1.0)
        start, end = time.time(), len(visited) + len(poses)
        publisher.publish(message)
        client.wait_until(lambda: len(visited) > end, "the end of the moves", 120)
        status = stand.status()
        assert not status.fault, f"{status.fault_message} Use chrt, on an idle computer."
        assert np.abs(visited[-1] - poses[-1]).max() < robot.max_error.max(), status.warnings
        return np.array([sent for sent, _ in commands() if sent > start])
