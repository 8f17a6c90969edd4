"""A named signal and where its numbers live."""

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
    """

    name: str
    fields: tuple[str, ...] = ()
    scales: tuple[float, ...] = ()
    offset: float = 0.0
    angle: bool = False

    def __post_init__(self) -> None:
        whole_turns = all(abs(scale) == 1 for scale in self.scales)
        if self.fields and whole_turns and all(map(is_euler_angle, self.fields)):
            object.__setattr__(self, "angle", True)

    @classmethod
    def of(cls, field: str) -> "Signal":
        """Return the signal that is one field as it stands, named after that field."""
        return cls(field, (field,), (1.0,))
