"""The outputs that a heading turns, and the heading that the model knows."""

import numpy as np

from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.parts.part import Indices
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_heading(basis: Basis) -> tuple[Indices, float]:
    """Return the places of the angle, x and y among the outputs, and the angle's mean in the log.

    Raises:
        SettingError: If one of them is not tracked.
    """
    names = [signal.name for signal in basis.gains.outputs]
    heading = np.array([names.index(name) for name in basis.problem.spec.heading], np.intp)
    if loose := [repr(names[index]) for index in heading if index not in basis.tracked]:
        raise SettingError(
            f"heading names {' and '.join(loose)}, which the design does not track.",
            "Name the angle, x and y in `tracked`. A robot that cannot move sideways has no use "
            "for heading.",
        )
    if not len(heading):
        return heading, 0.0
    return heading, float(np.angle(np.exp(1j * basis.logged.outputs.values[:, heading[0]]).mean()))
