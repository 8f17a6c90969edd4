"""Unstable motions that no controller can hold."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ddlqg_ros.errors import DataError
from ddlqg_ros.synthesis.findings import Effect, Finding
from ddlqg_ros.synthesis.model import Model

_GROWING = 1.002
_UNTOUCHED = 1e-7
_SURE = 0.005  # of the inputs' largest effect


def mode_findings(model: Model, dt: float) -> Iterator[Finding]:
    """Apply Hautus's test to each growing mode.

    Raises:
        DataError: If the inputs surely miss a mode, or the outputs do. Where noise leaves that
            open, the design is rejected instead.
    """
    (n, m), spread = model.B.shape, model.process @ model.process.T
    poles, right = np.linalg.eig(model.A)
    left = np.linalg.pinv(right)
    on_input = np.linalg.norm(np.linalg.inv(model.data)[:, n:], axis=0)
    for index in np.flatnonzero((np.abs(poles) > _GROWING) & (poles.imag >= 0)):
        w = left[index] / np.linalg.norm(left[index])
        doubling = dt * np.log(2) / np.log(np.abs(poles[index]))
        cause = f"The plant cannot be stabilised: a motion that doubles every {doubling:.3g} s"
        missed = f"{cause} is not moved by any input."
        remedy = "Add an input that acts on it, or record under a controller that holds it."
        if np.abs(model.C @ right[:, index]).max() < _UNTOUCHED:
            raise DataError(f"{cause} shows in no output.", "Add a sensor that sees it.")
        noise = np.sqrt(np.abs(w @ spread @ w.conj())) * on_input + _UNTOUCHED
        if special.chdtrc(m, np.sum(np.abs(w @ model.B / noise) ** 2)) > 1e-3:
            if noise.max() < _SURE * np.abs(model.B).max():
                raise DataError(missed, remedy)
            yield Finding(Effect.REJECTS, f"{missed[:-1]}, as far as the log shows. {remedy}")
