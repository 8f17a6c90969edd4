"""The keys under ``signals.<name>``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting


@dataclass(frozen=True)
class SignalSettings:
    """Where one signal lives, how much it matters, and how far it may go."""

    source: tuple[str, ...] = setting(
        (), "`/topic:field.path` or a CSV column, or a list of them for a weighted sum."
    )
    scale: tuple[float, ...] = setting((), "A factor for each source; 1 if left out.")
    offset: float = setting(0.0, "A constant added to the signal.")
    angle: bool = setting(False, "The signal is in radians and wraps at a full turn.")
    min: float | None = setting(
        None, "An input is clipped here. An output below this is outside its envelope."
    )
    max: float | None = setting(
        None, "An input is clipped here. An output above this is outside its envelope."
    )
    max_error: float | None = setting(
        None, "Outputs and states: the largest acceptable error. Smaller is tighter.", above=0
    )
    regulated: bool = setting(True, "Outputs: false if it is measured but its value is free.")
    setpoint: float | None = setting(
        None, "Outputs: the value to hold. If left out, the design's operating point."
    )
    max_effort: float | None = setting(
        None, "Inputs: the largest acceptable effort. Smaller is gentler.", above=0
    )
