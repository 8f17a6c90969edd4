"""Show what a log holds and, given signals, whether it is good enough.

It lists the signals with their rates, ranges and gaps, and suggests a 'ddlqg synthesize' command.
With --input and --output, or a config, it checks the excitation, the sensors and the rate. It then
exits with status 2 if the log cannot give a design.
"""

import argparse
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ddlqg_ros.cli._log_arguments import (
    add_log_arguments,
    config_from,
    load_logs,
    read_keywords,
    read_options,
)
from ddlqg_ros.cli._output import BAD_INPUT, USABLE, add_json_flag, print_json, show_progress
from ddlqg_ros.errors import SettingError
from ddlqg_ros.settings.config import Config

if TYPE_CHECKING:
    from ddlqg_ros.logs.inspect.overview import Overview, StreamSummary

_LISTED_SIGNALS = 24
_LISTED_CONSTANTS = 6
_LISTED_GAPS = 3
_PLOTTED = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a bag, a table, or tables to join")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the signals with their gaps, wraps and saturation, as .png, .svg or .pdf",
    )
    add_log_arguments(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe the log, and check it if signals are named."""
    from ddlqg_ros.logs.inspect.overview import overview_of

    config = config_from(arguments)
    is_named = bool(config.inputs or config.outputs)
    options = read_options(config, arguments)
    if arguments.plot and is_named:  # first, so that a refusal can be seen
        _plot(arguments, config, config.inputs, (*config.outputs, *config.states))
    experiment, *others = load_logs(arguments.logs, config, arguments) if is_named else [None]
    if others:
        raise SettingError(
            f"{len(others) + 1} of these files hold every signal, so each is a log of its own.",
            "Inspect them one by one. 'ddlqg synthesize' takes them together.",
        )
    overview = overview_of(arguments.logs, options)
    if arguments.plot and not is_named:
        _plot(arguments, config, overview.inputs, _worth_plotting(overview))
    result: dict[str, Any] = {**asdict(overview), "command": _suggestion(arguments, overview)}
    if experiment is not None:
        from ddlqg_ros.synthesis.inspection import check_experiment

        findings = check_experiment(experiment, config.design)
        result.update(
            inputs=config.inputs,
            outputs=config.outputs,
            notes=list(dict.fromkeys([*overview.notes, *experiment.notes])),
            samples=len(experiment),
            rate=1 / experiment.dt,
            findings=[finding.summary() | {"severity": finding.severity} for finding in findings],
            usable=all(finding.severity != "problem" for finding in findings),
        )
    if arguments.json:
        print_json(result)
    else:
        print(f"{' + '.join(arguments.logs)}: {overview.format}, {overview.duration:.6g} s")
        for line in (*(x for s in overview.streams for x in _stream_lines(s)), *_advice(result)):
            print("".join(c if c.isprintable() else "?" for c in line))
    return USABLE if result.get("usable", True) else BAD_INPUT


def _worth_plotting(overview: "Overview") -> list[str]:
    """List the guessed outputs, and then other signals that change."""
    moving = (n for s in overview.streams for n, (low, high) in s.signals.items() if low < high)
    others = [name for name in moving if name not in (*overview.inputs, *overview.outputs)]
    return [*overview.outputs, *others][: max(_PLOTTED, len(overview.outputs))]


def _plot(
    arguments: argparse.Namespace, config: Config, inputs: Sequence[str], measured: Sequence[str]
) -> None:
    from ddlqg_ros.logs.inspect.traces import traces
    from ddlqg_ros.report.log_plot import kind_of, write_log_plot

    kind_of(arguments.plot)
    if not (inputs or measured):
        raise SettingError("No signal changes, so there is nothing to plot.", "Name one to draw.")
    commands, sensors = ([config.signal(name) for name in names] for names in (inputs, measured))
    series = traces(arguments.logs, commands, sensors, read_options(config, arguments))
    periods = {
        field: signal.period / abs(scale or 1.0)
        for signal in sensors
        for field, scale in zip(signal.fields, signal.scales, strict=True)
        if signal.angle or signal.wrap is not None
    }
    write_log_plot(arguments.plot, series, [f for s in commands for f in s.fields], periods)
    show_progress(f"The plot is {arguments.plot}")


def _suggestion(arguments: argparse.Namespace, overview: "Overview") -> str | None:
    """Return the command that designs from this log, read in the same way."""
    words = ["ddlqg", "synthesize", *arguments.logs]
    signals = {
        flag: getattr(arguments, flag)
        for flag in ("input", "output", "state", "excitation", "wrap")
    }
    if arguments.config:
        words += ["--config", arguments.config]
        words += [] if arguments.namespace is None else ["--namespace", arguments.namespace]
    elif not arguments.input:
        if not (overview.inputs and overview.outputs):
            return None
        signals.update(input=overview.inputs, output=overview.outputs)
    for flag, names in signals.items():
        words += [f"--{flag}", *names] if names else []
    for keyword, value in read_keywords(arguments).items():
        words += [f"--{keyword.replace('_', '-')}", str(value)]
    return shlex.join([*words, "--out", "gains.yaml"])


def _stream_lines(stream: "StreamSummary") -> Iterator[str]:
    facts = [f"{stream.count:,} {'messages' if '/' in stream.type else 'rows'}"]
    if stream.rate is not None:
        facts.append(f"{stream.rate:.4g} Hz" + ("" if stream.regular else " on average, irregular"))
    if stream.gaps:
        gaps = (f"{length:.3g} s at {start:.6g} s" for start, length in stream.gaps[:_LISTED_GAPS])
        facts.append(f"gaps: {len(stream.gaps)} ({', '.join(gaps)})")
    yield ""
    yield (f"{stream.topic} ({stream.type}): " if stream.topic else "") + ", ".join(facts)
    if stream.problem:
        yield f"  Not readable. {stream.problem}"
    moving = {name: span for name, span in stream.signals.items() if span[0] < span[1]}
    width = max(map(len, moving), default=0)
    for name, (low, high) in list(moving.items())[:_LISTED_SIGNALS]:
        yield f"  {name:{width}}  {low:.4g} to {high:.4g}"
    if len(moving) > _LISTED_SIGNALS:
        yield f"  and {len(moving) - _LISTED_SIGNALS} more, which --json lists"
    still = [n.removeprefix(f"{stream.topic}:") for n in stream.signals if n not in moving]
    if still:
        yield from _wrapped(f"constant: {_shortened(still)}", "  ")


def _advice(result: dict[str, Any]) -> Iterator[str]:
    yield ""
    for note in result["notes"]:
        yield from _wrapped(f"Note: {note}")
    if "findings" in result:
        for finding in result["findings"]:
            yield from _wrapped(f"{finding['severity'].capitalize()}: {finding['message']}")
        verdict = "usable" if result["usable"] else "not usable"
        yield f"{result['samples']:,} samples at {result['rate']:.4g} Hz: {verdict} for a design."
    elif result["command"]:
        yield from _wrapped(f"{result['basis']} Give them to 'ddlqg inspect' to check the log.")
    else:
        yield f"{result['basis']} A design needs both:"
        yield "  ddlqg synthesize LOG --input SIG... --output SIG... --out gains.yaml"
    if result["command"] and result.get("usable", True):
        yield f"  {result['command']}"


def _shortened(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED_CONSTANTS]) + (
        ", ..." if len(names) > _LISTED_CONSTANTS else ""
    )


def _wrapped(text: str, indent: str = "") -> list[str]:
    hanging = f"{indent}  "
    return textwrap.wrap(
        text, 100, initial_indent=indent, subsequent_indent=hanging, break_long_words=False
    )
