"""The bounds on a reference in the node: the config's, narrowed by those of a gain set."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.settings.config import Config


def tracked_in(config: Config) -> list[int]:
    """List the outputs that ``design.tracked`` names."""
    for name in config.design.tracked:
        if name not in config.outputs:
            raise SettingError(
                f"design.tracked names {name!r}, which is no output.", suggest(name, config.outputs)
            )
    return sorted(map(config.outputs.index, config.design.tracked))


def envelope_of(config: Config, tracking: Tracking | None) -> Array:
    """Return the lower and the upper end of each output's range, (2, outputs)."""
    low, high = _stated(config, "min", -np.inf), _stated(config, "max", np.inf)
    return np.array([low, high]) if tracking is None else np.clip(tracking.envelope, low, high)


def bounds_of(
    config: Config, columns: Sequence[int], tracking: Tracking | None
) -> tuple[Shaping, Array]:
    """Return the shaping and the envelope of a reference for some outputs."""
    bounds = {key: _stated(config, key, np.inf) for key in ("max_speed", "max_acceleration")}
    for_paths, taper = np.array([*bounds.values()]), np.full(len(config.outputs), np.inf)
    if tracking:
        taper[tracking.tracked] = tracking.shaping.tapers
        stated = for_paths[:, tracking.tracked]
        for_paths[:, tracking.tracked] = np.minimum(stated, tracking.shaping.for_paths)
        for key, bound in bounds.items():
            designed = getattr(tracking.shaping, key)
            bound[tracking.tracked] = np.minimum(bound[tracking.tracked], designed)
    speed, acceleration = (bound[columns] for bound in bounds.values())
    ramp_time = tracking.shaping.ramp_time if tracking else 0.0
    shaping = Shaping(speed, acceleration, ramp_time, for_paths[:, columns], taper[columns])
    return shaping, envelope_of(config, tracking)[:, columns]


def reference_for(
    config: Config, dt: float, columns: Sequence[int], tracking: Tracking | None
) -> Reference:
    """Return a reference for some outputs."""
    shaping, envelope = bounds_of(config, columns, tracking)
    angles = [config.settings_of(config.outputs[index]).period for index in columns]
    return Reference(dt, shaping, angles, envelope)


def _stated(config: Config, key: str, default: float) -> Array:
    values = (getattr(config.settings_of(name), key) for name in config.outputs)
    return np.array([default if value is None else value for value in values])
