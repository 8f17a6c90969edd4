"""The model with its resonances mistuned, as no input's margin describes it.

A law of least cost cancels a resonance, or damps it with a phase that suits one frequency. But a
payload moves that frequency, and in a log dry friction passes for damping that is gone in a move.
"""

import numpy as np

from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import HasMatrices, System
from ddlqg_ros.synthesis.lqg.reserves import InputLoop


def mistuned(model: HasMatrices, law: Matrices) -> list[System]:
    """Return the model with less damped resonances, all lower and all higher; none if it has none.

    Modes far inside the law's bandwidth are left: a chain of integrators is fitted as such modes.
    """
    poles, right = np.linalg.eig(model.A)
    rates = np.log(poles + 1e-100 + 0j)
    rings = (rates.real < 0) & (-rates.real < tuned.RINGING * np.abs(rates)) & (poles.imag != 0)
    if rings.any():
        bandwidth = np.median(InputLoop(model, law).crossovers())
        rings &= np.abs(rates.imag) > tuned.INSIDE * bandwidth
    if not rings.any():
        return []
    left, variants = np.linalg.pinv(right)[rings], []
    for factor in (1 / tuned.MISTUNING, tuned.MISTUNING):
        turn = np.clip(factor * rates[rings].imag, -np.pi, np.pi)
        moved = np.exp(rates[rings].real * tuned.DAMPING_LEFT + 1j * turn) - poles[rings]
        A = model.A + (right[:, rings] * moved @ left).real
        variants.append(System(A, model.B, model.C, np.zeros((len(model.C), model.B.shape[1]))))
    return variants
