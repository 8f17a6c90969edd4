"""What to do with a design."""

import numpy as np

from ddlqg_ros.findings import Effect
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.synthesis.design import Design

_TRIAL = (
    "Try the gains in a trial (`ddlqg tune`, or the controller's `trial` service), which keeps "
    "them only if they do well."
)


def next_steps(design: Design, comparison: Comparison | None = None) -> list[str]:
    """Return sentences, the most pressing first."""
    if (safe := design.safe_range) is None:
        remedies = (f.remedy for f in design.findings if f.effect is Effect.REJECTS and f.remedy)
        return list(dict.fromkeys(remedies)) or ["Record again, with more excitation."]
    steps = [_TRIAL]
    if not all(each.size or each.is_logged for each in safe.reaches):
        steps = [
            "The safe range has zeros: on the model, even small upsets are not taken. Before any "
            "trial, check that the setpoint is inside the log, the envelope and the limits."
        ]
    elif comparison and comparison.is_baseline_better:
        steps = [
            "The baseline is predicted to hold tighter. Keep it, or lower `max_error` or raise "
            "`max_effort`, and design again from the same log."
        ]
    names, weights = design.logged.outputs.names, np.diag(design.gains.output_weight)
    spans = (design.gains.recorded_max - design.gains.recorded_min) * np.sqrt(weights)
    if still := [name for name in safe.step if 0 < spans[names.index(name)] < 1]:
        steps.append(
            f"The log hardly moves {', '.join(still)}. For larger steps, record with `explore`."
        )
    return steps
