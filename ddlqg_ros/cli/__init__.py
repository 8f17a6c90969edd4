"""The ``ddlqg`` command.

Each module here whose name has no leading underscore is a subcommand. Its docstring is its help,
``add_arguments(parser)`` declares its flags, and ``run(arguments)`` returns the exit status. It
imports solvers, plots and ROS inside ``run``, so that every other subcommand works without them.
"""

import argparse
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from ddlqg_ros import __version__
from ddlqg_ros.cli._output import BAD_INPUT, INTERRUPTED, print_json
from ddlqg_ros.errors import DdlqgError


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the command and all its subcommands."""
    parser = argparse.ArgumentParser(
        prog="ddlqg", description="Design, check and run LQG controllers from recorded data."
    )
    parser.add_argument("--version", action="version", version=f"ddlqg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = import_module(f"{__name__}.{found.name}")
            text = module.__doc__ or ""
            command = commands.add_parser(found.name, help=text.splitlines()[0], description=text)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand, and turn any error of the user's into one message."""
    arguments = build_parser().parse_args(argv)
    try:
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as under `| head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        print("ddlqg: interrupted", file=sys.stderr)
        return INTERRUPTED
    except DdlqgError as error:
        problem = error
    except ModuleNotFoundError as error:
        problem = DdlqgError(
            f"'ddlqg {arguments.command}' needs the Python package {error.name!r}.",
            "Source your ROS distribution, or install it as docs/install.md describes.",
        )
    print(f"ddlqg: {problem}", file=sys.stderr)
    if getattr(arguments, "json", False):
        print_json({"error": problem.cause, "remedy": problem.remedy})
    return BAD_INPUT
