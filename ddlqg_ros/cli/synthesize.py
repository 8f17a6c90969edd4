"""Design a controller from logs, and say how far it can be trusted."""

import argparse
from dataclasses import replace
from pathlib import Path

from ddlqg_ros.cli._log_arguments import add_log_arguments, config_from, load_logs
from ddlqg_ros.cli._output import REJECTED, USABLE, add_json_flag, print_json, show_progress
from ddlqg_ros.errors import SettingError
from ddlqg_ros.settings.config import Config, load_config
from ddlqg_ros.settings.design import METHODS, SOLVERS, DesignSettings
from ddlqg_ros.settings.schema import keys

_MARGINS = ("min_margin", "gain_range", "extra_delay")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "logs", nargs="+", metavar="LOG", help="a bag, a table, or tables to join by time"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the gains file to write")
    parser.add_argument("--report", metavar="FILE", help="an HTML page to write")
    add_json_flag(parser)
    add_log_arguments(parser)
    group = parser.add_argument_group("design", "Give one number, or one for each signal.")
    group.add_argument("--method", choices=METHODS, help="robust, if left out")
    group.add_argument("--solver", choices=SOLVERS, help="auto, if left out")
    group.add_argument("--integral", action="store_true", help="add integral action")
    for flag, meaning in (
        ("--max-error", "the largest acceptable error of each output"),
        ("--max-effort", "the largest acceptable effort of each input"),
        ("--limit", "each input saturates at plus and minus this"),
    ):
        group.add_argument(flag, nargs="+", type=float, metavar="X", help=meaning)
    group = parser.add_argument_group("margins", "A design that misses a stated one is rejected.")
    group.add_argument(
        "--min-margin",
        type=float,
        metavar="X",
        help="the least disk margin at each input; 0 for none; if left out, 0.5 where it is cheap",
    )
    group.add_argument(
        "--gain-range",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="the loop must hold when the inputs' effect changes by such factors",
    )
    group.add_argument(
        "--extra-delay", type=float, metavar="SECONDS", help="and with so much more delay"
    )


def run(arguments: argparse.Namespace) -> int:
    """Design, write the gains unless they are rejected, and print the verdict."""
    config = _with_design_flags(config_from(arguments), arguments)
    _protect_inputs(arguments)
    experiments = load_logs(arguments.logs, config, arguments)

    from ddlqg_ros.report.text import describe
    from ddlqg_ros.synthesis.synthesize import synthesize_from_config

    design = synthesize_from_config(experiments, config, show_progress)
    usable = design.verdict != "rejected"
    if arguments.report:
        from ddlqg_ros.report.page import write_page

        write_page(design, arguments.report, _for_baseline(config, arguments))
    if usable:
        design.save(arguments.out)
    written = {"gains": arguments.out if usable else None, "report": arguments.report}
    if arguments.json:
        print_json(design.summary() | written)
    else:
        print(describe(design))
        for label, path in written.items():
            if path:
                print(f"{label.capitalize():<12}{path}")
    return USABLE if usable else REJECTED


def _with_design_flags(config: Config, arguments: argparse.Namespace) -> Config:
    signals = dict(config.signals)
    for flag, names in (
        ("max_error", config.outputs),
        ("max_effort", config.inputs),
        ("limit", config.inputs),
    ):
        values = getattr(arguments, flag) or []
        if values and (len(values) not in (1, len(names)) or not all(v > 0 for v in values)):
            raise SettingError(
                f"--{flag.replace('_', '-')} is {values}, for {len(names)} signals.",
                "Give one positive number, or one for each signal.",
            )
        for name, value in zip(names, values * len(names), strict=False):
            stated = {"min": -value, "max": value} if flag == "limit" else {flag: value}
            signals[name] = replace(signals.get(name, config.settings_of(name)), **stated)
    design = replace(
        config.design,
        method=arguments.method or config.design.method,
        solver=arguments.solver or config.design.solver,
        integral=arguments.integral or config.design.integral,
        **{
            key.name: key.convert(value)
            for key in keys(DesignSettings)
            if key.name in _MARGINS and (value := getattr(arguments, key.name)) is not None
        },
    )
    return replace(config, signals=signals, design=design)


def _for_baseline(config: Config, arguments: argparse.Namespace) -> Config:
    """Return the config with the signals that its baseline was written for, whatever the flags."""
    stated = load_config(arguments.config, arguments.namespace) if arguments.config else config
    inputs, outputs = stated.inputs or config.inputs, stated.outputs or config.outputs
    return replace(config, inputs=inputs, outputs=outputs)


def _protect_inputs(arguments: argparse.Namespace) -> None:
    """Refuse to write over a log, the config, or the other result."""
    taken = [Path(path).resolve() for path in (*arguments.logs, arguments.config) if path]
    for path in filter(None, (arguments.out, arguments.report)):
        target = Path(path).resolve()
        if target in taken or (target.exists() and target.parent in taken):
            raise SettingError(f"{path} would be overwritten.", "Choose another file to write.")
        taken.append(target)
