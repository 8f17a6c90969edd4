"""What the verdict says of the governor and the heading. Both read the measurement."""

from collections.abc import Iterator

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.parts.heading import Heading
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.envelope import tilts_of
from ddlqg_ros.synthesis.tracking.pushes import Outcome, try_pushes

# Beyond this RMS change of the heading, in radians, the log mixes x and y by more than a fifth.
_STEADY_HEADING = 0.2


def tried(basis: Basis, tracking: Tracking) -> tuple[Tracking, list[Finding]]:
    """Try the governor on the model. Return the tracking that this bears out, and what to tell."""
    findings = list(_of_heading(basis, tracking.heading)) if tracking.heading else []
    findings += _of_unguarded(basis, tracking)
    if tracking.governing:
        is_stated = bool(np.isfinite(basis.problem.spec.envelope).any())
        outcome = try_pushes(basis.gains, tracking, tracking.governing, is_stated)
        return outcome.tracking, [*findings, _of_governor(basis, outcome)]
    return tracking, findings


def _of_unguarded(basis: Basis, tracking: Tracking) -> Iterator[Finding]:
    """Say what could still topple the robot, because only the user can state it."""
    names, is_tilt = np.array([signal.name for signal in basis.gains.outputs]), tilts_of(basis)
    if not len(tracking.tracked) or not is_tilt.any():
        return
    if unbounded := names[is_tilt & np.isinf(tracking.envelope).all(axis=0)].tolist():
        cause = (
            "A large step or push can topple this robot, and no range is known for "
            f"{', '.join(map(repr, unbounded))}."
        )
        yield Finding("no_envelope", Effect.INFORMS, cause, "State `min` and `max`.", unbounded)
    # A log at one heading cannot show which output turns the others. It takes an angle, x and y.
    if not tracking.heading and len(tracking.tracked) >= 3:
        cause = "If a tracked output turns this robot, as a yaw does, a large turn can topple it."
        remedy = "State `heading: [yaw, x, y]`, or keep that output near its value in the log."
        tracked = names[tracking.tracked].tolist()
        yield Finding("no_heading", Effect.INFORMS, cause, remedy, tracked)


def _of_governor(basis: Basis, outcome: Outcome) -> Finding:
    envelope, stated = outcome.tracking.envelope, basis.problem.spec.envelope
    bounded = np.flatnonzero(np.isfinite(envelope).any(axis=0))
    names = [basis.gains.outputs[index].name for index in bounded]
    chosen = [
        f"{name!r} from {envelope[0, index]:.2g} to {envelope[1, index]:.2g}"
        for name, index in zip(names, bounded, strict=True)
        if not np.array_equal(envelope[:, index], stated[:, index])
    ]
    if outcome.tracking.governing is None:
        cause = "A large push can topple this robot, and in simulation a governor made that worse."
        return Finding("governor", Effect.INFORMS, cause, "Keep pushes small.", names)
    cause = (
        f"A governor keeps the outputs in range{': ' if chosen else ''}{', '.join(chosen)}. The "
        "margins and the proof hold while it is idle, and only simulation judges it"
    )
    back = f": the model came back from {outcome.tried - outcome.lost} of {outcome.tried} pushes"
    cause += back * bool(outcome.tried)
    cause += f", and without it from {outcome.spoiled} more." if outcome.spoiled else "."
    remedy = "Widen the envelope, or keep pushes small." if outcome.spoiled else ""
    return Finding("governor", Effect.INFORMS, cause, remedy, names)


def _of_heading(basis: Basis, heading: Heading) -> Iterator[Finding]:
    angle, x, y = names = [basis.gains.outputs[index].name for index in heading.outputs]
    cause = (
        f"The errors of {x!r} and {y!r} are turned by {angle!r}, in radians from the first toward "
        "the second. The margins and the proof hold at a steady heading, and only simulation "
        "judges a turn."
    )
    remedy = "Give every other output in the robot's own frame, and try a slow turn first."
    yield Finding("heading", Effect.INFORMS, cause, remedy, names)
    turns = np.exp(1j * (basis.logged.outputs.values[:, heading.outputs[0]] - heading.recorded))
    if (spread := float(np.sqrt(np.nanmean(np.angle(turns) ** 2)))) > _STEADY_HEADING:
        cause = (
            f"{angle!r} varies by {spread:.2g} rad RMS in the log, but the model is of one "
            f"heading, so it mixes {x!r} and {y!r}."
        )
        yield Finding("heading_varied", Effect.INFORMS, cause, "Record at one heading.", [angle])
