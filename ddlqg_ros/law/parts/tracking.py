"""Everything that lets gains follow a reference."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.law.parts.part import Indices, Part, indices, numbers, part
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping


@dataclass(frozen=True, eq=False)
class Tracking(Part):
    """The second degree of freedom, in the user's units.

    Attributes:
        tracked: The outputs that follow the reference, in the outputs' order.
        envelope: The lower and the upper end of each output's range.
        heading: The angle and the two positions whose errors it turns; or empty.
        shaping: How fast the reference may move.
        preview: The linear model's feedforward.
        loads: The feedforward of what is not linear, if the log shows any.
        governing: The governor, if there is anything for it to guard.
    """

    tracked: Indices = indices("t", "p")
    envelope: Array = numbers("2p", unbounded=True)
    heading: Indices = indices("k", "p")
    shaping: Shaping = part(Shaping)
    preview: Preview = part(Preview)
    loads: LoadModel | None = part(LoadModel, optional=True)
    governing: Governing | None = part(Governing, optional=True)
