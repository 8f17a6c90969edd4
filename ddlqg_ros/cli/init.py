"""Write a commented config from the running robot, or from a log.

Without LOG it listens to the robot for a moment, and publishes nothing. For a robot under
ros2_control it reads the joints' limits, the command's layout, the PID and the pose. Otherwise the
signals are guessed from their names, unless --input and --output give them.
"""

import argparse
import os
from dataclasses import replace
from typing import TYPE_CHECKING

from ddlqg_ros.cli._log_arguments import add_log_arguments, config_from, load_logs, read_options
from ddlqg_ros.cli._output import USABLE, show_progress
from ddlqg_ros.errors import FileError, SettingError, SignalError, suggest
from ddlqg_ros.files import write_atomically
from ddlqg_ros.settings.config import Config

if TYPE_CHECKING:
    from ddlqg_ros.description.robot import Graph
    from ddlqg_ros.description.sheet import Sheet
    from ddlqg_ros.logs.source import Stream

_ROBOT_FLAGS = {
    "urdf": ("FILE", "the joints' limits; else from the topic robot_description"),
    "controllers": ("FILE", "ros2_control's YAML file; else the running controllers are asked"),
    "controller": ("NAME", "the controller that takes the commands, if there are several"),
    "pid": ("FILE", "p, i and d under each joint's name; else from the controllers"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("log", nargs="?", metavar="LOG", help="a bag or a CSV file")
    parser.add_argument("--out", metavar="FILE", help="a new file to write; else it is printed")
    parser.add_argument(
        "--listen", type=float, default=3.0, metavar="S", help="seconds to listen to a live robot"
    )
    group = parser.add_argument_group("a running robot under ros2_control")
    for flag, (metavar, meaning) in _ROBOT_FLAGS.items():
        group.add_argument(f"--{flag}", metavar=metavar, help=meaning)
    add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the config."""
    if arguments.out and os.path.lexists(arguments.out):
        raise FileError(f"{arguments.out} exists.", "Choose a new file, so that no edits are lost.")
    flags = [flag for flag in _ROBOT_FLAGS if getattr(arguments, flag) is not None]
    if flags and (arguments.log or _names_signals(arguments)):
        raise SettingError(
            f"--{flags[0]} takes the signals and the pose from the running robot.",
            "Leave it out, or give no LOG, --config, --input, --output or --state.",
        )
    sheet = _from_log(arguments) if arguments.log else _from_robot(arguments, bool(flags))
    if arguments.out:
        write_atomically(arguments.out, sheet.text())
        show_progress(f"Wrote {arguments.out}.")
    else:
        print(sheet.text(), end="")
    for note in sheet.notes:
        show_progress(f"Note: {note}")
    if sheet.to_confirm:
        heading = "Confirm that the robot is free to move through these ranges, or edit `explore`:"
        show_progress("\n  ".join([heading, *sheet.to_confirm]))
    else:
        show_progress("Check the limits, the envelope and the safe commands before you run.")
    return USABLE


def _names_signals(arguments: argparse.Namespace) -> bool:
    return bool(arguments.config or arguments.input or arguments.output or arguments.state)


def _from_log(arguments: argparse.Namespace) -> "Sheet":
    import numpy as np

    from ddlqg_ros.logs.inspect.guess import guess_signals
    from ddlqg_ros.logs.inspect.overview import overview_of
    from ddlqg_ros.logs.inspect.starter_config import Draft, starter_config
    from ddlqg_ros.logs.source import Stream

    config = config_from(arguments)
    overview = overview_of(arguments.log, read_options(config, arguments))
    offered = [name for stream in overview.streams for name in stream.signals]
    guess = overview.inputs, overview.outputs
    if not all(guess):
        no_stamps = np.empty(0, np.int64)
        guess = guess_signals(
            [Stream(s.topic, s.type, no_stamps, s.signals) for s in overview.streams]
        )
        if all(guess) and not (config.inputs and config.outputs):
            show_progress("Note: The data does not tell the signals, so they are taken by name.")
    config = _completed(config, *guess, offered)
    logged = load_logs([arguments.log], config, arguments)[0]
    signals = (logged.inputs, logged.outputs, logged.states)
    used = {field for group in signals for signal in group for field in signal.fields}
    others = [name for name in offered if not any(name.endswith(field) for field in used)]
    draft = Draft(arguments.log, 1 / logged.dt, *signals, logged, config.time, others)
    return starter_config(draft)


def _from_robot(arguments: argparse.Namespace, is_described: bool) -> "Sheet":
    from ddlqg_ros.description.controllers import choose_drive, read_controllers
    from ddlqg_ros.description.draft import draft_config
    from ddlqg_ros.description.robot import Robot
    from ddlqg_ros.description.urdf import Urdf

    if not 0 < arguments.listen <= 600:
        raise SettingError(f"--listen cannot be {arguments.listen}.", "Give up to 600 seconds.")
    namespace = f"/{(arguments.namespace or '').strip('/')}".rstrip("/")
    if not arguments.config:
        arguments.namespace = None  # It picks the robot, and there are no sections to pick.
    config = config_from(arguments)
    urdf = None if arguments.urdf is None else Urdf.read(arguments.urdf)
    stated, tuned = (
        [] if path is None else read_controllers(path, namespace)
        for path in (arguments.controllers, arguments.pid)
    )

    from ddlqg_ros.nodes.clients.survey import survey_graph

    show_progress(f"Listening to the topics for {arguments.listen:g} s ...")
    streams, graph = survey_graph(arguments.listen, namespace)
    if not is_described and (_names_signals(arguments) or not graph.describes_a_robot()):
        return _from_topics(config, streams, graph, namespace if not arguments.config else "")
    drive = choose_drive(graph.controllers, stated, arguments.controller)
    urdf = urdf or graph.urdf_for(drive)
    return draft_config(Robot(graph, drive, urdf, (tuned, stated, graph.controllers), config.rate))


def _from_topics(
    config: Config, streams: "list[Stream]", graph: "Graph", namespace: str
) -> "Sheet":
    from ddlqg_ros.description.pace import pace_for
    from ddlqg_ros.logs.inspect.guess import guess_signals
    from ddlqg_ros.logs.inspect.overview import StreamSummary
    from ddlqg_ros.logs.inspect.starter_config import Draft, starter_config

    offered = {name: stream for stream in streams for name in stream.ranges}
    own = [stream for stream in streams if stream.name.startswith(f"{namespace}/")]
    config = _completed(config, *guess_signals(own, moving_only=False), list(offered))
    inputs, outputs, states = (
        [config.signal(name) for name in names]
        for names in (config.inputs, config.outputs, config.states)
    )
    measured = [f"/{f.lstrip('/')}" for signal in (*outputs, *states) for f in signal.fields]
    if silent := [field for field in measured if field not in offered]:
        raise SignalError(f"Nothing publishes {silent[0]!r}.", suggest(silent[0], offered))
    sensors = [offered[field] for field in measured]
    rates = [graph.rates.get(each.name) or StreamSummary.of(each, 0).rate for each in sensors]
    slowest = min(filter(None, rates), default=None)
    rate = config.rate or pace_for(sensors[0].name, slowest, None).rate
    used = {*measured, *(field for signal in inputs for field in signal.fields)}
    others = [name for name in offered if name not in used]
    return starter_config(Draft("the live topics", rate, inputs, outputs, states, others=others))


def _completed(config: Config, inputs: list[str], outputs: list[str], offered: list[str]) -> Config:
    """Fill in the guessed signals where none are named."""
    named = {*config.inputs, *config.outputs}
    config = replace(
        config,
        inputs=config.inputs or tuple(name for name in inputs if name not in named),
        outputs=config.outputs or tuple(name for name in outputs if name not in named),
    )
    for role in ("input", "output"):
        if not getattr(config, f"{role}s"):
            seen = ", ".join(offered[:12]) or "none; is the robot running, on this ROS_DOMAIN_ID?"
            raise SignalError(
                f"No signal looks like an {role}.", f"Name it with --{role}. Signals seen: {seen}"
            )
    return config
