"""Every node, on `plant:=gazebo_cartpole` or `plant:=gazebo_arm`, with Gazebo's window."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, SetEnvironmentVariable
from launch.conditions import IfCondition
from launch.substitutions import EnvironmentVariable, LaunchConfiguration

from ddlqg_ros.nodes.launching import arguments, nodes


def generate_launch_description() -> LaunchDescription:
    """Describe the launch. The simulator node holds the Gazebo server."""
    return LaunchDescription(
        [
            *arguments(plant="gazebo_cartpole"),
            DeclareLaunchArgument("gui", default_value="true", description="Open the window."),
            SetEnvironmentVariable(
                "GZ_IP", EnvironmentVariable("GZ_IP", default_value="127.0.0.1")
            ),
            nodes("simulator", "controller", "watchdog", "collector", "synthesizer"),
            ExecuteProcess(
                cmd=["gz", "sim", "-g"], condition=IfCondition(LaunchConfiguration("gui"))
            ),
        ]
    )
