"""What the user asks of a design, read once from keywords or from a config."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array, as_array, per_signal
from ddlqg_ros.errors import SettingError
from ddlqg_ros.experiment import Experiment
from ddlqg_ros.findings import Finding
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.settings.config import Config
from ddlqg_ros.settings.design import DesignSettings
from ddlqg_ros.settings.schema import keys
from ddlqg_ros.synthesis.shapes import (
    by_signal,
    factor_range,
    positive,
    ranges,
    require_known,
    square_matrix,
)


@dataclass(frozen=True, eq=False)
class Specification:
    """The keywords of :func:`ddlqg_ros.synthesize`, checked, in the user's units and order.

    None, and NaN in an array with one entry for each signal, mean that the data decides.

    Attributes:
        max_error: For each of the sensed signals [y; x]. Infinite where its value is free.
        sensed_weight: Wy and Wx on one diagonal, if either is stated.
        limits: The lower and the upper limits of the inputs, (2, inputs).
        max_rate: Infinite where unstated.
        safe_command: What each input is set to on a fault.
        envelope: The lower and the upper ends of the outputs' ranges, (2, outputs).
        max_speed: Of each output's reference.
        max_acceleration: Of each output's reference.
        follows: For each input that is a position command, the name of its output.
        stated_safe: The inputs whose safe command the user gave.
        noise_bound: For each of [y; x].
        doubts: The settings that could have been read in another way.
        spreads: The RMS of each output and input about a setpoint that moved in the logs.
    """

    max_error: Array
    max_effort: Array
    sensed_weight: Array | None
    input_weight: Array | None
    limits: Array
    max_rate: Array
    safe_command: Array
    setpoint: Array
    envelope: Array
    max_speed: Array
    max_acceleration: Array
    follows: dict[str, str]
    stated_safe: tuple[str, ...]
    process_noise: Array | None
    measurement_noise: Array | None
    disturbance: Array | None
    noise_bound: Array | None
    doubts: list[Finding]
    spreads: Mapping[str, float] = field(default_factory=dict)
    method: str = DesignSettings.method
    solver: str = DesignSettings.solver
    integral: bool = DesignSettings.integral
    integral_time: float | None = None
    tracked: tuple[str, ...] = ()
    heading: tuple[str, ...] = ()
    min_margin: float | None = None
    gain_range: tuple[float, float] = (1.0, 1.0)
    extra_delay: float = 0.0
    lags: int | None = None
    order: int | None = None
    alpha1: float | None = None
    alpha2: float | None = None
    confidence: float = DesignSettings.confidence

    @property
    def states_a_change(self) -> bool:
        """Whether the loop must bear another gain or more delay."""
        return self.gain_range != (1.0, 1.0) or self.extra_delay > 0


def from_keywords(log: Experiment, keywords: Mapping[str, object]) -> Specification:
    """Read settings against a log's signals. One that is absent or None is left out."""
    u, y, x = ([signal.name for signal in group] for group in (log.inputs, log.outputs, log.states))
    given = {name: value for name, value in keywords.items() if value is not None}
    plain = {  # what has no shape follows the rules of the config
        key.name: key.convert(value.item() if isinstance(value, np.generic) else value)
        for key in keys(DesignSettings)
        if (value := given.get(key.name)) is not None and (not key.is_list or key.kind is str)
    }
    require_known(plain.get("tracked", ()), y, "tracked")
    require_known(plain.get("heading", ()), y, "heading")
    if len({*plain.get("heading", "yxz")}) != 3 or len(plain.get("heading", "yxz")) != 3:
        raise SettingError(
            f"heading is {plain['heading']!r:.60}.", "Name three outputs: the angle, then x and y."
        )
    is_paper = plain.get("method") == "paper"
    if is_paper and plain.get("integral"):
        raise SettingError("The method 'paper' has no integral action.", "Use the method 'robust'.")

    if "integral_time" in plain and not plain.get("integral"):
        raise SettingError(
            "integral_time is given, but there is no integral action.",
            "Turn `integral` on, or leave integral_time out.",
        )
    if plain.get("integral_time", np.inf) < log.dt:
        raise SettingError(
            f"integral_time is {plain['integral_time']:g} s, less than a period of {log.dt:g} s.",
            "Give it in seconds, and a few times as long as the robot takes to respond.",
        )

    def matrix(name: str, size: int, definite: bool = False) -> Array | None:
        if name not in given:
            return None
        return square_matrix(given[name], size, name, definite=definite) if size else np.eye(0)

    if "state_weight" in given and not x:
        raise SettingError(
            "state_weight is given, but no state is logged.", "Use output_weight or max_error."
        )
    Wy, Wx = matrix("output_weight", len(y)), matrix("state_weight", len(x), definite=True)
    Wu = matrix("input_weight", len(u), definite=True)
    if is_paper and "max_error" not in given:  # the paper's unit weights
        Wx = np.eye(len(x)) if Wx is None and Wy is None else Wx
        Wu = np.eye(len(u)) if Wu is None and "max_effort" not in given else Wu
    blocks = (np.zeros((len(s), len(s))) if W is None else W for W, s in ((Wy, y), (Wx, x)))

    limits, doubts = ranges(given.get("limits"), u, "limits", "input")
    envelope, more_doubts = ranges(given.get("envelope"), y, "envelope", "output")
    rates = positive(given.get("max_rate"), u, "max_rate", finite=False)
    setpoint = by_signal(given.get("setpoint"), y, "setpoint")
    if np.isinf(setpoint).any():
        raise SettingError("setpoint is infinite.", "Give finite numbers.")
    read_effort = positive if Wu is None else by_signal  # Wu overrides it
    return Specification(
        max_error=_max_error(given.get("max_error"), y, x),
        max_effort=read_effort(given.get("max_effort"), u, "max_effort"),
        sensed_weight=None if Wy is None and Wx is None else linalg.block_diag(*blocks),
        input_weight=Wu,
        limits=limits,
        max_rate=np.where(np.isnan(rates), np.inf, rates),
        safe_command=np.clip(0.0, *limits),
        setpoint=setpoint,
        envelope=envelope,
        max_speed=positive(given.get("max_speed"), y, "max_speed", finite=False),
        max_acceleration=positive(
            given.get("max_acceleration"), y, "max_acceleration", finite=False
        ),
        stated_safe=(),
        follows=_follows(given.get("follows", {}), u, y),
        process_noise=matrix("process_noise", len(x)),
        measurement_noise=matrix("measurement_noise", len(y)),
        disturbance=_disturbance(given["disturbance"], u) if "disturbance" in given else None,
        noise_bound=_noise_bound(given["noise_bound"], y, x) if "noise_bound" in given else None,
        gain_range=factor_range(given.get("gain_range", (1, 1)), "gain_range"),
        doubts=doubts + more_doubts,
        **plain,
    )


def from_config(log: Experiment, config: Config) -> Specification:
    """Read the section ``design``, and the keys of each signal, for a log with those signals."""

    def stated(key: str, names: Sequence[str]) -> dict[str, float]:
        values = {name: getattr(config.settings_of(name), key) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    max_error = stated("max_error", [signal.name for signal in (*log.outputs, *log.states)])
    max_error |= {name: np.inf for name in config.outputs if not config.settings_of(name).regulated}
    keywords = asdict(config.design) | {
        "max_error": max_error,
        "max_effort": stated("max_effort", config.inputs),
        "max_rate": stated("max_rate", config.inputs),
        "setpoint": stated("setpoint", config.outputs),
        "max_speed": stated("max_speed", config.outputs),
        "max_acceleration": stated("max_acceleration", config.outputs),
        "follows": {
            name: output for name, output in stated("follows", config.inputs).items() if output
        },
    }
    low, high = (stated(key, config.outputs) for key in ("min", "max"))
    keywords["envelope"] = {n: (low.get(n, -np.inf), high.get(n, np.inf)) for n in low | high}
    spec = from_keywords(log, {key: v for key, v in keywords.items() if v not in ((), {})})
    limits = Limits.from_config(config, log.dt)
    return replace(
        spec,
        limits=np.array([limits.low, limits.high]),
        safe_command=limits.safe,
        stated_safe=tuple(stated("safe", config.inputs)),
    )


def _max_error(value: object, y: list[str], x: list[str]) -> Array:
    """A list is for the outputs, unless only the states are as many. A shared name is too."""
    of_y: object = value
    of_x: object = None
    if isinstance(value, Mapping):
        require_known(value, y + x, "max_error")
        of_y = {name: value[name] for name in value if name in y}
        of_x = {name: value[name] for name in value if name not in y}
    elif value is not None and as_array(value, "max_error").size == len(x) not in (1, len(y)):
        of_y, of_x = None, value
    parts = ((of_y, y), (of_x, x))
    return np.concatenate([positive(*part, "max_error", finite=False) for part in parts])


def _follows(value: object, u: list[str], y: list[str]) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise SettingError("follows is not a mapping.", "Give {input: output}, by their names.")
    require_known(value, u, "follows")
    require_known(value.values(), y, "follows")
    return dict(value)


def _disturbance(value: object, u: list[str]) -> Array:
    load = by_signal(value, u, "disturbance")
    if ((load < 0) | np.isinf(load)).any():
        raise SettingError("disturbance is negative or infinite.", "Give each input's RMS load.")
    return np.nan_to_num(load)


def _noise_bound(value: object, y: list[str], x: list[str]) -> Array:
    """The user lists the states first, or gives the pair (on states, on outputs)."""
    if x and isinstance(value, list | tuple) and len(value) == 2:
        sides = zip(value, (x, y), strict=True)
        value = np.concatenate([per_signal(side, len(s), "noise_bound") for side, s in sides])
    bound = positive(value, x + y, "noise_bound")
    if np.isnan(bound).any():
        raise SettingError("noise_bound leaves a signal out.", "Bound every output and state.")
    return np.roll(bound, len(y))
