"""The whole config: one ROS parameters file, for the nodes and for ``ddlqg --config``."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.files import PathLike, read_yaml
from ddlqg_ros.settings.controller import (
    BaselineSettings,
    ControllerSettings,
    FaultSettings,
    MonitorSettings,
    TrialSettings,
)
from ddlqg_ros.settings.design import DesignSettings
from ddlqg_ros.settings.experiment import AUTO, ExperimentSettings
from ddlqg_ros.settings.schema import Key, build, keys, setting
from ddlqg_ros.settings.sections import Entry, entries_of, namespaces_in, values_for
from ddlqg_ros.settings.signal import SignalSettings
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.settings.trajectory import TrajectorySettings
from ddlqg_ros.signals.signal import Signal

_OWNED_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


@dataclass(frozen=True)
class Config:
    """The signal map, and a section for each job."""

    rate: float | None = setting(None, "The control rate, in Hz.", above=0)
    inputs: tuple[str, ...] = setting((), "The commands: names under `signals`, or sources.")
    outputs: tuple[str, ...] = setting((), "The measurements that the controller reads.")
    states: tuple[str, ...] = setting((), "The full state, if it can be logged. Never required.")
    time: str | None = setting(None, "The time column of a CSV file; found if left out.")
    bags: tuple[str, ...] = setting((), "What `synthesize` designs from; else the latest bag.")
    signals: Mapping[str, SignalSettings] = field(default_factory=dict)
    experiment: ExperimentSettings = field(default_factory=ExperimentSettings)
    design: DesignSettings = field(default_factory=DesignSettings)
    controller: ControllerSettings = field(default_factory=ControllerSettings)
    baseline: BaselineSettings = field(default_factory=BaselineSettings)
    trajectory: TrajectorySettings = field(default_factory=TrajectorySettings)
    faults: FaultSettings = field(default_factory=FaultSettings)
    trial: TrialSettings = field(default_factory=TrialSettings)
    monitor: MonitorSettings = field(default_factory=MonitorSettings)
    simulator: SimulatorSettings = field(default_factory=SimulatorSettings)

    def settings_of(self, name: str) -> SignalSettings:
        """Return what the config says of a signal, or the defaults."""
        return self.signals.get(name, SignalSettings())

    def commanded(self, key: str) -> dict[int, int]:
        """Return the output that each input names under ``follows`` or ``speed_of``, by index."""
        found: dict[int, int] = {}
        for index, name in enumerate(self.inputs):
            stated = self.settings_of(name)
            if not (output := getattr(stated, key)):
                continue
            if output not in self.outputs:
                raise SettingError(
                    f"signals.{name}.{key} names {output!r}, which is no output.",
                    suggest(output, self.outputs),
                )
            if stated.follows and stated.speed_of:
                raise SettingError(
                    f"signals.{name} has both follows and speed_of.",
                    "Keep follows for a position command, or speed_of for a velocity command.",
                )
            found[index] = self.outputs.index(output)
        return found

    def signal(self, name: str) -> Signal:
        """Return a signal by its name. A name with no source is its own source."""
        stated = self.settings_of(name)
        fields = stated.source or (name,)
        scales = stated.scale or (1.0,) * len(fields)
        if len(scales) != len(fields):
            raise SettingError(
                f"signals.{name} has {len(fields)} sources but {len(scales)} scales.",
                "Give one scale for each source.",
            )
        return Signal(name, fields, scales, stated.offset, stated.angle, stated.wrap)


def config_keys(signal_names: list[str]) -> list[Key]:
    """List every key of a config that has these signals."""
    per_signal = (keys(SignalSettings, f"signals.{name}.") for name in signal_names)
    return [*keys(Config), *(key for group in per_signal for key in group)]


def without_defaults(known: Iterable[Key], values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the values that are at their defaults, which would state signals that are not."""
    return {k.name: values[k.name] for k in known if values[k.name] not in (None, k.default)}


def parse_config(values: Mapping[str, Any]) -> Config:
    """Validate dotted keys and their values, as a node's parameters give them."""
    values = {k: v for k, v in values.items() if k.split(".")[0] not in _OWNED_BY_ROS}
    prefixes = (k.removeprefix("signals.") for k in values if k.startswith("signals."))
    names = list(dict.fromkeys(prefix.rpartition(".")[0] or prefix for prefix in prefixes))
    known = [key.name for key in config_keys(names)]
    for name in values:
        if name not in known:
            raise SettingError(
                f"The config has no key {name!r}.", suggest(name, known, 1), key=name
            )
    signals = {name: build(SignalSettings, values, f"signals.{name}.") for name in names}
    for name, stated in signals.items():
        if stated.min is not None and stated.max is not None and stated.min >= stated.max:
            raise SettingError(f"signals.{name}.min is not below its max.", "Correct the limits.")
        if stated.angle and stated.period != math.tau:
            raise SettingError(
                f"signals.{name} has `angle`, which wraps at 2π, and another `wrap`.",
                "Leave `angle` out unless the signal is in radians.",
            )
        _check_explore(name, stated)
    config = build(Config, values, signals=signals)
    if config.inputs and config.outputs:
        _check_roles(config)
    is_open = config.experiment.excitation == AUTO and values.get("design.integral") is None
    if is_open and any(config.baseline.ki) and config.design.method != "paper":
        config = replace(config, design=replace(config.design, integral=True))
    return config


def _check_explore(name: str, stated: SignalSettings) -> None:
    if not stated.explore:
        return
    key = f"signals.{name}.explore"
    if len(stated.explore) != 2 or stated.explore[0] >= stated.explore[1]:
        raise SettingError(f"{key} is {list(stated.explore)}.", "Give [low, high].", key=key)
    low, high = stated.explore
    if (stated.min is not None and low <= stated.min) or (
        stated.max is not None and high >= stated.max
    ):
        raise SettingError(
            f"{key} reaches the envelope, where the controller stops.",
            "Keep it well inside the signal's min and max.",
            key=key,
        )


def _check_roles(config: Config) -> None:
    for name, stated in config.signals.items():
        if stated.explore and name not in config.outputs:
            raise SettingError(
                f"signals.{name}.explore is stated, but {name} is no output.",
                "State it for the output whose setpoint is to move.",
            )
    for key in ("follows", "speed_of"):
        config.commanded(key)
        for name in config.outputs:
            if getattr(config.settings_of(name), key) and name not in config.inputs:
                raise SettingError(
                    f"signals.{name}.{key} is stated for an output.",
                    f"State it for the command, as in signals.<input>.{key}: {name}.",
                )


def read_parameters(path: PathLike, namespace: str | None = None) -> dict[str, Any]:
    """Read a ROS parameters file into dotted keys.

    Args:
        path: The file.
        namespace: Whose sections to take, with those for all. The sections of its nodes are
            merged. If None, the file's namespaces must not contradict each other.
    """
    return values_for(_entries(path), namespace, str(path))


def load_config(path: PathLike, namespace: str | None = None) -> Config:
    """Read and validate a config file, for a namespace as :func:`read_parameters` takes it."""
    return parse_config(read_parameters(path, namespace))


def other_namespaces(path: PathLike, namespace: str) -> list[str]:
    """List the namespaces that have a section in a file, if this one has none."""
    entries = _entries(path)
    has_own = any(entry.namespace and entry.applies_in(namespace) for entry in entries)
    return [] if has_own else namespaces_in(entries)


def _entries(path: PathLike) -> list[Entry]:
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise SettingError(
            f"{path} is not a config.", "Start it with '/**:' and, below that, 'ros__parameters:'."
        )
    return entries_of(document)
