"""A first config from signals alone, with a comment on each key that its owner must decide."""

from collections.abc import Sequence
from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.description.sheet import Sheet, flow, parameter_name, rounded
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.logs.formats.table.names import as_field, split_unit
from ddlqg_ros.signals.signal import Signal

_PREAMBLE = (
    "Fill in what only you know: each input's limits, each output's envelope, and the controller "
    "that you have. Check every value before anything moves: a log does not show what the robot "
    "can bear. A key that is commented out has no value that could be guessed, or is optional."
)
_MOST_OTHERS = 24
_AXES = {"x", "y", "z"}
_FILLER = {"twist", "pose", "data", "orientation"}


@dataclass(frozen=True)
class Draft:
    """What is known of a robot.

    Attributes:
        origin: Where it was learnt, in words.
        rate: The control rate, in Hz.
        inputs: The commands.
        outputs: The measurements.
        states: The full state, if there is one.
        experiment: A recording of these signals, from which ranges are proposed.
        time: The time column of a CSV file, if it had to be named.
        others: Signals that were seen and not used.
    """

    origin: str
    rate: float
    inputs: Sequence[Signal]
    outputs: Sequence[Signal]
    states: Sequence[Signal] = ()
    experiment: Experiment | None = None
    time: str | None = None
    others: Sequence[str] = ()


def starter_config(draft: Draft) -> Sheet:
    """Write a draft as a ROS parameters file."""
    names = _short_names([*draft.inputs, *draft.outputs, *draft.states])
    sheet = Sheet([f"A config for ddlqg_ros, made from {flow(draft.origin)}.", _PREAMBLE])
    sheet.add(0, "rate", rounded(draft.rate, 6), "Hz")
    for group in ("inputs", "outputs", "states"):
        if signals := getattr(draft, group):
            sheet.add(0, group, [names[signal] for signal in signals])
    if draft.experiment is None:
        sheet.say(0, "A command that was not seen is a guess: check its array's length and order.")
    if draft.time:
        sheet.add(0, "time", draft.time, "the time column")
    sheet.open(0, "signals")
    logged = draft.experiment
    for signal, name in names.items():
        sheet.open(1, name)
        _add_source(sheet, signal)
        if signal in draft.inputs:
            _add_input(sheet, logged.commands[:, draft.inputs.index(signal)] if logged else None)
        elif signal in draft.outputs:
            _add_output(sheet, signal, logged.y[:, draft.outputs.index(signal)] if logged else None)
    _add_unmapped(sheet, draft)
    _add_closing(sheet, draft)
    return sheet


def _add_source(sheet: Sheet, signal: Signal) -> None:
    source = signal.fields[0] if len(signal.fields) == 1 else list(signal.fields)
    hint = "" if as_field(signal.fields[0]) else "a column; the nodes need /topic:field.path"
    sheet.add(2, "source", source, hint)
    if signal.scales != (1.0,):
        sheet.add(2, "scale", list(signal.scales), "a factor for each source")
    if signal.offset:
        sheet.add(2, "offset", signal.offset)


def _add_input(sheet: Sheet, values: Array | None) -> None:
    low = high = None
    if values is not None and values.min() < values.max():
        low, high = rounded(float(values.min()), 4), rounded(float(values.max()), 4)
    sheet.add(2, "min", low, "no command ever passes these limits")
    sheet.add(2, "max", high, "" if high is None else "both from the log's range")
    sheet.add(2, "safe", None, "sent after a stop; if left out, 0, which drops an arm")


def _add_output(sheet: Sheet, signal: Signal, values: Array | None) -> None:
    seen = ""
    if values is not None and values.min() < values.max():
        seen = f"the log spans {values.min():.4g} to {values.max():.4g}"
    sheet.add(2, "angle", signal.angle, "true if it is in radians and wraps at a full turn")
    sheet.add(2, "wrap", signal.wrap, "the period of any other signal that wraps")
    sheet.add(2, "min", None, "the envelope: outside it, the controller stops")
    sheet.add(2, "max", None, seen)
    sheet.add(2, "setpoint", None, "if left out, the log's operating point")
    sheet.add(2, "explore", None, "[low, high], if experiments may move its setpoint")


def _add_unmapped(sheet: Sheet, draft: Draft) -> None:
    """Offer a constant for each entry of a command array that no input drives."""
    driven = [field for signal in draft.inputs for field in signal.fields]
    arrays = {field.partition("[")[0] for field in driven if "[" in field and as_field(field)}
    unmapped = (name for name in draft.others if name.partition("[")[0] in arrays)
    for number, name in enumerate(unmapped, 1):
        sheet.open(1, f"unused_{number}")
        sheet.add(2, "source", name)
        sheet.add(2, "constant", None, "no input drives this entry; needed to run")


def _add_closing(sheet: Sheet, draft: Draft) -> None:
    m, p = len(draft.inputs), len(draft.outputs)
    zeros = flow([0.0] * (m if m == p else m * p))
    layout = "A gain for each input, from its output." if m == p else "A row for each input."
    sheet.lines.append("")
    for remark in (
        "The controller that holds the robot during the experiment; an unstable robot needs one.",
        f"u = bias + kp e + ki ∫e − kd ẏ, with e = setpoint − y. {layout}",
        "baseline:",
        f"  kp: {zeros}",
        f"  kd: {zeros}",
    ):
        sheet.say(0, remark)
    sheet.open(0, "experiment")
    sheet.add(1, "excitation", "auto", "finds its own amplitudes, inside the limits and envelope")
    sheet.open(0, "design")
    sheet.add(1, "integral", False, "true removes steady errors")
    if draft.others:
        sheet.lines.append("")
        sheet.say(0, "Other signals:")
        for name in draft.others[:_MOST_OTHERS]:
            sheet.say(0, f"  {flow(name)}")


def _short_names(signals: Sequence[Signal]) -> dict[Signal, str]:
    names: dict[Signal, str] = {}
    for signal in dict.fromkeys(signals):
        names[signal] = parameter_name(" ".join(_telling_words(signal.name)), names.values())
    return names


def _telling_words(name: str) -> list[str]:
    field = as_field(name)
    if field is None:
        return [split_unit(name)[0]]
    last, topic = field.steps[-1], field.topic.rpartition("/")[2]
    if last.entry and not last.entry.isdecimal():
        return [last.entry, last.member]
    path = [step.member for step in field.steps if step.member not in _FILLER]
    return [topic, *path[-2 if last.member in _AXES else -1 :], last.entry or ""]
