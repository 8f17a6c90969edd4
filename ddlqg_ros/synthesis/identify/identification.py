"""From a log to a model: of the logged state, or with a state of its own."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import (
    DITHER,
    Fit,
    LagTable,
    compress,
    log_volume,
    merge,
    p_value,
)
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.history_model import HistoryFit
from ddlqg_ros.synthesis.identify.model import LocalModel, Model
from ddlqg_ros.synthesis.identify.state_model import (
    StateFits,
    markov_p_value,
    state_model,
)
from ddlqg_ros.synthesis.specification import Specification

_SPLITS = (0.0, 0.5, 1 - tuned.HELD_OUT, 1.0)
_STATE_DITHER = 1e-14
OWN_STATE = (
    "The logged state does not sum up the past (delay, or noisy or redundant states), so the "
    "design has a state of its own."
)


@dataclass(frozen=True, eq=False)
class SplitTables:
    """One log compressed whole, in halves, and without its held-out end."""

    whole: LagTable
    halves: tuple[LagTable, LagTable]
    training: LagTable

    @classmethod
    def of(
        cls, samples: ScaledLog, lags: int, constant: bool, dither: float = DITHER
    ) -> "SplitTables":
        """Compress each part once, and merge the parts."""
        first, third, last = (
            compress(samples.part(start, end, lags), lags, constant, dither)
            for start, end in pairwise(_SPLITS)
        )
        second = merge([third, last], samples.part(0.5, 1.0, lags))
        training = merge([first, third], samples.part(0.0, 1 - tuned.HELD_OUT))
        return cls(merge([first, second], samples), (first, second), training)


@dataclass(frozen=True, eq=False)
class Identified:
    """A model, and the compressed data behind it.

    Attributes:
        samples: The scaled log.
        model: Fitted to all of it.
        tables: What the model was fitted to.
        long: The table with the most past samples that the log supports.
        markov: The p-value of the test that the logged state sums up the past; None if untested.
        history: The search over orders; None on the logged state.
        local: The machine where it differs from ``model``. One law must hold on all of them.
        source: The fit of the one log that ``model`` is from, where logs differ.
    """

    samples: ScaledLog
    model: Model
    tables: SplitTables
    long: LagTable
    markov: float | None
    history: HistoryFit | None
    local: tuple[LocalModel, ...] = ()
    source: "Identified | None" = None

    def refit(self, table: LagTable) -> Model | None:
        """Fit a model of the same kind and order to a part of the log, if that is long enough."""
        if self.model.on_logged_state:
            enough = table.rows > len(self.model.data) + table.constant
            return state_model(StateFits.of(table)) if enough else None
        if table.rows <= (table.lags + 1) * table.width:
            return None
        fit = HistoryFit(table, order=len(self.model.A), quick=True)
        return fit.model(fit.order)

    def unchanged_p_value(self) -> float:
        """Return the p-value of Chow's test that both halves of the log show the same plant."""
        whole, halves = self.tables.whole, self.tables.halves
        if self.model.on_logged_state:
            a, b = map(StateFits.of, halves)
            apart = StateFits(_apart(a.dynamics, b.dynamics), _apart(a.output, b.output))
            return StateFits.of(whole).p_value_against(apart)
        lags = whole.best_lags(np.log(whole.rows))
        return p_value(whole.predictor(lags), _apart(*(half.predictor(lags) for half in halves)))

    @property
    def state_to_user(self) -> Array:
        """Turns the model's state into the user's units, if it has any."""
        logged = self.model.on_logged_state
        return self.samples.states.to_user if logged else np.eye(len(self.model.A))


def _apart(one: Fit, other: Fit) -> Fit:
    """Return the residual and the degrees of freedom of separate fits, as those of one."""
    return replace(one, residual=np.vstack([one.residual, other.residual]), dof=one.dof + other.dof)


def identify(logged: ScaledLog, spec: Specification) -> Identified:
    """Fit the paper's model where the logged state bears it, and past samples otherwise."""
    samples = as_applied(logged, spec.limits)
    constant = spec.method != "paper" and _needs_constant(logged)
    if not constant:
        samples = samples.rescaled(centred=False)
    return fit_scaled(samples, spec, constant)


def fit_scaled(samples: ScaledLog, spec: Specification, constant: bool) -> Identified:
    """Do so in the scale that the log has."""
    long = SplitTables.of(samples, max(_most_lags(samples), spec.lags or 1), constant)
    markov = None
    if samples.states:
        short = SplitTables.of(samples, 1, constant, _STATE_DITHER)
        fits = StateFits.of(short.whole)
        markov = markov_p_value(long.whole) if long.whole.lags > 1 else None
        if _keeps_state(spec, fits, markov):
            model = state_model(fits)
            return Identified(samples, model, short, long.whole, markov, None)
        samples = replace(samples, notes=(*samples.notes, OWN_STATE))
    history = HistoryFit(long.whole, spec.lags, spec.order)
    model = history.model(history.order)
    return Identified(samples, model, long, long.whole, markov, history)


def _keeps_state(spec: Specification, fits: StateFits, markov: float | None) -> bool:
    if spec.method == "paper" or spec.process_noise is not None or spec.lags == 1:
        return True
    if spec.lags or spec.order:
        return False
    if spec.method == "nominal":
        return True
    spread = np.diag(fits.dynamics.factor) / np.sqrt(fits.output.dof)
    independent = spread.min() > 1000 * _STATE_DITHER
    return markov is None or bool(markov > tuned.MARKOV_LEVEL and independent)


def _most_lags(samples: ScaledLog) -> int:
    """Return how many past samples the log can support, and the computer can afford."""
    affordable = max(tuned.MAX_COLUMNS // samples.width, tuned.FEWEST_LAGS)
    for lags in range(min(affordable, int(tuned.LAGS_A_ROOT * np.sqrt(len(samples)))), 2, -1):
        if samples.rows(lags) >= max(tuned.ROWS_A_COLUMN * lags * samples.width, len(samples) / 2):
            return lags
    return 2 if samples.rows(2) >= tuned.ROWS_A_COLUMN * 2 * samples.width else 1


def _needs_constant(samples: ScaledLog) -> bool:
    """Fit offsets always, except to a short log of the state in which they are not significant."""
    if not samples.states or samples.rows(1) >= tuned.LONG_LOG * samples.width:
        return True
    uncentred = samples.rescaled(centred=False)
    without, with_it = (
        StateFits.of(compress(uncentred, 1, constant, _STATE_DITHER)) for constant in (False, True)
    )
    return without.p_value_against(with_it) < tuned.OFFSET_LEVEL


def as_applied(samples: ScaledLog, limits: Array) -> ScaledLog:
    """Clip the inputs to their limits, if they then explain the outputs better."""
    u, added = samples.inputs.values, samples.feedforward
    within = np.clip(u, limits[0] - added, limits[1] - added)
    if np.array_equal(within, u):
        return samples
    lags, clipped = min(_most_lags(samples), tuned.CLIP_LAGS), samples.rescaled(within)
    raw, cut = (compress(s, lags).predictor(lags).residual for s in (samples, clipped))
    if log_volume(cut, len(samples)) >= log_volume(raw, len(samples)):
        return samples
    note = "The logged inputs pass their limits, and the plant acts as if it clips them."
    return replace(clipped, notes=(*samples.notes, note))
