"""The governor's prediction of the loop."""

from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_governing(basis: Basis, preview: Preview) -> Governing | None:
    """Return the governor, or None if it has nothing to guard."""
    return None
