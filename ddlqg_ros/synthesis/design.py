"""The result of a synthesis."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.files import PathLike
from ddlqg_ros.findings import Finding
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import save_gains
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.evidence import Evidence
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Regularisers
from ddlqg_ros.synthesis.predict.bench import Bench
from ddlqg_ros.synthesis.predict.safe_range import SafeRange, find_safe_range
from ddlqg_ros.synthesis.proof.bounds import Guarantee, guarantee
from ddlqg_ros.synthesis.proof.small_gain import Certificate
from ddlqg_ros.synthesis.tracking.basis import Basis


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A controller, and how far it can be trusted.

    The properties, the methods and ``findings``, which holds the reasons as data, are public. The
    other fields are what the report is drawn from.
    """

    gains: Gains
    findings: list[Finding]
    evidence: Evidence
    certificate: Certificate | None
    identified: Identified
    problem: LqgProblem
    law: Matrices
    tuning: Regularisers
    loads: Loads
    logged: ScaledLog

    def __repr__(self) -> str:
        return f"Design({self.verdict}, {self.gains.method}, {len(self.gains.A)} states)"

    @property
    def K(self) -> Array:
        """The regulator gain, for ``u = +K x̂``, in the user's units."""
        return self.gains.K

    @property
    def L(self) -> Array:
        """The predictor gain, in the user's units."""
        return self.gains.L

    @property
    def verdict(self) -> str:
        """``certified``: proved. ``uncertified``: good evidence. ``rejected``: must not run."""
        return self.gains.verdict

    @property
    def reasons(self) -> list[str]:
        """Why, and what to do, in sentences. The gravest comes first."""
        return list(self.gains.reasons)

    @property
    def fit(self) -> Array:
        """The held-out prediction fit of each output, in percent."""
        return self.evidence.validation.fit

    @property
    def delay(self) -> float:
        """The plant's delay beyond one period, in seconds."""
        return self.evidence.delay

    @property
    def friction(self) -> Array:
        """The Coulomb friction at each input, in its unit; 0 where none is found."""
        return self.loads.friction

    @property
    def deadband(self) -> Array:
        """The largest command that each drive ignores; 0 where no deadband is found."""
        return self.loads.deadband

    @property
    def gravity(self) -> Array:
        """How much each input's holding load changes over the log; 0 if that is linear."""
        return self.loads.gravity

    @cached_property
    def guarantee(self) -> Guarantee | None:
        """The RGES and ISpS bounds. None unless the design is certified."""
        if self.certificate is None or self.verdict != "certified":
            return None
        return guarantee(self.certificate, self.law, self.identified.samples)

    @cached_property
    def safe_range(self) -> SafeRange | None:
        """The largest step, push and starting error that the gains take. None if rejected.

        It is simulated when it is first read, which takes up to a few seconds.
        """
        return None if self.verdict == "rejected" else find_safe_range(bench_of(self))

    def state_space(self) -> tuple[Array, Array, Array, Array]:
        """Return (Ac, Bc, Cc, Dc): the whole linear law from y to u, about the operating point."""
        return self.gains.state_space()

    def save(self, path: PathLike) -> None:
        """Write the gains file atomically. A rejected design raises instead."""
        save_gains(self.gains, path)

    def summary(self) -> dict[str, Any]:
        """Return the figures that ``ddlqg synthesize --json`` prints."""
        gains, evidence, samples = self.gains, self.evidence, self.identified.samples
        inputs, outputs, proof = samples.inputs.names, samples.outputs.names, self.certificate
        longer = (finding.data.get("longer") for finding in self.findings)

        def named(names: list[str], values: Array) -> dict[str, float]:
            return dict(zip(names, values.tolist(), strict=True))

        return {
            "verdict": self.verdict,
            "reasons": self.reasons,
            "findings": [finding.summary() for finding in self.findings],
            "method": gains.method,
            "samples": len(samples),
            "rate": 1 / gains.dt,
            "inputs": inputs,
            "outputs": outputs,
            "fit": self.fit.tolist(),
            "fit_horizon": evidence.validation.horizon,
            "order": len(gains.A),
            "lags": self.identified.model.lags,
            "delay": self.delay,
            "friction": self.friction.tolist(),
            "deadband": self.deadband.tolist(),
            "gravity": self.gravity.tolist(),
            "poles": [[pole.real, pole.imag] for pole in evidence.poles.tolist()],
            "operating_point": named(outputs, gains.output_offset)
            | named(inputs, gains.input_offset),
            "defaults": self.problem.weights.defaults,
            "tuning": asdict(self.tuning),
            "margins": dict(zip(inputs, map(asdict, evidence.margins), strict=False)),
            "effort": named(inputs, evidence.effort),
            "stable_share": evidence.stable_share,
            "small_gain": proof.gain if proof else None,
            "record_longer": next(filter(None, longer), None),
            "guarantee": self.guarantee
            and {k: np.asarray(v).tolist() for k, v in vars(self.guarantee).items()},
            "safe_range": self.safe_range and self.safe_range.summary(),
            "notes": list(samples.notes),
        }


def bench_of(design: Design) -> Bench:
    """Return the means to simulate a design that is not rejected."""
    parts = design.identified, design.problem, design.law, design.logged, design.loads
    return Bench(Basis(design.gains, *parts))
