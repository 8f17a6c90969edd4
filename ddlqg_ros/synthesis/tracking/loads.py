"""The feedforward of what is not linear."""

from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_loads(basis: Basis, preview: Preview) -> LoadModel | None:
    """Return the loads as a function of the reference, or None if the log shows none."""
    return LoadModel(basis.loads.friction) if basis.loads.found else None
