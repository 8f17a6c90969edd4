"""A named signal and where its numbers live."""

from dataclasses import dataclass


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
        angle: Whether it is in radians and wraps at a full turn.
    """

    name: str
    fields: tuple[str, ...] = ()
    scales: tuple[float, ...] = ()
    offset: float = 0.0
    angle: bool = False

    @classmethod
    def of(cls, field: str) -> "Signal":
        """Return the signal that is one field as it stands, named after that field."""
        return cls(field, (field,), (1.0,))
