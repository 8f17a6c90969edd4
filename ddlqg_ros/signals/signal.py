"""A named signal and where its numbers live."""

import math
from dataclasses import dataclass

from ddlqg_ros.signals.field import is_euler_angle


@dataclass(frozen=True)
class Signal:
    """One input, output or state.

    A measured signal is ``Σ scales[i] · fields[i] + offset``. An input goes the other way: it adds
    ``scales[i] · (input + offset)`` to each of its command fields.

    Attributes:
        name: What messages, plots and the config call it.
        fields: Each is ``/topic:field.path`` or a CSV column. Empty for data given as arrays.
        scales: One factor for each field.
        offset: A constant, in the signal's own unit.
        angle: Whether it is in radians and wraps at a full turn. The roll, pitch or yaw of an
            orientation always does, and so do sums and differences of them.
        wrap: The period with which it wraps, if that is not 2π: 360, or 65536 for a counter. Zero
            says that it does not wrap, so that a log is not searched for one.
    """

    name: str
    fields: tuple[str, ...] = ()
    scales: tuple[float, ...] = ()
    offset: float = 0.0
    angle: bool = False
    wrap: float | None = None

    def __post_init__(self) -> None:
        if self.wrap and math.isclose(self.wrap, math.tau, rel_tol=1e-3):
            object.__setattr__(self, "angle", True)
            object.__setattr__(self, "wrap", None)
        whole_turns = all(abs(scale) == 1 for scale in self.scales)
        if self.fields and whole_turns and all(map(is_euler_angle, self.fields)):
            object.__setattr__(self, "angle", True)

    @property
    def period(self) -> float:
        """The period with which it wraps, or 0."""
        return self.wrap or math.tau * self.angle

    @classmethod
    def of(cls, field: str) -> "Signal":
        """Return the signal that is one field as it stands, named after that field."""
        return cls(field, (field,), (1.0,))
