"""Trade a little cost for margins and for a calm command, on every model of the machine.

The law stays an LQG law, so that its observer predicts and its setpoints settle. A pattern search
turns knobs that change the problem which it solves: dearer inputs, a load that the observer expects
(loop transfer recovery, after Doyle and Stein), noisier sensors and, where the logs differ, a noisy
state, so that the observer leans less on its one model. Slower integrators are the last resort.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.lqg.demands import seeks_margins
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Regularisers, Tuner
from ddlqg_ros.synthesis.lqg.trials import Trial, Trials


def tuned_law(problem: LqgProblem) -> tuple[Matrices, Regularisers]:
    """Return the law of the method ``robust``, or of ``nominal``, which has no regulariser."""
    tuner, spec = Tuner(problem), problem.spec
    tuning = Regularisers(0.0, 0.0, 0.0)
    if spec.method == "robust":
        tuning = tuner.best()
        if seeks_margins(problem):
            tuning = _Search(tuner, tuning).tuning()
    if spec.solver == "sdp":
        tuning = replace(tuning, solver="sdp")
    return tuner.law(tuning), tuning


def penalised_cost(problem: LqgProblem, *, searched: bool) -> float:
    """Return the logarithm of the cost plus all prices, after the search or before it."""
    tuner = Tuner(problem)
    search = _Search(tuner, tuner.best())
    trial = search.best() if searched else search.trials.first()
    return search.total(trial) + float(np.log(tuner.reference)) if trial else np.inf


class _Search:
    """Minimises the logarithm of the cost plus the prices of chatter and of lacking margins."""

    def __init__(self, tuner: Tuner, start: Regularisers) -> None:
        self._spec, self._start = tuner.problem.spec, start
        self.trials = trials = Trials(tuner, start)
        self._demands, self._budget = trials.demands, trials.affordable
        self._stated, self._wished = tuned.DEMAND_PRICES[0], tuned.WISH_PRICE

    def tuning(self) -> Regularisers:
        """Return the regularisers of the best law."""
        best = self.best()
        return self.trials.chosen(best) if best else self._start

    def best(self) -> Trial | None:
        """Search from the least cost and, if something is still lacking, from afar."""
        if (first := self.trials.first()) is None:
            return None
        if self._spec.min_margin == 0 and first.lack.max() <= 0:
            return first
        best = self._descend(first)
        if self._demands.are_missed(best.lack):
            self._budget = len(self.trials.tried) + tuned.EFFORT_IF_MISSED * self._budget
        # A price that is high from the start would stall the search on the edge of the demand.
        for self._stated in tuned.DEMAND_PRICES[1:]:
            if self._demands.are_missed(best.lack):
                best = self._descend(self._ranked()[0])
        if self._price(best.lack) > tuned.DOUBT or self._demands.are_missed(best.lack):
            for trial in self._scan(self.trials.axes(best, thin=False))[: tuned.RESTARTS]:
                if self._demands.are_missed(best.lack) or trial.cost < self.total(best):
                    best = min(best, self._descend(trial), key=self.total)
        if self._demands.are_out_of_reach(best.lack):
            self._wished = tuned.CHEAP_PRICE
            best = self._descend(self._ranked()[0])
        return best

    def _ranked(self) -> list[Trial]:
        return sorted(filter(None, self.trials.tried.values()), key=self.total)

    def _price(self, lack: Array) -> Array:
        return self._demands.price(lack, self._stated, self._wished)

    def _scan(self, axes: Array) -> list[Trial]:
        """Try a coarse grid, the nearest knobs first, and return the best first.

        Margins do not grow steadily with a knob: a resonance is damped by one gain, left alone by
        a far lower one, and fragile between.
        """
        grid = sorted(product(tuned.SCAN_TURNS, repeat=len(axes)), key=sum)[1:]
        spare = max(self._budget - len(self.trials.tried), 0) // 2
        trials = (self.trials.at(np.array(turns) @ axes) for turns in grid[:spare])
        return sorted(filter(None, trials), key=self.total)

    def _descend(self, best: Trial) -> Trial:
        """Poll each axis, try the mix that their sum predicts best, and halve a step that fails."""
        step = tuned.FIRST_STEP
        while step >= tuned.LAST_STEP and len(self.trials.tried) < self._budget:
            polls = [
                [
                    best,
                    *filter(None, (self.trials.at(best.knobs + s * step * axis) for s in (1, -1))),
                ]
                for axis in self.trials.axes(best)
            ]
            tried = [best, *(trial for poll in polls for trial in poll)]
            if polls and (mixed := self.trials.at(self._mix(best, polls))):
                tried.append(mixed)
            if (far := np.abs(best.knobs).max()) > 2 * step:  # back along the way that was come
                tried += filter(None, [self.trials.at(np.round(best.knobs * (1 - step / far), 3))])
            better = min(tried, key=self.total)
            if self.total(better) < self.total(best) - tuned.KNOB_PRICE * step / 2:
                best = better
            else:
                step /= 2
        return best

    def total(self, trial: Trial) -> float:
        """Return what is minimised."""
        return trial.cost + float(self._price(trial.lack))

    def _mix(self, best: Trial, polls: list[list[Trial]]) -> Array:
        """Return the knobs that are best if the polled changes add up, whole or by half."""
        knobs, cost, lack = best.knobs[None], np.zeros(1), best.lack[None]
        for poll in polls:
            moves = [(trial, share) for trial in poll[1:] for share in (0.5, 1.0)] + [(best, 0.0)]
            knobs = np.vstack([knobs + share * (t.knobs - best.knobs) for t, share in moves])
            cost = np.hstack([cost + share**2 * (t.cost - best.cost) for t, share in moves])
            lack = np.vstack([lack + share * (t.lack - best.lack) for t, share in moves])
        return np.asarray(knobs[np.argmin(cost + self._price(lack))])
