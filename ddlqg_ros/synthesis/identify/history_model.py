"""A model of few states from past samples alone, valid in closed loop.

A long regression on past samples is unbiased under feedback, delay and sensor noise. Its Hankel
matrix gives a first predictor of each order (predictor-based subspace identification), and the
prediction-error method then refines the orders that matter.
"""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import RESOLUTION, LagTable, qr_factor
from ddlqg_ros.synthesis.identify.compressed_error import CompressedError
from ddlqg_ros.synthesis.identify.exact_error import ExactError
from ddlqg_ros.synthesis.identify.innovation_model import innovation_model
from ddlqg_ros.synthesis.identify.lookahead import Lookahead
from ddlqg_ros.synthesis.identify.matrix_free import refine_without_matrix
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.identify.prediction_error import PredictionError
from ddlqg_ros.synthesis.identify.predictor import Predictor
from ddlqg_ros.synthesis.identify.subspace import Subspace
from ddlqg_ros.synthesis.linear import free_response

_AKAIKE = 2.0


class HistoryFit:
    """The models of one table. What is not stated is chosen from the data.

    A ``quick`` fit is for a check, and spares a model of many parameters its last steps.
    """

    def __init__(
        self,
        table: LagTable,
        lags: int | None = None,
        order: int | None = None,
        *,
        quick: bool = False,
    ) -> None:
        fewest = min(-(-(order or 1) // table.sensed), table.lags)
        self._table, self._quick = table, quick
        self._lags = lags or max(table.best_lags(_AKAIKE), fewest)
        self._memory = min(tuned.MEMORY * self._lags + tuned.MEMORY_SPARE, table.lags)
        self._error, self._exact = CompressedError(table, self._memory), ExactError(table)
        self._subspace = Subspace(table, lags or min(self._lags + 1, table.lags))
        self._refined: dict[int, Predictor] = {}
        self._misfits: dict[int, float] = {}
        self._matrix_free: set[int] = set()
        self._spent = 0.0
        self.order = self._refine(min(order, self._subspace.most)) if order else self._search()

    def lower_orders(self) -> list[int]:
        """Return the lower orders that were tried, lowest first."""
        return [order for order in sorted(self._refined) if order < self.order]

    def model(self, order: int) -> Model:
        """Return the model of an order that was tried."""
        predictor, data = self._whitened(self._refined[order])
        # The table says nothing of what it cuts off, so draws from it would be wild there.
        is_exact = predictor.is_large or self._error.cuts_off(predictor)
        wanted = order == self.order and not (self._quick and order in self._matrix_free)
        affordable = not predictor.is_large and self._exact.work(predictor) < tuned.POLISH_WORK
        if is_exact and wanted and affordable:
            predictor, data = self._whitened(self._exact.refine(predictor, tuned.POLISH_STEPS))
        error = self._exact if is_exact else self._error
        return innovation_model(predictor, error, self._table, data, self._lags)

    def _refine(self, order: int) -> int:
        """Refine an order on the table or, if that is too short for the memory, on the samples.

        The samples judge it either way. A predictor can learn to profit from the table's cut-off
        memory, and is then worse than the one that it started from.
        """
        start, _ = self._whitened(self._subspace.predictor(order))
        is_exact = self._memory == self._table.lags and self._exact.work(start) < tuned.EXACT_WORK
        is_cut = not is_exact and start.size > tuned.FEW_PARAMETERS and self._error.cuts_off(start)
        if is_cut or start.is_large:
            self._spent += tuned.FREE_WORK * self._exact.rows * start.size
            self._matrix_free.add(order)
            steps = tuned.QUICK_STEPS if self._quick and start.is_large else tuned.FREE_STEPS
            choices = [refine_without_matrix(self._exact, start, steps)]
        elif is_exact:
            choices = [self._descend(self._exact, start, tuned.EXACT_STEPS)]
        else:
            refined = self._descend(self._error, start, tuned.STEPS)
            choices = [refined, start] if self._error.cuts_off(refined) else [refined]
        judged = ((self._exact.misfit(choice), choice) for choice in choices)
        self._misfits[order], self._refined[order] = min(judged, key=lambda pair: pair[0])
        return order

    def _descend(self, error: PredictionError, start: Predictor, most: int) -> Predictor:
        work = error.work(start)
        iterations = int(min(tuned.WORK / (2 * work), most))
        self._spent += work * max(min(iterations, tuned.USUAL_STEPS), 1)
        rival = np.inf
        if self._misfits:
            best = self._refined[min(self._misfits, key=self._misfits.__getitem__)]
            rival = error.misfit(best) + tuned.RIVAL * error.rows
        return error.refine(start, iterations, rival)

    def passable(self, order: int) -> bool:
        """Whether an order that was tried predicts nearly as well as the best one."""
        loss = self._misfits[order] - min(self._misfits.values())
        return loss < tuned.PASSABLE * self._exact.rows

    def _search(self) -> int:
        """Stride up and down from the best unrefined order, and then try the best's neighbours."""
        table, most, rough = self._table, self._subspace.most, self._subspace.misfits()
        price = max(tuned.PENALTY * (table.width + table.sensed), tuned.LEAST_GAIN * table.rows)

        def unrefined_best(price: float) -> int:
            return 1 + int(np.argmin(table.rows * rough[1:] + price * np.arange(most)))

        def is_small(order: int) -> bool:
            return order * (table.width + table.sensed) <= tuned.MOST_PARAMETERS

        first = unrefined_best(price)
        if not is_small(first):  # spare states make up a little for each signal's cut-off memory
            first = unrefined_best(max(price, tuned.LEAST_GAIN * table.rows * table.sensed))
        self._refine(first)
        price *= self._exact.spikiness(self._refined[first])

        def best(share: float = 1.0) -> int:
            return min(self._misfits, key=lambda n: self._misfits[n] + share * price * n)

        def is_open(order: int) -> bool:
            untried = 1 <= order <= most and order not in self._refined
            hopeful = untried and rough[order] - rough[first] < tuned.HOPELESS
            return bool(hopeful and is_small(order) and self._spent < tuned.WORK)

        while is_open(order := self._above(best(tuned.PROMISING))):
            self._refine(order)
        order, strikes = first, 0
        while strikes < tuned.STRIKES and is_open(
            order := min(order - 1, round(tuned.STRIDE * order))
        ):
            strikes = 0 if self.passable(self._refine(order)) else strikes + 1
        while near := [n for n in (best() - 1, best() + 1, best() - 2) if is_open(n)]:
            self._refine(near[0])
        return self._explaining(best())

    def _above(self, order: int) -> int:
        return min(int(np.ceil(order / tuned.STRIDE)), self._subspace.most)

    def _explaining(self, best: int) -> int:
        """Return the best order or, if that loses an output, a higher one that loses none."""
        lookahead, order = Lookahead(self._table, self._lags), best
        for _ in range(1 + tuned.RAISES):
            predictor = self._refined[order if order in self._refined else self._refine(order)]
            if lookahead.explains(predictor, self._exact.residual(predictor)[1]):
                return order
            order = self._above(order)
        return best

    def _whitened(self, predictor: Predictor) -> tuple[Predictor, Array]:
        """Fix the state's basis: unit covariance in the log, and the most visible state first.

        Also return the factor of the data [x; u].
        """
        n, table, lags = len(predictor.A), self._table, self._memory
        weights = free_response(predictor.A.T, predictor.B.T, lags).reshape(-1, n)
        state = table.factor[:, table.past(lags)] @ weights
        basis = qr_factor(np.vstack([state / np.sqrt(table.rows), 1e-6 * np.eye(n)])).T
        seen = free_response(predictor.A, predictor.C, lags).reshape(-1, n) @ basis
        turn = np.linalg.eigh(-seen.T @ seen)[1]
        basis = basis @ turn * np.where((seen @ turn).sum(axis=0) < 0, -1.0, 1.0)
        inverse = np.linalg.inv(basis)
        both = np.hstack([state @ inverse.T, table.factor[:, table.now[table.sensed :]]])
        data = qr_factor(np.vstack([both, RESOLUTION * np.eye(both.shape[1])])).T
        return Predictor(
            inverse @ predictor.A @ basis, inverse @ predictor.B, predictor.C @ basis
        ), data
