"""The keys under ``experiment``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting

KINDS = ("prbs", "multisine", "chirp", "uniform")
AUTO = "auto"


@dataclass(frozen=True)
class ExperimentSettings:
    """What the collector records. Each input's `amplitude` and `band` are under `signals`."""

    excitation: str = setting(
        "prbs",
        "The signal that is added to the inputs. `auto` finds the amplitudes and the bands that "
        "are left out, and needs the inputs' limits and the outputs' envelope.",
        choices=(*KINDS, AUTO),
    )
    vigour: tuple[float, ...] = setting(
        (), "With `auto`: scales the response that it asks for, of all inputs or of each.", above=0
    )
    duration: float = setting(60.0, "Seconds to record.", above=0)
    ramp: float = setting(1.0, "Seconds in which the excitation fades in, and out.", at_least=0)
    seed: int = setting(0, "The first recording's seed; each later one takes the next.", at_least=0)
    passive: bool = setting(False, "Excite nothing: record while something else drives the robot.")
    folder: str = setting(
        "ddlqg_data", "Where bags, gains and reports go. A namespace is added as a subfolder."
    )
    extra_topics: tuple[str, ...] = setting((), "Topics to record besides the signals' own.")
    preflight_time: float = setting(1.0, "Seconds for which the preflight listens.", above=0)
    timeout: float = setting(
        5.0, "Seconds that a topic or another node may keep a service waiting.", above=0
    )
