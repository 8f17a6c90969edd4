"""Run the whole job on a simulated plant, over real ROS 2 nodes.

It records an experiment, designs a controller from the bag, loads it, and measures it against the
baseline. The nodes run in a DDS domain of their own, so a robot on your network is never touched.
"""

import argparse
from pathlib import Path
from typing import Any

from ddlqg_ros.cli._output import REJECTED, USABLE, add_json_flag, print_json, show_progress
from ddlqg_ros.settings.examples import example_config

_COSTS = {"baseline_cost": "baseline", "cost": "learned", "optimal_cost": "true model's LQG"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "--plant",
        default="cartpole",
        metavar="NAME",
        help="cartpole (the default), arm, reactor, target, or another example under config/",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("ddlqg_demo"),
        metavar="DIR",
        help="where the bag, the gains, the report and the plot go (default: %(default)s)",
    )
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run the demo, and print what it measured."""
    config = example_config(arguments.plant)

    from ddlqg_ros.nodes.clients.demo import run_demo

    result = run_demo(config, arguments.out, show_progress)
    if arguments.json:
        print_json(result)
    else:
        _print_result(result)
    return REJECTED if result["verdict"] == "rejected" else USABLE


def _print_result(result: dict[str, Any]) -> None:
    print(f"\nVerdict: {result['verdict']}")
    for reason in result["reasons"]:
        print(f"  {reason}")
    print("\nMean cost under the same disturbances (lower is better):")
    for key, name in _COSTS.items():
        if result[key] is not None:
            print(f"  {name:<18}{result[key]:.4g}")
    if result["tracking_error"] is not None:
        print("\nRMS error on a new move:")
        print(f"  {'baseline':<18}{result['baseline_tracking_error']:.3g}")
        print(f"  {'learned':<18}{result['tracking_error']:.3g}")
    print()
    for key in ("bag", "gains", "report", "plot"):
        if result[key] is not None:
            print(f"{key + ':':<8}{result[key]}")
