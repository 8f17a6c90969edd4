"""What the learned loads mean for the verdict."""

from collections.abc import Iterator

import numpy as np

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.loads.learn import Loads


def load_findings(loads: Loads, samples: ScaledLog) -> Iterator[Finding]:
    """Name each load in its input's unit, and withhold a proof that would rest on stiction."""
    names = np.array(samples.inputs.names)
    for kind, sizes, words in (
        ("friction", loads.friction, "Dry friction takes {}. The model is of the sliding machine."),
        ("deadband", loads.deadband, "The drive ignores commands within a deadband of {}."),
        ("gravity", loads.gravity, "The load that holds the pose changes over the log by {}."),
    ):
        if (found := sizes > 0).any():
            pairs = zip(sizes[found], names[found].tolist(), strict=True)
            cause = words.format(", ".join(f"{size:.3g} of {name!r}" for size, name in pairs))
            yield Finding(kind, Effect.INFORMS, cause, "", names[found].tolist())
    if held := names[loads.stuck > tuned.MOST_STUCK].tolist():
        cause = (
            f"Friction holds the machine still against {', '.join(map(repr, held))} in up to "
            f"{loads.stuck.max():.0%} of the log, which shows little of how it slides."
        )
        remedy = "Record while it moves, or with an amplitude of twice the friction."
        yield Finding("stiction", Effect.WITHHOLDS, cause, remedy, held)
