"""The parts of the tracking, in the order in which they are designed."""

import numpy as np

from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.governing import design_governing
from ddlqg_ros.synthesis.tracking.loads import design_loads
from ddlqg_ros.synthesis.tracking.preview import design_preview
from ddlqg_ros.synthesis.tracking.shaping import design_shaping


def design_tracking(basis: Basis) -> Tracking | None:
    """Return what lets the gains move. The paper's law stays as printed."""
    spec = basis.problem.spec
    if spec.method == "paper":
        return None
    preview = design_preview(basis)
    loads = design_loads(basis, preview)
    names = [signal.name for signal in basis.gains.outputs]
    return Tracking(
        tracked=np.array(basis.tracked, np.intp),
        envelope=spec.envelope,
        heading=np.array([names.index(name) for name in spec.heading], np.intp),
        shaping=design_shaping(basis, preview, loads),
        preview=preview,
        loads=loads,
        governing=design_governing(basis, preview),
    )
