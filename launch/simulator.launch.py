"""Every node, on the simulated plant that the config names."""

from launch import LaunchDescription

from ddlqg_ros.nodes.launching import arguments, nodes


def generate_launch_description() -> LaunchDescription:
    """Describe the launch."""
    return LaunchDescription(
        [
            *arguments(plant="cartpole"),
            nodes("simulator", "controller", "watchdog", "collector", "synthesizer"),
        ]
    )
