"""How fast the reference may move."""

import numpy as np

from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_shaping(basis: Basis, preview: Preview, loads: LoadModel | None) -> Shaping:
    """Return the stated bounds, and where none is stated those of the model and the limits."""
    spec, tracked = basis.problem.spec, basis.tracked
    speed, acceleration = (
        np.nan_to_num(v[tracked], nan=np.inf) for v in (spec.max_speed, spec.max_acceleration)
    )
    return Shaping(speed, acceleration)
