"""What may run on another computer: the collector and the synthesizer."""

from launch import LaunchDescription

from ddlqg_ros.nodes.launching import arguments, nodes


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return LaunchDescription([*arguments(), nodes("collector", "synthesizer")])
