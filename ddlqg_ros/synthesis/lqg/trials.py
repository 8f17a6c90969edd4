"""The laws that a search for margins tries: their knobs, what each costs and what it lacks."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SolverError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.model import Model, Plants
from ddlqg_ros.synthesis.linear import close_loop, gramian
from ddlqg_ros.synthesis.lqg.demands import Demands
from ddlqg_ros.synthesis.lqg.regularisers import Regularisers, Tuner, costs
from ddlqg_ros.synthesis.lqg.resonances import mistuned

_PATIENCE, _EFFORT = 3, 4  # the integrators' knob, and the first of the inputs'


class Trial(NamedTuple):
    """A law, by its knobs in decades: load, blur, drift, patience, and each input's effort."""

    knobs: Array
    cost: float
    lack: Array


class Trials:
    """Judges each law once.

    Attributes:
        demands: What the laws are held to.
        tried: By their knobs; None where those give no law.
        affordable: How many laws a search may try.
    """

    def __init__(self, tuner: Tuner, start: Regularisers) -> None:
        problem, law = tuner.problem, tuner.law(start)
        variants = [] if problem.spec.min_margin == 0 else mistuned(problem.model, law)
        self._tuner, self._start, self.demands = tuner, start, Demands(problem, variants)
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
        self.affordable = int(np.clip(tuned.TRIAL_WORK / work, *tuned.TRIALS))
        self.tried: dict[bytes, Trial | None] = {}
        self._inputs = problem.model.B.shape[1]

    def first(self) -> Trial | None:
        """Judge the law of least cost."""
        return self.at(np.zeros(_EFFORT + self._inputs))

    def chosen(self, trial: Trial) -> Regularisers:
        """Return the regularisers of a law, with what it pays."""
        tuning = self._tuning(trial.knobs)
        premium = self._figures(self._tuner.law(tuning))[0] / self._first[0]
        return replace(tuning, premium=float(premium))

    def axes(self, trial: Trial, *, thin: bool = True) -> Array:
        """Return the directions that are open. Chatter alone is no reason to slow the regulator."""
        spec, missed = self._tuner.problem.spec, self.demands.are_missed(trial.lack)
        load, blur, drift, patience, *_ = np.eye(len(trial.knobs))
        needs_margin = (
            trial.lack.max() > 0 or self._fitted or trial.knobs[0] or trial.knobs[_EFFORT:].any()
        )
        axes = []
        if self._tuner.may_tune_observer:
            axes += [load, blur] if needs_margin else [blur]
            axes += [drift] if self._fitted else []
        if needs_margin and (spec.alpha1 is None or missed or trial.knobs[_EFFORT:].any()):
            axes.append(1 - load - blur - drift - patience)
            some = self.demands.thin_inputs(trial.lack)
            if thin and 0 < some.sum() < len(some):
                axes.append(np.pad(some, (_EFFORT, 0)))
        if spec.integral and not spec.integral_time and (missed or trial.knobs[_PATIENCE]):
            axes.append(patience)
        return np.array(axes)

    def _tuning(self, knobs: Array) -> Regularisers:
        load, blur, drift, patience, *effort = (10.0**knobs).tolist()
        return replace(
            self._start,
            rho=self._start.rho + self._load * (load - 1),
            blur=tuned.FIRST_BLUR * (blur - 1),
            drift=self._drift * (drift - 1),
            patience=patience,
            effort=tuple(effort) if knobs[_EFFORT:].any() else (),
        )

    def at(self, knobs: Array) -> Trial | None:
        """Judge the law with these knobs. None if they are out of range, or give no law."""
        key = (knobs + 0.0).tobytes()
        in_range = knobs[:_EFFORT].min() >= 0 and np.abs(knobs).max() <= tuned.FURTHEST
        if in_range and key not in self.tried:
            self.tried[key] = None
            with suppress(SolverError, np.linalg.LinAlgError):
                tuning = self._tuning(knobs)
                law = self._tuner.law(tuning)
                turned = knobs[:_EFFORT].sum() + np.abs(knobs[_EFFORT:]).mean()
                cost = self._cost(tuning, law) + tuned.KNOB_PRICE * turned
                cost += tuned.PATIENCE_PRICE * knobs[_PATIENCE]
                if np.isfinite(cost):
                    self.tried[key] = Trial(knobs, cost, self.demands.lack(law))
        return self.tried.get(key)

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


def _ringing(plant: Plants, law: Matrices) -> float:
    """Sum, over the loop's oscillations, the logarithm of the damping that each lacks."""
    poles = np.linalg.eigvals(close_loop(plant, law).A)
    rates = np.log(poles[poles.imag > 0])
    damping = np.clip(-rates.real / np.abs(rates), tuned.LEAST_DAMPING, tuned.RINGING)
    return float(np.log(tuned.RINGING / damping).sum())
