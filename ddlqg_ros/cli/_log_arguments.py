"""The flags that say how to read a log, which several subcommands share."""

import argparse
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from ddlqg_ros.cli._output import show_progress
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.files import PathLike
from ddlqg_ros.logs.options import CLOCKS, DATE_ORDERS, DECIMAL_MARKS, TIME_UNITS, ReadOptions
from ddlqg_ros.settings.config import Config, load_config, other_namespaces

if TYPE_CHECKING:
    from ddlqg_ros.experiment import Experiment

_KEYWORDS = [field.name for field in fields(ReadOptions)]


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the signals, the config and the ways to read a log; not the log itself."""
    signals = parser.add_argument_group(
        "signals",
        "Each is /topic:field.path, a column, FILE_STEM:COLUMN, or a name from the config.",
    )
    for flag, meaning in (
        ("input", "the commands"),
        ("output", "the measurements"),
        ("state", "the full state, if it was logged"),
        ("excitation", "the test signal that was added to each input, or 'none'"),
    ):
        signals.add_argument(f"--{flag}", nargs="+", action="extend", metavar="SIG", help=meaning)
    signals.add_argument(
        "--wrap",
        nargs="+",
        action="extend",
        metavar="SIG=PERIOD",
        help="an output that wraps, as in angle=360, count=65536 or yaw=2pi; 0 if it does not",
    )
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
    config = replace(
        config,
        inputs=tuple(arguments.input or config.inputs),
        outputs=tuple(arguments.output or config.outputs),
        states=tuple(arguments.state or config.states),
        time=options.time or config.time,
        rate=options.rate or config.rate,
    )
    signals, measured = dict(config.signals), [*config.outputs, *config.states]
    for name, period in map(_wrap, arguments.wrap or ()):
        if measured and name not in measured:
            raise SettingError(
                f"--wrap names {name!r}, no output or state.", suggest(name, measured)
            )
        signals[name] = replace(config.settings_of(name), angle=False, wrap=period)
    return replace(config, signals=signals)


def _wrap(text: str) -> tuple[str, float]:
    name, _, period = text.rpartition("=")
    with suppress(ValueError):
        value = math.tau if period.lower() in ("2pi", "2π", "2*pi") else float(period)
        if name and 0 <= value < math.inf:
            return name, value
    raise SettingError(f"--wrap cannot be {text!r}.", "Give SIG=PERIOD, such as angle=360.")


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
    """Read a config's signals from each recording. Those of nearly one rate get the first one's."""
    from ddlqg_ros.logs.align.resample import whole_ratio
    from ddlqg_ros.logs.load import load_configured
    from ddlqg_ros.logs.recordings import recordings

    keywords = read_keywords(arguments) | _excitation(config, arguments)
    names = (*config.inputs, *config.outputs, *config.states)
    sources = [field for name in names for field in config.signal(name).fields]
    groups = recordings(paths, sources, read_options(config, arguments))
    experiments = [load_configured(group, config, **keywords) for group in groups]
    # A wrap that one log shows is the sensor's, also where another never reaches it.
    measured = (signal for log in experiments for signal in (*log.outputs, *log.states))
    periods = {signal.name: signal.period for signal in measured if signal.period}
    for index, log in enumerate(experiments):
        if any(s.period != periods.get(s.name, 0) for s in (*log.outputs, *log.states)):
            experiments[index] = load_configured(groups[index], config, wrap=periods, **keywords)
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
