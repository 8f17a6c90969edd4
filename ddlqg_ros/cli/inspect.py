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
from typing import TYPE_CHECKING, Any

from ddlqg_ros.cli._log_arguments import (
    add_log_arguments,
    config_from,
    load_logs,
    read_keywords,
    read_options,
)
from ddlqg_ros.cli._output import BAD_INPUT, USABLE, add_json_flag, print_json

if TYPE_CHECKING:
    from ddlqg_ros.logs.inspect.overview import Overview, StreamSummary

_LISTED_SIGNALS = 24
_LISTED_CONSTANTS = 6
_LISTED_GAPS = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("log", metavar="LOG", help="a bag or a CSV file")
    add_log_arguments(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    """Describe the log, and check it if signals are named."""
    from ddlqg_ros.logs.inspect.overview import overview_of

    config = config_from(arguments)
    is_named = bool(config.inputs or config.outputs)
    experiment = load_logs([arguments.log], config, arguments)[0] if is_named else None
    overview = overview_of(arguments.log, read_options(config, arguments))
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
        print(f"{arguments.log}: {overview.format}, {overview.duration:.6g} s")
        for line in (*(x for s in overview.streams for x in _stream_lines(s)), *_advice(result)):
            print("".join(c if c.isprintable() else "?" for c in line))
    return USABLE if result.get("usable", True) else BAD_INPUT


def _suggestion(arguments: argparse.Namespace, overview: "Overview") -> str | None:
    """Return the command that designs from this log, read in the same way."""
    words = ["ddlqg", "synthesize", arguments.log]
    signals = {
        flag: getattr(arguments, flag) for flag in ("input", "output", "state", "excitation")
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
    facts = [f"{stream.count:,} {'messages' if stream.topic else 'rows'}"]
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
        yield "The signals below are a guess. Give them to 'ddlqg inspect' to check the log."
    else:
        missing = "measurement" if result["inputs"] else "command"
        yield f"No signal looks like a {missing} that changes. A design needs both:"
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
