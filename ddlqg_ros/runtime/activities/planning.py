"""The experiment that a config asks for."""

import secrets

import numpy as np

from ddlqg_ros.errors import SettingError
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.moves import describe_ranges, explored
from ddlqg_ros.runtime.activities.search import largest_shares
from ddlqg_ros.runtime.controllers.bounds import envelope_of
from ddlqg_ros.settings.config import Config
from ddlqg_ros.settings.experiment import AUTO


def plan_excitation(config: Config, recordings: int = 0) -> Excitation:
    """Return the experiment that the config asks for, after so many earlier recordings."""
    if config.rate is None:
        raise SettingError("The experiment has no rate.", "Set `rate` in the config, in Hz.")
    inputs, experiment = [config.settings_of(name) for name in config.inputs], config.experiment
    for name, stated in zip(config.inputs, inputs, strict=True):
        if stated.amplitude is None and experiment.excitation != AUTO:
            raise SettingError(
                f"The input {name!r} has no amplitude to excite it with.",
                f"Set signals.{name}.amplitude. A tenth of its limit is a careful start. Or let "
                "experiment.excitation: auto find it.",
            )
    explore = tuple(config.settings_of(name).explore for name in config.outputs)
    excitation = Excitation(
        id=1 + secrets.randbelow(2**32 - 1),
        kind=experiment.excitation,
        duration=experiment.duration,
        amplitude=tuple(stated.amplitude for stated in inputs),
        band=tuple(stated.band for stated in inputs),
        ramp=experiment.ramp,
        seed=experiment.seed + recordings,
        explore=explore if any(explore) else (),
        vigour=experiment.vigour,
    )
    excitation.signal(1 / config.rate)  # Refuses a band or a duration that does not fit the rate.
    if excitation.kind == AUTO:
        require_bounds(config, excitation)
    return excitation


def require_bounds(config: Config, plan: Excitation) -> None:
    """Refuse an automatic experiment that nothing would bound."""
    if len(unbounded(config, config.outputs)) == len(config.outputs):
        raise SettingError(
            "experiment.excitation is auto, but no output has an envelope to stay inside.",
            f"State where the robot may go, as signals.{config.outputs[0]}.min and max.",
        )
    free = [name for name, peak in zip(config.inputs, plan.amplitude, strict=True) if peak is None]
    for name in unbounded(config, free):
        raise SettingError(
            f"experiment.excitation is auto, but the input {name!r} has no limits.",
            f"State signals.{name}.min and max, or its amplitude.",
        )


def describe_experiment(config: Config) -> str:
    """Say what an experiment does to the robot and how far, as a clause after "this will"."""
    experiment, inputs = config.experiment, [config.settings_of(n) for n in config.inputs]
    shares = largest_shares(config, experiment.vigour)
    sizes = []
    for name, stated, share in zip(config.inputs, inputs, shares, strict=True):
        if stated.amplitude is not None:
            sizes.append(f"{name} by ±{stated.amplitude:g}")
        elif stated.min is not None and stated.max is not None:
            sizes.append(f"{name} by up to ±{share * (stated.max - stated.min) / 2:.3g}")
    clause = f"shake {', '.join(sizes)} ({experiment.excitation}) for {experiment.duration:g} s"
    if moves := describe_ranges(config.outputs, explored(config)):
        clause += f", while it moves {moves}"
    if experiment.excitation == AUTO:
        resting = np.where(np.isnan(explored(config)), envelope_of(config, None), np.nan)
        strays = ["half of such a range from its path"] * bool(moves)
        if envelope := describe_ranges(config.outputs, resting):
            strays.append(f"half of the way to its envelope ({envelope})")
        clause += f". The shaking starts tiny, and fades if the robot strays {', or '.join(strays)}"
    return clause


def experiment_warnings(config: Config) -> list[str]:
    """Name the outputs that an automatic experiment cannot keep in bounds."""
    free = unbounded(config, config.outputs)
    if config.experiment.excitation != AUTO or not free:
        return []
    return [
        f"Warning: the experiment does not watch how far {', '.join(free)} may go. Give each a "
        "`min` and a `max` if that matters."
    ]


def unbounded(config: Config, names: list[str] | tuple[str, ...]) -> list[str]:
    """List the signals that lack a ``min`` or a ``max``."""
    return [n for n in names if None in (config.settings_of(n).min, config.settings_of(n).max)]
