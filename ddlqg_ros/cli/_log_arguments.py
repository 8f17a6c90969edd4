"""The flags that say how to read a log, which several subcommands share."""

import argparse
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ddlqg_ros.cli._output import show_progress
from ddlqg_ros.errors import SettingError
from ddlqg_ros.files import PathLike
from ddlqg_ros.logs.options import CLOCKS, DATE_ORDERS, DECIMAL_MARKS, TIME_UNITS, ReadOptions
from ddlqg_ros.settings.config import Config, load_config, other_namespaces

if TYPE_CHECKING:
    from ddlqg_ros.experiment import Experiment

_KEYWORDS = [field.name for field in fields(ReadOptions)]


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the signals, the config and the ways to read a log; not the log itself."""
    signals = parser.add_argument_group(
        "signals", "Each is /topic:field.path, a CSV column, or a name from the config."
    )
    for flag, meaning in (
        ("input", "the commands"),
        ("output", "the measurements"),
        ("state", "the full state, if it was logged"),
        ("excitation", "the test signal that was added to each input, or 'none'"),
    ):
        signals.add_argument(f"--{flag}", nargs="+", action="extend", metavar="SIG", help=meaning)
    signals.add_argument("--config", metavar="FILE", help="a config; flags override it")
    signals.add_argument(
        "--namespace", metavar="NAME", help="the robot whose sections of the config to take"
    )
    group = parser.add_argument_group("reading the log")
    group.add_argument("--rate", type=float, metavar="HZ", help="the control rate; else the log's")
    group.add_argument("--start", type=float, metavar="S", help="skip the first S seconds")
    group.add_argument("--end", type=float, metavar="S", help="stop S seconds after the log begins")
    group.add_argument("--time", metavar="COLUMN", help="the time column; 'none' for even rows")
    group.add_argument("--time-unit", choices=list(TIME_UNITS), help="the time column's unit")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    group.add_argument("--date-order", choices=DATE_ORDERS, help="day or month first")
    group.add_argument("--encoding", metavar="NAME", help="that of a CSV file, such as cp1251")
    group.add_argument("--clock", choices=CLOCKS, help="which stamps of a bag to trust")


def config_from(arguments: argparse.Namespace) -> Config:
    """Return ``--config``, or else the defaults, with the flags laid over it."""
    config = _stated_config(arguments.config, arguments.namespace)
    options = ReadOptions(**read_keywords(arguments))
    return replace(
        config,
        inputs=tuple(arguments.input or config.inputs),
        outputs=tuple(arguments.output or config.outputs),
        states=tuple(arguments.state or config.states),
        time=options.time or config.time,
        rate=options.rate or config.rate,
    )


def _stated_config(path: str | None, namespace: str | None) -> Config:
    if not path:
        if namespace is not None:
            raise SettingError("--namespace chooses sections of a config.", "Add --config FILE.")
        return Config()
    config = load_config(path, namespace)
    if namespace is not None and (others := other_namespaces(path, namespace)):
        show_progress(
            f"Note: {path} has sections for {', '.join(others)}, but none for {namespace!r}. "
            "Only those for all robots are taken."
        )
    return config


def read_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keywords of ``load_experiment``."""
    return {key: value for key in _KEYWORDS if (value := getattr(arguments, key)) is not None}


def read_options(config: Config, arguments: argparse.Namespace) -> ReadOptions:
    """Return how to read a log: as the config says, unless a flag overrides it."""
    return ReadOptions(**{"time": config.time, "rate": config.rate, **read_keywords(arguments)})


def load_logs(
    paths: Sequence[PathLike], config: Config, arguments: argparse.Namespace
) -> "list[Experiment]":
    """Read a config's signals from each log. Logs of nearly one rate get the first one's."""
    from ddlqg_ros.logs.align.resample import whole_ratio
    from ddlqg_ros.logs.load import load_configured

    keywords = read_keywords(arguments) | _excitation(config, arguments)
    experiments = [load_configured(path, config, **keywords) for path in paths]
    for experiment in experiments[1:]:
        if whole_ratio(experiment.dt, experiments[0].dt) == 1:
            experiment.dt = experiments[0].dt
    return experiments


def load_log(path: PathLike, arguments: argparse.Namespace, **defaults: Any) -> "Experiment":
    """Read one log. ``defaults`` are keywords of ``load_experiment`` that flags may override."""
    from ddlqg_ros.logs.load import load_experiment

    config = config_from(arguments)
    for group in ("inputs", "outputs", "states"):
        if names := getattr(config, group):
            defaults[group] = [config.signal(name) for name in names]
    keywords = read_keywords(arguments) | _excitation(config, arguments)
    return load_experiment(path, **{**defaults, "time": config.time, **keywords})


def _excitation(config: Config, arguments: argparse.Namespace) -> dict[str, Any]:
    names = arguments.excitation
    return {"excitation": [config.signal(name) for name in names] if names else None}
