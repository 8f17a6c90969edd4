"""A gain set: everything that the running controller needs."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.law.parts.part import REMEDY
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.signals.signal import Signal

VERDICTS = ("certified", "uncertified", "rejected")

EDITED = (
    "The gains were changed after their design, so its verdict no longer covers them. Design them "
    "again with the settings that you want, or try them with care."
)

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
    "input_rate": "m",
    "safe_command": "m",
    "recorded_min": "p",
    "recorded_max": "p",
    "input_weight": "mm",
    "output_weight": "pp",
    "innovation_covariance": "pp",
}

# What a verdict rests on. A change to this list, or to the digest, needs a new file version.
_JUDGED = (
    *("dt", "A", "B", "C", "K", "L", "filter_gain", "innovation_gain", "setpoint_gain"),
    *("steady_output", "integral_gain", "integral_rows", "input_offset", "output_offset"),
    *("input_min", "input_max", "input_rate", "recorded_min", "recorded_max", "delay_margin"),
)
# About nine digits, so that a writer which keeps fifteen makes no edit.
_DIGEST_BITS = 30


@dataclass(frozen=True, eq=False)
class Gains(Matrices):
    """The matrices in the user's units, with the setpoint's path, the limits and the verdict.

    With y, the setpoint r and u measured from the operating point, each tick computes::

        e  = y − C x̂                              (angles wrapped)
        u  = K x̂ + innovation_gain e + setpoint_gain r + integral_gain ξ
        x̂⁺ = A x̂ + B u_applied + L e
        ξ⁺ = ξ + integral_rows (y − r)

    Gains with ``tracking`` measure y and u from the y_ref and u_ref of a reference instead.

    Attributes:
        dt: The control period, in seconds.
        inputs: The commands, in the order of u.
        outputs: The measurements, in the order of y.
        setpoint_gain: The feedforward from the setpoint.
        steady_output: ``steady_output r`` is where the outputs settle. Where that is not r, the
            inputs cannot hold the setpoint.
        input_offset: The inputs at the operating point.
        output_offset: The outputs at the operating point, and the default setpoint.
        input_min: The lower limit of each input, or −∞.
        input_max: The upper limit of each input, or +∞.
        recorded_min: The least value of each output in the log.
        recorded_max: The greatest value of each output in the log.
        input_weight: Wu in the cost ``yᵀ Wy y + uᵀ Wu u``.
        output_weight: Wy in that cost. An output that is not regulated has a zero row.
        innovation_covariance: The covariance of e when this observer runs over the log.
        input_rate: How fast each input may change, per second; no limit if left out.
        safe_command: What each input is set to on a fault; the nearest to zero if left out.
        delay_margin: How much more delay than the log's the loop bears, in seconds.
        verdict: One of :data:`VERDICTS`.
        reasons: The sentences behind the verdict.
        method: The design method.
        data_hash: The SHA-256 of the samples that the design came from.
        data_samples: How many they were; 0 if unknown.
        digest: The SHA-256 of the verdict and what it rests on; computed if left out. Gains that
            do not match it, as after ``dataclasses.replace``, become ``uncertified``.
        tracking: The shaping, the feedforward and the governor. None in gains of versions 1 and 2,
            and of the method ``paper``.
    """

    dt: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    setpoint_gain: Array
    steady_output: Array
    input_offset: Array
    output_offset: Array
    input_min: Array
    input_max: Array
    recorded_min: Array
    recorded_max: Array
    input_weight: Array
    output_weight: Array
    innovation_covariance: Array
    input_rate: Array = field(default_factory=lambda: np.empty(0))
    safe_command: Array = field(default_factory=lambda: np.empty(0))
    delay_margin: float = np.inf
    verdict: str = "uncertified"
    reasons: tuple[str, ...] = ()
    method: str = "robust"
    data_hash: str = ""
    data_samples: float = 0
    digest: str = ""
    tracking: Tracking | None = None

    def __post_init__(self) -> None:
        arrays = {name: as_array(getattr(self, name), name, GainsError) for name in SHAPES}
        sizes = {"m": len(self.inputs), "p": len(self.outputs)}
        sizes["n"] = len(np.atleast_1d(arrays["A"]))
        sizes["i"] = arrays["integral_rows"].size // max(sizes["p"], 1)
        for name, array in arrays.items():
            shape = tuple(sizes[axis] for axis in SHAPES[name])
            if name == "input_rate" and not array.size:
                array = np.full(shape, np.inf)
            if name == "safe_command" and not array.size:
                array = np.clip(0.0, self.input_min, self.input_max)
            if array.shape != shape and (array.size or 0 not in shape):
                raise GainsError(f"{name} has shape {array.shape}, not {shape}.", REMEDY, name=name)
            is_limit = name in ("input_min", "input_max", "input_rate")
            if (np.isnan(array) if is_limit else ~np.isfinite(array)).any():
                raise GainsError(f"{name} holds NaN or infinity.", REMEDY, name=name)
            object.__setattr__(self, name, array.reshape(shape))
        if self.tracking is not None:
            object.__setattr__(self, "tracking", Tracking.read(self.tracking, "tracking", sizes))
        self._check_values()
        self.notice_edits()

    def notice_edits(self) -> None:
        """Withdraw the verdict if what it rests on has changed. A rejection stays."""
        digest = self._present_digest()
        if self.digest not in ("", digest) and self.verdict != "rejected":
            object.__setattr__(self, "verdict", "uncertified")
            object.__setattr__(self, "reasons", (EDITED,))
            digest = self._present_digest()
        object.__setattr__(self, "digest", digest)

    def _present_digest(self) -> str:
        """Hash the numbers, and how each signal is scaled. Names and sources are free."""
        parts = [getattr(self, name) for name in _JUDGED]
        parts += [[s.angle, s.offset, *(s.scales or (1.0,))] for s in (*self.inputs, *self.outputs)]
        parts += [[index, s.wrap] for index, s in enumerate(self.outputs) if s.wrap]
        parts += self.tracking.arrays() if self.tracking else ()
        flat = [np.ravel(part) for part in parts]
        mantissas, exponents = np.frexp(np.concatenate([[len(part) for part in flat], *flat]))
        with np.errstate(over="ignore"):
            rounded = np.ldexp(np.round(mantissas * 2**_DIGEST_BITS), exponents - _DIGEST_BITS)
        numbers = (rounded + 0.0).astype("<f8")  # the sum turns −0 into 0
        return hashlib.sha256(self.verdict.encode() + numbers.tobytes()).hexdigest()

    def _check_values(self) -> None:
        if not 0 < self.dt < np.inf:
            raise GainsError(f"The control period is {self.dt} s.", REMEDY)
        if (self.input_min >= self.input_max).any():
            raise GainsError("An input's lower limit is not below its upper limit.", REMEDY)
        if (self.input_rate <= 0).any():
            raise GainsError("An input's rate limit is not above zero.", REMEDY)
        if (self.safe_command < self.input_min).any() or (self.safe_command > self.input_max).any():
            raise GainsError("An input's safe command lies outside its limits.", REMEDY)
        if self.verdict not in VERDICTS:
            raise GainsError(f"The verdict {self.verdict!r} is unknown.", REMEDY)
