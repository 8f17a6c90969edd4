"""A gain set: everything that the running controller needs."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.signals.signal import Signal

VERDICTS = ("certified", "uncertified", "rejected")

# The axes of each array: n states, m inputs, p outputs and i integrators.
SHAPES = {
    "A": "nn",
    "B": "nm",
    "C": "pn",
    "K": "mn",
    "L": "np",
    "filter_gain": "np",
    "innovation_gain": "mp",
    "setpoint_gain": "mp",
    "steady_output": "pp",
    "integral_gain": "mi",
    "integral_rows": "ip",
    "input_offset": "m",
    "output_offset": "p",
    "input_min": "m",
    "input_max": "m",
    "recorded_min": "p",
    "recorded_max": "p",
    "input_weight": "mm",
    "output_weight": "pp",
    "innovation_covariance": "pp",
}


@dataclass(frozen=True, eq=False)
class Gains:
    """An observer and a regulator, in the user's units.

    With y, the setpoint r and u measured from the operating point, each tick computes::

        e  = y − C x̂                              (angles wrapped)
        u  = K x̂ + innovation_gain e + setpoint_gain r + integral_gain ξ
        x̂⁺ = A x̂ + B u_applied + L e
        ξ⁺ = ξ + integral_rows (y − r)

    Attributes:
        dt: The control period, in seconds.
        inputs: The commands, in the order of u.
        outputs: The measurements, in the order of y.
        A: The model's state matrix.
        B: The model's input matrix.
        C: The model's output matrix.
        K: The regulator gain.
        L: The predictor gain.
        filter_gain: ``x̂ + filter_gain e`` is the estimate that includes this tick's measurement.
        innovation_gain: The direct path from this tick's measurement. Zero in predictor form.
        setpoint_gain: The feedforward from the setpoint.
        steady_output: ``steady_output r`` is where the outputs settle. Where that is not r, the
            inputs cannot hold the setpoint.
        integral_gain: One column for each integrator; none without integral action.
        integral_rows: Which output's error each integrator sums.
        input_offset: The inputs at the operating point.
        output_offset: The outputs at the operating point, and the default setpoint.
        input_min: The lower limit of each input, or −∞.
        input_max: The upper limit of each input, or +∞.
        recorded_min: The least value of each output in the log.
        recorded_max: The greatest value of each output in the log.
        input_weight: Wu in the cost ``yᵀ Wy y + uᵀ Wu u``.
        output_weight: Wy in that cost. An output that is not regulated has a zero row.
        innovation_covariance: The covariance of e when this observer runs over the log.
        delay_margin: How much more delay than the log's the loop bears, in seconds.
        verdict: One of :data:`VERDICTS`.
        reasons: The sentences behind the verdict.
        method: The design method.
        data_hash: The SHA-256 of the samples that the design came from.
    """

    dt: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    A: Array
    B: Array
    C: Array
    K: Array
    L: Array
    filter_gain: Array
    innovation_gain: Array
    setpoint_gain: Array
    steady_output: Array
    integral_gain: Array
    integral_rows: Array
    input_offset: Array
    output_offset: Array
    input_min: Array
    input_max: Array
    recorded_min: Array
    recorded_max: Array
    input_weight: Array
    output_weight: Array
    innovation_covariance: Array
    delay_margin: float = np.inf
    verdict: str = "uncertified"
    reasons: tuple[str, ...] = ()
    method: str = "robust"
    data_hash: str = ""

    def __post_init__(self) -> None:
        remedy = "Design the gains again, or restore the file."
        arrays = {name: as_array(getattr(self, name), name, GainsError) for name in SHAPES}
        sizes = {"m": len(self.inputs), "p": len(self.outputs)}
        sizes["n"] = len(np.atleast_1d(arrays["A"]))
        sizes["i"] = arrays["integral_rows"].size // max(sizes["p"], 1)
        for name, array in arrays.items():
            shape = tuple(sizes[axis] for axis in SHAPES[name])
            if array.shape != shape and (array.size or 0 not in shape):
                raise GainsError(f"{name} has shape {array.shape}, not {shape}.", remedy, name=name)
            is_limit = name in ("input_min", "input_max")
            if (np.isnan(array) if is_limit else ~np.isfinite(array)).any():
                raise GainsError(f"{name} holds NaN or infinity.", remedy, name=name)
            object.__setattr__(self, name, array.reshape(shape))
        if not 0 < self.dt < np.inf:
            raise GainsError(f"The control period is {self.dt} s.", remedy)
        if (self.input_min >= self.input_max).any():
            raise GainsError("An input's lower limit is not below its upper limit.", remedy)
        if self.verdict not in VERDICTS:
            raise GainsError(f"The verdict {self.verdict!r} is unknown.", remedy)

    def state_space(self) -> tuple[Array, Array, Array, Array]:
        """Return the linear law from y to u about the operating point, with the state (x̂, ξ)."""
        n, count = len(self.A), len(self.integral_rows)
        Cc = np.hstack([self.K - self.innovation_gain @ self.C, self.integral_gain])
        Ac = np.eye(n + count)
        Ac[:n, :n] = self.A - self.L @ self.C
        Ac[:n] += self.B @ Cc
        Bc = np.vstack([self.L + self.B @ self.innovation_gain, self.integral_rows])
        return Ac, Bc, Cc, self.innovation_gain.copy()
