"""The keys under ``design``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting

METHODS = ("robust", "paper", "nominal")
SOLVERS = ("auto", "sdp", "riccati")

_MATRIX = "One number, the diagonal, or the matrix row by row."


@dataclass(frozen=True)
class DesignSettings:
    """How gains are designed. What is left out is chosen from the data."""

    method: str = setting("robust", "The design method.", choices=METHODS)
    solver: str = setting("auto", "Semidefinite programs or their Riccati forms.", choices=SOLVERS)
    integral: bool = setting(
        False,
        "Add integral action, so that no steady error remains. With `experiment.excitation: auto`, "
        "it is on by default if the baseline has a `ki`.",
    )
    integral_time: float | None = setting(
        None,
        "With `integral`: the time constant, in seconds, with which the error from a constant load "
        "dies away. From the model if left out.",
        above=0,
    )
    tracked: tuple[str, ...] = setting(
        (), "The outputs that follow setpoints: at most as many as there are inputs."
    )
    heading: tuple[str, ...] = setting(
        (), "`[yaw, x, y]`: the errors of x and y are taken in the frame that this angle turns."
    )
    disturbance: tuple[float, ...] = setting(
        (), "The RMS of a random load on each input that the log did not show.", at_least=0
    )
    min_margin: float | None = setting(
        None,
        "The least disk margin at each input. 0 asks for none. Left out: 0.5, where that is cheap.",
        at_least=0,
        below=2,
    )
    gain_range: tuple[float, ...] = setting(
        (), "`[low, high]`: the loop must hold when the inputs' effect changes so much.", above=0
    )
    extra_delay: float | None = setting(
        None, "The loop must hold with so many more seconds of delay than the log had.", at_least=0
    )
    lags: int | None = setting(None, "How many past samples predict the next.", at_least=1)
    order: int | None = setting(None, "How many states the controller's model has.", at_least=1)
    confidence: float = setting(
        0.95, "The probability that the certificate's set holds the plant.", above=0, below=1
    )
    noise_bound: tuple[float, ...] = setting(
        (), "Bounds each state's, then each output's, noise in place of `confidence`.", above=0
    )
    state_weight: tuple[float, ...] = setting((), f"Wx, in place of `max_error`. {_MATRIX}")
    output_weight: tuple[float, ...] = setting((), f"Wy, in place of `max_error`. {_MATRIX}")
    input_weight: tuple[float, ...] = setting((), f"Wu, in place of `max_effort`. {_MATRIX}")
    process_noise: tuple[float, ...] = setting((), f"The covariance Nx. {_MATRIX}")
    measurement_noise: tuple[float, ...] = setting((), f"The covariance Ny. {_MATRIX}")
    alpha1: float | None = setting(None, "The regulator's regulariser.", at_least=0)
    alpha2: float | None = setting(None, "The observer's regulariser.", at_least=0)
