"""The parts of the tracking, in the order in which they are designed."""

import numpy as np

from ddlqg_ros.law.parts.latching import Latching
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.envelope import envelope_of
from ddlqg_ros.synthesis.tracking.governing import design_governing
from ddlqg_ros.synthesis.tracking.heading import design_heading, turning_preview, turning_shaping
from ddlqg_ros.synthesis.tracking.loads import design_loads
from ddlqg_ros.synthesis.tracking.preview import design_preview
from ddlqg_ros.synthesis.tracking.shaping import design_shaping
from ddlqg_ros.synthesis.tracking.starting import design_starting


def design_tracking(basis: Basis) -> Tracking | None:
    """Return what lets the gains move. The paper's law stays as printed."""
    if basis.problem.spec.method == "paper":
        return None
    heading, envelope = design_heading(basis), envelope_of(basis)
    preview = design_preview(basis)
    preview = turning_preview(basis, preview, heading) if heading else preview
    loads = design_loads(basis, preview)
    shaping = design_shaping(basis, preview)
    return Tracking(
        tracked=np.array(basis.tracked, np.intp),
        envelope=envelope,
        heading=heading,
        shaping=turning_shaping(basis, shaping, heading) if heading else shaping,
        preview=preview,
        latching=_latching(basis),
        loads=loads,
        governing=design_governing(basis, envelope),
        starting=design_starting(basis),
    )


def _latching(basis: Basis) -> Latching | None:
    spec, gains = basis.problem.spec, basis.gains
    u, y = ([signal.name for signal in group] for group in (gains.inputs, gains.outputs))
    pairs = [
        (index, y.index(spec.follows[name]))
        for index, name in enumerate(u)
        if name in spec.follows and name not in spec.stated_safe
    ]
    return Latching(*np.array(pairs, np.intp).T) if pairs else None
