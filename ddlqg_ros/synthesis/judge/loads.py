"""What the learned loads mean for the verdict."""

from collections.abc import Iterator

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.judge.faint import seem_free
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.specification import Specification

_WORDS = {
    "friction": "Dry friction takes {}. The model is of the sliding machine.",
    "deadband": "The drive ignores commands within a deadband of {}.",
    "gravity": "The load that holds the pose changes over the log by {}.",
}


def has_loads_out(gains: Gains) -> bool:
    """Whether a load was taken out of the gains' model. Older gains say so only in prose."""
    if gains.tracking:
        return gains.tracking.loads is not None
    openings = tuple(words.partition("{}")[0] for words in _WORDS.values())
    return any(reason.startswith(openings) for reason in gains.reasons)


def load_findings(loads: Loads, samples: ScaledLog) -> Iterator[Finding]:
    """Name each load in its input's unit, and withhold a proof that would rest on stiction."""
    names = np.array(samples.inputs.names)
    each = loads.friction, loads.deadband, loads.gravity
    for (kind, words), sizes in zip(_WORDS.items(), each, strict=True):
        if (found := sizes > 0).any():
            pairs = zip(sizes[found], names[found].tolist(), strict=True)
            cause = words.format(", ".join(f"{size:.3g} of {name!r}" for size, name in pairs))
            yield Finding(kind, Effect.INFORMS, cause, "", names[found].tolist())
    if stuck := names[loads.excess < tuned.LEAST_EXCESS].tolist():
        cause = (
            f"Dry friction holds the machine against {', '.join(map(repr, stuck))}, which barely "
            "overcomes it, so the log does not show how the machine slides."
        )
        remedy = "Record while it moves, or with at least twice the amplitude."
        yield Finding("stiction", Effect.REJECTS, cause, remedy, stuck)
    elif held := names[np.isfinite(loads.excess)].tolist():
        cause = (
            f"No proof: against {', '.join(map(repr, held))} the machine only shakes within its "
            "friction, and never slides on as it will in use."
        )
        yield Finding(
            "stiction",
            Effect.WITHHOLDS,
            cause,
            "Record while it moves faster than it shakes.",
            held,
        )


def timid_findings(
    loads: Loads, gains: Gains, samples: ScaledLog, spec: Specification, found: list[Finding]
) -> Iterator[Finding]:
    """Reject unproved gains from a motion so small that friction could hide in the noise.

    Where the excitation was ``found`` wanting, disturbances made the motion, so it counts less.
    """
    is_weak = any(finding.kind == "excitation" for finding in found)
    least, known = (1.0, 0) if is_weak else (tuned.LEAST_MOTION, np.count_nonzero(loads.friction))
    spread, wanted = samples.outputs.values.std(axis=0), spec.max_error[: len(samples.outputs)]
    is_faint = spread < tuned.TIMID * np.sqrt(np.diag(gains.innovation_covariance))
    is_small = np.isfinite(wanted) & (spread < least * wanted)
    timid = np.flatnonzero(is_faint & is_small & gains.steady_output.any(axis=0))
    if spec.method == "robust" and len(timid) > known and not seem_free(gains, timid):
        worst = timid[np.argmin((spread / wanted)[timid])]
        name = samples.outputs.names[worst]
        cause = (
            f"{name!r} moves by only {spread[worst]:.2g} RMS, which is near its noise and "
            "below its max_error. Friction may hold it, and the gains would be far too high once "
            "it slides."
        )
        remedy = "Record while it moves, or with at least twice the amplitude."
        yield Finding("stiction", Effect.REJECTS, cause, remedy, [name])
