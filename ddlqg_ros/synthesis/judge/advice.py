"""What the next log needs: which input to excite harder, in which band, or more samples.

At each frequency, the variance that a fit leaves in a loop is in proportion to (1 + ρ) / samples
(asymptotic variance theory). ρ is the power by which the law's commands differ from
those of the recording controller, over the power of the excitation. So a stronger excitation helps
only where ρ is large, and only until it is near 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import whitener
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.linear import System, close_loop
from ddlqg_ros.synthesis.lqg.idle_modes import idle_poles, is_undriven

_GRID = 48
_TRIAL = "try the gains in a trial."
_LOUDER = (3, 5, 10, 30)


@dataclass(frozen=True)
class Lack:
    """Excitation that a log lacks.

    Attributes:
        inputs: Where it is lacking, in the user's order.
        band: Between which frequencies, in Hz.
        louder: The factor by which to raise its amplitude there.
    """

    inputs: list[str]
    band: tuple[float, float]
    louder: int

    def __str__(self) -> str:
        low, high = (f"{float(f'{edge:.2g}'):g}" for edge in self.band)
        each = ", each with a signal of its own" * (len(self.inputs) > 1)
        names = ", ".join(map(repr, self.inputs))
        return f"Excite {names} {self.louder} times harder between {low} and {high} Hz{each}"


def lacking_excitation(
    identified: Identified, law: Matrices, shortfall: float, lags: int = 0
) -> Lack | None:
    """Return the least that lowers the variance ``shortfall`` times, or as far as is worthwhile.

    ``lags`` are those of the fit in question, if that is not the model.
    """
    samples = identified.samples
    angles = np.geomspace(min(2 * np.pi * tuned.FEWEST_CYCLES / len(samples), 1.0), np.pi, _GRID)
    ratios = _unexcited(
        identified, law, angles, min(lags or identified.model.lags, identified.long.lags)
    )
    peak = float(ratios.max())
    gains = {louder: (1 + peak) / (1 + peak / louder**2) for louder in _LOUDER}
    if max(gains.values()) < tuned.WORTH_EXCITING:
        return None
    enough = shortfall if shortfall <= max(gains.values()) else max(gains.values()) / 2
    louder = next(louder for louder in _LOUDER if gains[louder] >= enough)
    lacking = ratios > peak / louder**2
    hertz = angles[lacking.any(axis=1)] / (2 * np.pi * samples.dt)
    band = min(hertz[0], hertz[-1] / 2), hertz[-1]
    chosen = lacking[:, samples.inputs.columns].sum(axis=0)
    names = [
        name for name, is_chosen in zip(samples.inputs.names, chosen, strict=True) if is_chosen
    ]
    return Lack(names, band, louder)


class Advice(NamedTuple):
    """A finding's remedy, its signals and its data."""

    remedy: str
    inputs: Sequence[str] = ()
    data: Mapping[str, int] = {}


def better_log(identified: Identified, law: Matrices, shortfall: int, lags: int = 0) -> Advice:
    """Say how to lower the variance ``shortfall`` times.

    The sentence is empty if neither would help. A better log also brings bolder
    gains, so excitation is not promised to replace length where that is practical.
    """
    samples, lack = identified.samples, lacking_excitation(identified, law, shortfall, lags)
    seconds = shortfall * len(samples) * samples.dt
    longer, data = f"about {shortfall} times longer ({seconds:.0f} s)", {"longer": shortfall}
    if shortfall > tuned.MOST_LONGER:
        return (
            Advice(f"{lack}. A longer log alone will not do.", lack.inputs) if lack else Advice("")
        )
    if lack:
        return Advice(f"{lack}. With the same excitation, record {longer}.", lack.inputs, data)
    return Advice(f"Record {longer}.", (), data)


def towards_a_proof(identified: Identified, law: Matrices, longer: int, lags: int) -> Advice:
    """Like :func:`better_log`, with what to do if no log would give a proof."""
    advice = better_log(identified, law, longer, lags)
    return advice if advice.remedy else Advice(f"No log of a practical length would do: {_TRIAL}")


def lasting_motion(identified: Identified, law: Matrices) -> str:
    """Name a mode that lasts and is out of reach, since no proof can cover one. Empty if none."""
    samples = identified.samples
    for pole in idle_poles(law, len(samples)):
        hertz = abs(np.angle(pole)) / (2 * np.pi * samples.dt)
        is_tone = hertz * len(samples) * samples.dt > tuned.UNIT_ROOT
        if is_undriven(law, pole) or (
            is_tone and -len(samples) * np.log(abs(pole)) < tuned.UNSEEN_GROWTH
        ):
            motion = f"A tone at {hertz:.3g} Hz" if is_tone else "A drift"
            return f"{motion} goes on whatever the gains do, so no log will help: {_TRIAL}"
    return ""


def _unexcited(identified: Identified, law: Matrices, angles: Array, lags: int) -> Array:
    """Return ρ, (angles, inputs).

    A regression of the inputs on the past and on this tick's sensors leaves the excitation, made
    white. What it leaves of the new loop's signals is the difference of the two controllers.
    """
    model, table = identified.model, identified.long
    (n, m), p, q = model.B.shape, len(model.C), table.sensed
    loop, noise = close_loop(model, law), np.vstack([model.process, model.measurement])
    sensed = np.pad(model.sensed, ((0, 0), (0, len(loop.A) - n)))
    direct = np.vstack([loop.D[:p], np.zeros((q - p, n + p + m)), loop.D[p:]])[:, : n + p]
    signals = System(
        loop.A, loop.B[:, : n + p] @ noise, np.vstack([sensed, loop.C[p:]]), direct @ noise
    ).response(angles)

    fit = table.fit(np.concatenate([table.past(lags), table.now[:q]]), table.now[q:])
    past, present = np.split(fit.coefficients, [-q], axis=1)
    delays = np.exp(-1j * np.outer(angles, 1 + np.arange(lags)))
    recorded = np.einsum("fk,ikj->fij", delays, past.reshape(m, lags, -1))
    left = (np.hstack([-present, np.eye(m)]) - recorded) @ signals
    whiten = whitener(fit.residual, max(fit.dof, 1))
    precision = whiten.T @ whiten  # which counts only what the other inputs do not share
    return np.asarray(np.sum(np.abs(precision @ left) ** 2, axis=2) / np.diag(precision))
