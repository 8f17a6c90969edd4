"""The keys under ``signals.<name>``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting
from ddlqg_ros.signals.signal import Signal


@dataclass(frozen=True)
class SignalSettings:
    """Where one signal lives, how much it matters, and how far it may go."""

    source: tuple[str, ...] = setting(
        (), "`/topic:field.path` or a CSV column, or a list of them for a weighted sum."
    )
    scale: tuple[float, ...] = setting((), "A factor for each source; 1 if left out.")
    offset: float = setting(0.0, "A constant added to the signal.")
    angle: bool = setting(False, "The signal is in radians and wraps at a full turn.")
    wrap: float | None = setting(
        None,
        "Outputs and states: the period with which it wraps, such as 360 or 65536; 0 if it never "
        "does. If left out, an obvious one is found in the log.",
        at_least=0,
    )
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
    explore: tuple[float, ...] = setting(
        (),
        "Tracked outputs: `[low, high]`, the range through which experiments and trials move it.",
    )
    max_speed: float | None = setting(
        None,
        "Tracked outputs: how fast the reference may move; from the model if left out.",
        above=0,
    )
    max_acceleration: float | None = setting(
        None,
        "Tracked outputs: how fast that speed may change; from the model if left out.",
        above=0,
    )
    follows: str = setting(
        "", "Inputs: the output that this is a position command for. The baseline passes it on."
    )
    speed_of: str = setting(
        "", "Inputs: the output whose speed this commands. The baseline passes that speed on."
    )
    max_effort: float | None = setting(
        None, "Inputs: the largest acceptable effort. Smaller is gentler.", above=0
    )
    max_rate: float | None = setting(
        None, "Inputs: the fastest change, per second. A stop ignores it.", above=0
    )
    safe: float | None = setting(
        None,
        "Inputs: the command after a stop. If left out, 0, or the limit nearest to it; with "
        "`follows`, the last valid position.",
    )
    safe_hold: float = setting(
        0.0, "Inputs: seconds for which a stop first holds the last command.", at_least=0
    )
    safe_ramp: float = setting(
        0.0, "Inputs: seconds in which a stop then ramps to `safe`.", at_least=0
    )
    amplitude: float | None = setting(
        None, "Inputs: the peak of the excitation that an experiment adds.", at_least=0
    )
    band: tuple[float, ...] = setting(
        (), "Inputs: the excitation's lowest and highest frequency, in Hz.", at_least=0
    )
    constant: float | None = setting(
        None, "For a command field that no input drives: the value sent with every command."
    )
    type: str = setting(
        "", "The message type, such as `sensor_msgs/msg/Imu`; found on the network if left out."
    )

    @property
    def period(self) -> float:
        """The period with which it is said to wrap, or 0."""
        return Signal("", angle=self.angle, wrap=self.wrap).period
