"""Tune a running robot: preflight, recording, design, verdict and trial.

The controller, the collector and the synthesizer must be running. It asks before anything moves.
If an automatic experiment's log lacks something, it offers a second one and designs from both.
The exit status is 3 if the design is rejected or the trial rolls it back.
"""

import argparse
import sys
from contextlib import closing
from pathlib import Path

from ddlqg_ros.cli._output import REJECTED, USABLE, add_json_flag, print_json, show_progress
from ddlqg_ros.errors import SettingError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("--namespace", default="", help="the robot's ROS namespace")
    parser.add_argument("--yes", action="store_true", help="move the robot without asking")
    parser.add_argument(
        "--trajectory",
        type=Path,
        metavar="FILE",
        help="the moves of the trial, as a JointTrajectory in YAML or a CSV file "
        "(default: through the ranges to explore)",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="how long to wait for a node (default: %(default)g)",
    )
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    """Walk through the job."""
    from ddlqg_ros.nodes.clients.client import Client
    from ddlqg_ros.nodes.clients.tune import GuidedJob

    if not arguments.timeout > 0:
        raise SettingError(f"--timeout is {arguments.timeout:g}.", "Give seconds, above zero.")
    with closing(Client(arguments.namespace, patience=arguments.timeout)) as client:
        job = GuidedJob(client, show_progress, _agree if arguments.yes else _ask)
        result = job.run(arguments.trajectory)
    if arguments.json:
        print_json(result)
    elif result["outcome"] == "kept":
        print(f"The new gains run, and are saved in {result['gains']}. `rollback` undoes this.")
    return REJECTED if result["outcome"] in ("rejected", "rolled_back") else USABLE


def _agree(question: str) -> bool:
    show_progress(f"{question} yes")
    return True


def _ask(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    reply = sys.stdin.readline()
    if not reply:
        show_progress("")
        raise SettingError("There is no one to answer.", "Run this in a terminal, or pass --yes.")
    return reply.strip().lower() in ("y", "yes")
