"""The short version of a design's report, for the terminal."""

import textwrap
from collections.abc import Iterable

import numpy as np

from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.judge.margins import Margins

MEANINGS = {
    "certified": "Proved stable on this data. Run it, in a trial first.",
    "uncertified": "Good evidence, but no proof. Try it with care, in a trial.",
    "rejected": "Must not run. No gains were written.",
}


def figure(value: float, unit: str = "") -> str:
    """Return a number in three digits, or a word where there is none."""
    if np.isnan(value):
        return "unknown"
    return "unlimited" if np.isinf(value) else f"{float(f'{value:.3g}'):g}{unit}"


def listed(names: Iterable[str], values: Iterable[float], unit: str = "") -> str:
    """Return ``name value, name value``."""
    return ", ".join(f"{n} {figure(v, unit)}" for n, v in zip(names, values, strict=True))


def facts(design: Design, *, with_margins: bool = True) -> list[tuple[str, str]]:
    """Return the headline figures, each with its label."""
    samples, gains, evidence = design.identified.samples, design.gains, design.evidence
    outputs, seconds = samples.outputs.names, len(samples) * samples.dt
    rows = [
        ("Data", f"{len(samples)} samples at {figure(1 / samples.dt)} Hz ({figure(seconds)} s)"),
        ("Model", f"order {len(gains.A)}, delay {figure(design.delay)} s{_growth(design)}"),
        (
            "Fit",
            f"{listed(outputs, design.fit, '%')} (held out, "
            f"{evidence.validation.horizon} samples ahead)",
        ),
        ("Holds", listed(outputs, gains.output_offset)),
    ]
    if with_margins:
        at_inputs = zip(samples.inputs.names, evidence.margins, strict=False)
        rows += [("Margins", f"{name}: {_margins(margins)}") for name, margins in at_inputs]
    if design.tuning.premium >= 1.01:
        premium = f"{figure(design.tuning.premium)} times the least cost, for margins and calm"
        rows.append(("Pays", premium))
    rows.append(("Stabilises", f"{evidence.stable_share:.0%} of the plants that fit the log"))
    if design.guarantee:
        rows.append(("Worst case", f"within ± {listed(outputs, design.guarantee.wander)}"))
    for setting, values in design.problem.weights.defaults.items():
        if values:
            rows.append(("Assumed", f"{setting}: {listed(values, values.values())}"))
    return rows + [("Note", note) for note in samples.notes]


def describe(design: Design) -> str:
    """Return the verdict, its reasons and the headline figures."""
    lines = [f"{design.verdict.upper()}: {MEANINGS[design.verdict]}"]
    lines += [_wrapped("  - ", reason) for reason in design.reasons]
    return "\n".join(
        [*lines, "", *(_wrapped(f"{label:<12}", text) for label, text in facts(design))]
    )


def _growth(design: Design) -> str:
    fastest = design.evidence.poles.real.max(initial=0.0)
    grows = fastest * design.gains.dt * len(design.identified.samples) > 5
    return f", unstable pole at {figure(fastest)} rad/s" if grows else ""


def _margins(margins: Margins) -> str:
    return (
        f"gain {figure(margins.gain_low, 'x')} to {figure(margins.gain_high, 'x')}, "
        f"phase {figure(margins.phase, ' deg')}, delay {figure(margins.delay, ' s')}, "
        f"disk {figure(margins.disk)} {margins.where}"
    ).rstrip()


def _wrapped(start: str, text: str) -> str:
    return textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * len(start))
