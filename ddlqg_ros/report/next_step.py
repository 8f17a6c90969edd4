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
    if not all(each.size for each in safe.reaches):
        steps = [
            "In simulation the gains do not come back from some of the smallest upsets: see the "
            "zeros in the safe range. Check the limits and the setpoint before any trial."
        ]
    elif comparison and comparison.is_baseline_better:
        steps = [
            "The baseline is predicted to hold tighter. Keep it, or lower `max_error` or raise "
            "`max_effort`, and design again from the same log."
        ]
    weights = dict(
        zip(design.logged.outputs.names, np.diag(design.gains.output_weight), strict=True)
    )
    if still := [
        name
        for name, step in safe.step.items()
        if step.is_logged and step.size**2 * weights[name] < 1
    ]:
        steps.append(
            f"The log hardly moves {', '.join(still)}. For larger steps, record with `explore`."
        )
    return steps
