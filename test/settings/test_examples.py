"""The shipped configs, and that the ros2_control ones agree with their other half."""

import pytest

from ddlqg_ros.errors import SettingError
from ddlqg_ros.files import read_yaml
from ddlqg_ros.settings.config import load_config
from ddlqg_ros.settings.examples import example_config, example_names, share_folder
from ddlqg_ros.signals.commands import CommandMap

FOLDER = share_folder() / "config" / "ros2_control"
CONTROLLERS = {
    name: section["ros__parameters"]
    for name, section in read_yaml(FOLDER / "controllers.yaml").items()
}


@pytest.mark.parametrize("name", example_names())
def test_an_example_simulates_the_plant_of_its_name(name):
    assert load_config(example_config(name)).simulator.plant == name


def test_a_misspelt_example_gets_a_suggestion():
    with pytest.raises(SettingError, match="Did you mean 'reactor'"):
        example_config("reaktor")


def command_types(config):
    return CommandMap([config.signal(name) for name in config.inputs]).types


@pytest.mark.parametrize("interface", ["effort", "velocity"])
def test_a_forward_config_commands_and_reads_each_joint_in_order(interface):
    config, theirs = (
        load_config(FOLDER / f"{interface}.yaml"),
        CONTROLLERS[f"{interface}_controller"],
    )
    topic = f"{interface}_controller/commands"
    assert theirs["interface_name"] == interface
    assert command_types(config) == {topic: "std_msgs/msg/Float64MultiArray"}
    assert [config.signal(name).fields for name in (*config.inputs, *config.outputs)] == [
        *((f"{topic}:data[{index}]",) for index in range(len(theirs["joints"]))),
        *((f"joint_states:position[{joint}]",) for joint in theirs["joints"]),
    ]
    assert CONTROLLERS["controller_manager"]["update_rate"] >= 5 * config.rate


def test_the_base_gets_stamped_twists_well_inside_its_timeout():
    config, theirs = load_config(FOLDER / "diff_drive.yaml"), CONTROLLERS["diff_drive_controller"]
    types = command_types(config)
    assert types == {"diff_drive_controller/cmd_vel": "geometry_msgs/msg/TwistStamped"}
    assert theirs["cmd_vel_timeout"] >= 5 / config.rate
    assert theirs["publish_rate"] >= 5 * config.rate
