"""The short version of a design's report, for the terminal."""

import textwrap

from ddlqg_ros.report.fit import explained
from ddlqg_ros.report.next_step import next_steps
from ddlqg_ros.report.words import at_most, figure, listed
from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.judge.margins import Margins
from ddlqg_ros.synthesis.predict.safe_range import Reach, SafeRange

MEANINGS = {
    "certified": "Proved stable on this data. Run it, in a trial first.",
    "uncertified": "Good evidence, but no proof. Try it with care, in a trial.",
    "rejected": "Must not run. No gains were written.",
}


def marked(reach: Reach) -> str:
    """Return a figure of the safe range, with a star if the model sets it and not the log."""
    return at_most(reach.size) + "*" * (not reach.is_logged)


def safe_note(safe: SafeRange) -> str:
    """Say what bounds the safe range."""
    are_logged = [each.is_logged for each in safe.reaches]
    if all(are_logged):
        return "Each is its signal's recorded range. More may work, but the log cannot show it."
    note = "* Much more overpowers an input, or drives the model too far or out of control."
    return note + " The others are the recorded ranges." * any(are_logged)


def facts(design: Design, *, with_margins: bool = True) -> list[tuple[str, str]]:
    """Return the headline figures, each with its label."""
    samples, gains, evidence = design.identified.samples, design.gains, design.evidence
    outputs, seconds = samples.outputs.names, len(samples) * samples.dt
    rows = [
        ("Data", f"{len(samples)} samples at {figure(1 / samples.dt)} Hz ({figure(seconds)} s)"),
        ("Model", f"order {len(gains.A)}, delay {figure(design.delay)} s{_growth(design)}"),
        ("Fit", explained(design)),
        ("Holds", listed(outputs, gains.output_offset)),
    ]
    if with_margins:
        at_inputs = zip(samples.inputs.names, evidence.margins, strict=False)
        rows += [("Margins", f"{name}: {_margins(margins)}") for name, margins in at_inputs]
    if design.tuning.premium >= 1.01:
        premium = f"{figure(design.tuning.premium)} times the least cost, for margins and calm"
        rows.append(("Pays", premium))
    rows.append(("Stabilises", f"{evidence.stable_share:.0%} of the plants that fit the log"))
    for setting, values in design.problem.weights.defaults.items():
        if values:
            rows.append(("Assumed", f"{setting}: {listed(values, values.values())}"))
    return rows + [("Note", note) for note in samples.notes]


def describe(design: Design) -> str:
    """Return the verdict, its reasons, the headline figures and the next step."""
    lines = [f"{design.verdict.upper()}: {MEANINGS[design.verdict]}"]
    lines += [_wrapped("  - ", reason) for reason in design.reasons]
    rows = facts(design) + (_safe_facts(design.safe_range) if design.safe_range else [])
    rows.append(("Next", " ".join(next_steps(design))))
    return "\n".join([*lines, "", *(_wrapped(f"{label:<12}", text) for label, text in rows)])


def _safe_facts(safe: SafeRange) -> list[tuple[str, str]]:
    steps = (
        f"{name} {marked(safe.step[name])} (within {figure(low)} to {figure(high)})"
        for name, (low, high) in safe.setpoints.items()
    )
    push, start = (
        ", ".join(f"{name} ±{marked(reach)}" for name, reach in kind.items())
        for kind in (safe.push, safe.start)
    )
    rows = [
        ("Safe step", ", ".join(steps)),
        ("Safe push", f"{push}, for {figure(safe.push_time, ' s')}"),
        ("Safe start", start and f"{start} from the setpoint"),
        ("", safe_note(safe)),
    ]
    return [row for row in rows if row[1]]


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
