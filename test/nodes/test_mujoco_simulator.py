import numpy as np
import pytest
from harness import Robot

pytest.importorskip("mujoco")
Float64MultiArray = pytest.importorskip("std_msgs.msg").Float64MultiArray
JointState = pytest.importorskip("sensor_msgs.msg").JointState


def test_the_arm_obeys_its_position_drives_until_it_is_reset(tmp_path):
    changes = {"simulator.drive": "position", "simulator.joints": ["elbow", "waist"]}
    changes |= {"simulator.start": [0.2, 0.1], "simulator.load_noise": 0.1}
    with Robot(tmp_path, "arm", changes) as robot:
        robot.start("simulator")
        client = robot.client
        joints = client.listen("joint_states", JointState)
        commands = client.publisher("position_controller/commands", Float64MultiArray)

        def is_at(*driven):
            return joints and np.allclose(joints[-1].position, [*driven, 0, 0, 0, 0], atol=1e-4)

        client.wait_until(lambda: is_at(0.2, 0.1), "the arm at its start")
        message = Float64MultiArray(data=[-0.3, 0.5])
        client.wait_until(lambda: commands.publish(message) or is_at(-0.3, 0.5), "the goal")
        assert joints[-1].name == ["elbow", "waist", "shoulder", "forearm", "wrist", "flange"]
        assert len(joints[-1].velocity) == 6
        client.wait_until(
            lambda: client.require("simulator/reset") and is_at(0.2, 0.1), "the start again"
        )
