"""Everything that lets gains follow a reference."""

from dataclasses import dataclass

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.heading import Heading
from ddlqg_ros.law.parts.latching import Latching
from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.law.parts.part import REMEDY, Indices, Part, indices, numbers, part
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.parts.starting import Starting


@dataclass(frozen=True, eq=False)
class Tracking(Part):
    """The second degree of freedom, in the user's units.

    Attributes:
        tracked: The outputs that follow the reference, in the outputs' order.
        envelope: The lower and the upper end of each output's range.
        heading: The robot's own frame, if position errors are taken in it.
        shaping: How fast the reference may move.
        preview: The linear model's feedforward.
        loads: The feedforward of what is not linear, if the log shows any.
        latching: The position commands that a fault latches, if there are any.
        governing: The governor, if there is anything for it to guard.
        starting: What a cold start assumes.
    """

    tracked: Indices = indices("t", "p")
    envelope: Array = numbers("2p", unbounded=True)
    heading: Heading | None = part(Heading, optional=True)
    shaping: Shaping = part(Shaping)
    preview: Preview = part(Preview)
    loads: LoadModel | None = part(LoadModel, optional=True)
    governing: Governing | None = part(Governing, optional=True)
    starting: Starting = part(Starting)
    latching: Latching | None = part(Latching, optional=True)

    def __post_init__(self) -> None:
        if self.heading and len({*self.heading.outputs} & {*self.tracked}) < 3:
            raise GainsError("tracking.heading is not three tracked outputs.", REMEDY)
        if (self.envelope[0] >= self.envelope[1]).any():
            raise GainsError("A lower end of tracking.envelope is not below its upper end.", REMEDY)
