"""The reference model: the fit with exact free modes, and how it is steered."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import GainsError
from ddlqg_ros.law.parts.preview import SHORTEST, Preview
from ddlqg_ros.synthesis.lqg.free_modes import steady_gain, with_steady_gain
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.steering import steerings


def design_preview(basis: Basis) -> Preview:
    """Return the best way of the linear model along a reference that it knows ahead.

    Where there is none, or nothing is tracked, the model goes straight to each steady state.
    """
    problem, samples = basis.problem, basis.problem.samples
    steady, tracked = steady_gain(problem).exact, problem.targets.tracked
    model, rest = with_steady_gain(problem, steady)
    (n, m), (sensed, held) = model.B.shape, np.split(steady, [len(model.sensed)])

    Dx, Du, Dy = basis.identified.state_to_user, samples.inputs.to_user, samples.outputs.to_user
    Sx, per_unit = np.linalg.inv(Dx), samples.outputs.from_user[np.ix_(tracked, basis.tracked)]
    static = Preview(
        A=np.zeros((n, n)),
        B=Dx @ model.B @ samples.inputs.from_user,
        C=Dy @ model.C @ Sx,
        gain=np.zeros((m, n)),
        pull=np.zeros((m, n)),
        costate=np.zeros((n, len(tracked))),
        horizon=SHORTEST,
        rest_state=Dx @ rest @ per_unit,
        rest_input=_whole(Du @ held @ per_unit),
        rest_output=_whole(Dy @ sensed[: len(Dy)] @ per_unit),
    )
    for K, pull, costate, horizon in steerings(problem, model, rest) if tracked else ():
        with suppress(GainsError):
            return replace(
                static,
                A=Dx @ model.A @ Sx,
                gain=Du @ K @ Sx,
                pull=Du @ pull @ Dx.T,
                costate=Sx.T @ costate @ per_unit,
                horizon=horizon,
            )
    return static


def _whole(gains: Array) -> Array:
    """Undo the rounding that scaling has done to exact ones."""
    return np.where(np.abs(np.abs(gains) - 1) < 1e-12, np.sign(gains), gains)
