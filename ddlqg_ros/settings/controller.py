"""The keys under ``controller``, ``baseline``, ``faults``, ``trial`` and ``monitor``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting

TICKS = ("timer", "measurement", "lockstep")
ACTIONS = ("stop", "baseline")

_MATRIX = "A row for each input and a column for each output, row by row; or the diagonal."


@dataclass(frozen=True)
class ControllerSettings:
    """When the controller ticks, how it stops, and where it keeps its gains."""

    tick: str = setting(
        "timer",
        "Tick on a timer, on the first output's messages, or in lock-step with a simulator.",
        choices=TICKS,
    )
    tick_every: int = setting(
        1, "With `tick: measurement`, how many messages make one tick.", at_least=1
    )
    stop: str = setting(
        "safe",
        "What `enable` false does: send the safe command, or hold the pose under the baseline.",
        choices=("safe", "hold"),
    )
    gains: str = setting("", "A gains file to start with, in place of the last accepted gains.")
    state_dir: str = setting(
        "", "Where accepted gains are kept; `$ROS_HOME/ddlqg/<namespace>` if left out."
    )
    blend_time: float = setting(
        0.3,
        "Seconds in which the step between two controllers fades. Less on an unstable plant.",
        at_least=0,
    )
    logged_delay: float | None = setting(
        None,
        "How old the sensors were in the log, in seconds. If left out, their age in the last "
        "experiment, and at least one period.",
        at_least=0,
    )
    setpoint_timeout: float | None = setting(
        None, "Seconds without a `setpoint` message after which the config's returns.", above=0
    )


@dataclass(frozen=True)
class BaselineSettings:
    """The controller that you already have: ``u = bias + kp e + ki ∫e + kd (ṙ − ẏ)``, e = r − y."""

    kp: tuple[float, ...] = setting((), f"The proportional gain, or a gain matrix. {_MATRIX}")
    ki: tuple[float, ...] = setting((), f"The integral gain, per second. {_MATRIX}")
    kd: tuple[float, ...] = setting((), f"The derivative gain, in seconds. {_MATRIX}")
    derivative_filter: float = setting(
        0.0, "The time constant of the derivative's low-pass filter, in seconds.", at_least=0
    )
    bias: tuple[float, ...] = setting(
        (),
        "Each input's command at zero error. If left out, its safe command; with `follows`, 0.",
    )
    passthrough: tuple[str, ...] = setting(
        (), "In place of gains: for each input, the signal on which another node commands it."
    )
    passthrough_timeout: float = setting(0.5, "Seconds until those signals are stale.", above=0)


def _action(default: str, when: str, *more: str) -> str:
    return setting(default, f"What to do when {when}.", choices=(*ACTIONS, *more))


@dataclass(frozen=True)
class FaultSettings:
    """What counts as a fault, and whether it stops the robot or falls back to the baseline."""

    stale_sensor: str = _action("stop", "a sensor is missing or silent")
    invalid_sensor: str = _action("stop", "a sensor gives NaN or infinity")
    stale_feedforward: str = _action("stop", "`feedforward` is silent past its timeout")
    envelope: str = _action("stop", "an output passes its `min` or `max`")
    saturation: str = _action("baseline", "an input stays at its limit", "continue")
    oscillation: str = setting(
        "auto",
        "What to do when the learned gains oscillate. `auto` is `baseline`, but `warn` where there "
        "is none to fall back to, or the gains have no tracking.",
        choices=(*ACTIONS, "continue", "warn", "auto"),
    )
    emergency_stop: str = _action("stop", "`emergency_stop` is true")
    collector_lost: str = _action("continue", "an experiment loses its heartbeat", "continue")
    overrun: str = _action("stop", "ticks keep coming late", "continue")
    clock: str = _action("stop", "simulated time jumps or stops")
    internal_error: str = _action("stop", "the controller's own code fails")
    sensor_timeout: float | None = setting(
        None, "Seconds until a sensor is stale; 5 periods, and at least 0.1, if left out.", above=0
    )
    feedforward_timeout: float | None = setting(
        None, "Seconds until `feedforward` is stale; never, if left out.", above=0
    )
    saturation_time: float = setting(15.0, "Seconds at a limit that make a fault.", above=0)
    heartbeat_timeout: float = setting(1.0, "Seconds until the collector is lost.", above=0)
    overrun_ticks: int = setting(
        10, "By how many late ticks must outnumber timely ones to make a fault.", at_least=1
    )
    clock_timeout: float = setting(
        1.0, "Seconds for which simulated time may stand still, or jump ahead.", above=0
    )
    recovery_time: float = setting(
        3.0, "Seconds that the baseline gets to return inside the envelope, before a stop.", above=0
    )
    watchdog_timeout: float | None = setting(
        None,
        "Seconds without a tick until the watchdog acts; 5 periods, and at least 0.25, if left "
        "out, on top of the timeout of any sensor or clock that paces the ticks.",
        above=0,
    )


@dataclass(frozen=True)
class TrialSettings:
    """How new gains are tried."""

    duration: float | None = setting(
        None,
        "Seconds for which each controller is pushed, and rests after any moves; "
        "200 periods, and at least 4, if left out.",
        above=0,
    )
    push: float = setting(
        0.5, "The share of each input's `amplitude` that disturbs both controllers.", at_least=0
    )
    tolerance: float = setting(
        1.25, "The new gains are kept up to this multiple of the old controller's cost.", above=0
    )
    envelope: tuple[float, ...] = setting(
        (), "How far each output may stray from its setpoint; from the log if left out.", above=0
    )
    trajectory: str = setting(
        "",
        "A CSV file, or a `JointTrajectory` saved as YAML, that both controllers follow in "
        "place of moves through `explore`. May be set while the controller runs.",
    )


@dataclass(frozen=True)
class MonitorSettings:
    """When the robot no longer counts as behaving like its data."""

    window: float | None = setting(
        None, "Seconds of memory; 150 periods, and at least 3, if left out.", above=0
    )
    response_change: float = setting(
        0.15, "Warn when the response to an input changes by this share.", above=0
    )
    error_ratio: float = setting(
        3.0, "Warn when prediction errors grow to this multiple of the log's.", above=1
    )
