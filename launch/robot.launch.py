"""What runs on the robot: the controller and its watchdog. It needs no solver."""

from launch import LaunchDescription

from ddlqg_ros.nodes.launching import arguments, nodes


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return LaunchDescription([*arguments(), nodes("controller", "watchdog")])
