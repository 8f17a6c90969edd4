"""Every node, on a simulated example or, with `config:=FILE`, on your robot."""

from launch import Condition, LaunchDescription
from launch.actions import DeclareLaunchArgument

from ddlqg_ros.nodes.launching import SWITCH, arguments, nodes, wants_simulator


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return LaunchDescription(
        [
            *arguments(plant="cartpole"),
            DeclareLaunchArgument(
                "simulator",
                default_value="",
                choices=SWITCH,
                description="Start the simulator. If empty, only when no config is given.",
            ),
            nodes("simulator", condition=Condition(predicate=wants_simulator)),
            nodes("controller", "watchdog", "collector", "synthesizer"),
        ]
    )
