"""Trade a little cost for margins and for a calm command, on every model of the machine.

The law stays an LQG law, so that its observer predicts and its setpoints settle. A pattern search
turns knobs that change the problem which it solves: dearer inputs, a load that the observer expects
(loop transfer recovery, after Doyle and Stein), noisier sensors and, where the logs differ, a noisy
state, so that the observer leans less on its one model.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.model import Model, Plants
from ddlqg_ros.synthesis.linear import close_loop, gramian
from ddlqg_ros.synthesis.lqg.demands import Demands, seeks_margins
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.regularisers import Regularisers, Tuner, costs
from ddlqg_ros.synthesis.lqg.resonances import mistuned

_EFFORT = 3  # the first of the inputs' knobs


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
    trial = search.best() if searched else search.first()
    return search.total(trial) + float(np.log(tuner.reference)) if trial else np.inf


def _ringing(plant: Plants, law: Matrices) -> float:
    """Sum, over the loop's oscillations, the logarithm of the damping that each lacks."""
    poles = np.linalg.eigvals(close_loop(plant, law).A)
    rates = np.log(poles[poles.imag > 0])
    damping = np.clip(-rates.real / np.abs(rates), tuned.LEAST_DAMPING, tuned.RINGING)
    return float(np.log(tuned.RINGING / damping).sum())


class _Trial(NamedTuple):
    """A law, by its knobs in decades: the load, the blur, the drift, and each input's effort."""

    knobs: Array
    cost: float
    lack: Array


class _Search:
    """Minimises the logarithm of the cost plus the prices of chatter and of lacking margins."""

    def __init__(self, tuner: Tuner, start: Regularisers) -> None:
        problem, law = tuner.problem, tuner.law(start)
        variants = [] if problem.spec.min_margin == 0 else mistuned(problem.model, law)
        self._tuner, self._start, self._demands = tuner, start, Demands(problem, variants)
        self._stated, self._wished = tuned.DEMAND_PRICES[0], tuned.WISH_PRICE
        self._model = tuner.disturbed(problem.model)
        self._fitted = [
            tuner.disturbed(local.plant, is_local=True)
            for local in problem.local
            if isinstance(local.plant, Model)
        ]
        self._load = tuned.FIRST_LOAD * tuner.rho_unit(start)
        self._drift = tuned.FIRST_LOAD * tuner.rho_unit(start, tuner.state_spread)
        self._first = self._figures(law)
        on_model = np.log(self._first[0] / tuner.reference)
        self._in_doubt = tuner.score(start) > on_model + tuned.DOUBT
        sizes = [len(each.plant.A) for each in problem.conditions] + [len(v.A) for v in variants]
        work = sum((size + len(law.A)) ** 3 for size in sizes)
        self._budget = int(np.clip(tuned.TRIAL_WORK / work, *tuned.TRIALS))
        self._trials: dict[bytes, _Trial | None] = {}
        self._inputs = problem.model.B.shape[1]

    def tuning(self) -> Regularisers:
        """Return the regularisers of the best law."""
        if (best := self.best()) is None:
            return self._start
        tuning = self._tuning(best.knobs)
        premium = self._figures(self._tuner.law(tuning))[0] / self._first[0]
        return replace(tuning, premium=float(premium))

    def first(self) -> _Trial | None:
        """Judge the law of least cost."""
        return self._try(np.zeros(_EFFORT + self._inputs))

    def best(self) -> _Trial | None:
        """Search from the least cost and, if something is still lacking, from afar."""
        if (first := self.first()) is None:
            return None
        if self._tuner.problem.spec.min_margin == 0 and first.lack.max() <= 0:
            return first
        best = self._descend(first)
        if self._demands.are_missed(best.lack):
            self._budget = len(self._trials) + tuned.EFFORT_IF_MISSED * self._budget
        # A price that is high from the start would stall the search on the edge of the demand.
        for self._stated in tuned.DEMAND_PRICES[1:]:
            if self._demands.are_missed(best.lack):
                best = self._descend(self._ranked()[0])
        if self._price(best.lack) > tuned.DOUBT or self._demands.are_missed(best.lack):
            for trial in self._scan(self._axes(best, thin=False))[: tuned.RESTARTS]:
                if self._demands.are_missed(best.lack) or trial.cost < self.total(best):
                    best = min(best, self._descend(trial), key=self.total)
        if self._demands.are_out_of_reach(best.lack):
            self._wished = tuned.CHEAP_PRICE
            best = self._descend(self._ranked()[0])
        return best

    def _ranked(self) -> list[_Trial]:
        return sorted(filter(None, self._trials.values()), key=self.total)

    def _price(self, lack: Array) -> Array:
        return self._demands.price(lack, self._stated, self._wished)

    def _scan(self, axes: Array) -> list[_Trial]:
        """Try a coarse grid, the nearest knobs first, and return the best first.

        Margins do not grow steadily with a knob: a resonance is damped by one gain, left alone by
        a far lower one, and fragile between.
        """
        grid = sorted(product(tuned.SCAN_TURNS, repeat=len(axes)), key=sum)[1:]
        spare = max(self._budget - len(self._trials), 0) // 2
        trials = (self._try(np.array(turns) @ axes) for turns in grid[:spare])
        return sorted(filter(None, trials), key=self.total)

    def _descend(self, best: _Trial) -> _Trial:
        """Poll each axis, try the mix that their sum predicts best, and halve a step that fails."""
        step = tuned.FIRST_STEP
        while step >= tuned.LAST_STEP and len(self._trials) < self._budget:
            polls = [
                [best, *filter(None, (self._try(best.knobs + s * step * axis) for s in (1, -1)))]
                for axis in self._axes(best)
            ]
            tried = [best, *(trial for poll in polls for trial in poll)]
            if polls and (mixed := self._try(self._mix(best, polls))):
                tried.append(mixed)
            if (far := np.abs(best.knobs).max()) > 2 * step:  # back along the way that was come
                tried += filter(None, [self._try(np.round(best.knobs * (1 - step / far), 3))])
            better = min(tried, key=self.total)
            if self.total(better) < self.total(best) - tuned.KNOB_PRICE * step / 2:
                best = better
            else:
                step /= 2
        return best

    def total(self, trial: _Trial) -> float:
        """Return what is minimised."""
        return trial.cost + float(self._price(trial.lack))

    def _mix(self, best: _Trial, polls: list[list[_Trial]]) -> Array:
        """Return the knobs that are best if the polled changes add up, whole or by half."""
        knobs, cost, lack = best.knobs[None], np.zeros(1), best.lack[None]
        for poll in polls:
            moves = [(trial, share) for trial in poll[1:] for share in (0.5, 1.0)] + [(best, 0.0)]
            knobs = np.vstack([knobs + share * (t.knobs - best.knobs) for t, share in moves])
            cost = np.hstack([cost + share**2 * (t.cost - best.cost) for t, share in moves])
            lack = np.vstack([lack + share * (t.lack - best.lack) for t, share in moves])
        return np.asarray(knobs[np.argmin(cost + self._price(lack))])

    def _axes(self, trial: _Trial, *, thin: bool = True) -> Array:
        """Return the directions that are open. Chatter alone is no reason to slow the regulator."""
        spec, missed = self._tuner.problem.spec, self._demands.are_missed(trial.lack)
        load, blur, drift, *_ = np.eye(len(trial.knobs))
        needs_margin = (
            trial.lack.max() > 0 or self._fitted or trial.knobs[0] or trial.knobs[_EFFORT:].any()
        )
        axes = []
        if self._tuner.may_tune_observer:
            axes += [load, blur] if needs_margin else [blur]
            axes += [drift] if self._fitted else []
        if needs_margin and (spec.alpha1 is None or missed or trial.knobs[_EFFORT:].any()):
            axes.append(1 - load - blur - drift)
            some = self._demands.thin_inputs(trial.lack)
            if thin and 0 < some.sum() < len(some):
                axes.append(np.pad(some, (_EFFORT, 0)))
        return np.array(axes)

    def _tuning(self, knobs: Array) -> Regularisers:
        load, blur, drift, *effort = (10.0**knobs).tolist()
        return replace(
            self._start,
            rho=self._start.rho + self._load * (load - 1),
            blur=tuned.FIRST_BLUR * (blur - 1),
            drift=self._drift * (drift - 1),
            effort=tuple(effort) if knobs[_EFFORT:].any() else (),
        )

    def _try(self, knobs: Array) -> _Trial | None:
        """Judge the law with these knobs. None if they are out of range, or give no law."""
        key = (knobs + 0.0).tobytes()
        in_range = knobs[:_EFFORT].min() >= 0 and np.abs(knobs).max() <= tuned.FURTHEST
        if in_range and key not in self._trials:
            self._trials[key] = None
            with suppress(SolverError, np.linalg.LinAlgError):
                tuning = self._tuning(knobs)
                law = self._tuner.law(tuning)
                turned = knobs[:_EFFORT].sum() + np.abs(knobs[_EFFORT:]).mean()
                cost = self._cost(tuning, law) + tuned.KNOB_PRICE * turned
                if np.isfinite(cost):
                    self._trials[key] = _Trial(knobs, cost, self._demands.lack(law))
        return self._trials.get(key)

    def _cost(self, tuning: Regularisers, law: Matrices) -> float:
        """Return the mean logarithm of the cost on the fitted models, and the smaller prices."""
        tuner, figures = self._tuner, self._figures(law)
        noise = np.log(figures[0] / tuner.reference)
        if self._in_doubt:
            noise = np.maximum(noise, tuner.score(tuning))
        others = np.log([costs(p, tuner.problem, law) / tuner.reference for p in self._fitted])
        noise = np.mean([noise, *np.fmin(others, 2 * tuned.UNSTABLE_SCORE)])
        load, chatter = figures[1:] / self._first[1:]
        prices = tuned.LOAD_SHARE * np.log(max(load, 1.0)) + tuned.CHATTER_PRICE * chatter
        ringing = max((_ringing(plant, law) for plant in self._fitted), default=0.0)
        return float(noise + prices + tuned.RINGING_PRICE * ringing)

    def _figures(self, law: Matrices) -> Array:
        """Return the costs of the model's noise and of a white load, and the weighted chatter."""
        model, problem = self._model, self._tuner.problem
        loop, n, (m, p) = close_loop(model, law), len(model.A), law.innovation_gain.shape
        noise = loop.B[:, :n] @ model.process + loop.B[:, n : n + p] @ model.measurement
        load, direct = loop.B[:, -m:], law.innovation_gain @ model.measurement
        covariances = gramian(loop.A, np.stack([noise @ noise.T, load @ load.T]))
        u, Wu = loop.C[-m:], problem.input_weight
        weight = u.T @ Wu @ u
        weight[:n, :n] += model.sensed.T @ problem.sensed_weight @ model.sensed
        fresh = np.sum(Wu @ direct * direct)
        on_noise, on_load = (covariances * weight).sum(axis=(1, 2))
        change, jump = u @ loop.A - u, u @ noise - direct
        chatter = np.sum(Wu @ change @ covariances[0] * change) + np.sum(Wu @ jump * jump) + fresh
        return np.array([on_noise + fresh, on_load, np.sqrt(abs(chatter))]).clip(1e-300)
