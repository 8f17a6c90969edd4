"""Choose the regularisers that do best on the plants that the data cannot tell apart."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ddlqg_ros.arrays import Array, root
from ddlqg_ros.errors import SolverError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.model import Model, Plants, mirrored_normals
from ddlqg_ros.synthesis.linear import close_loop, gramian
from ddlqg_ros.synthesis.lqg.idle_modes import loop_covariance
from ddlqg_ros.synthesis.lqg.problem import LqgProblem, Observer, design_observer


@dataclass(frozen=True)
class Regularisers:
    """The regularisers of a design, in scaled units, and the solver that it ran on.

    Attributes:
        alpha1: The regulator's.
        alpha2: The observer's.
        rho: The variance of a load on each input that the observer expects.
        solver: ``riccati`` or ``sdp``.
        effort: Multiplies the weight of each scaled input; empty if none is changed.
        blur: The noise that the observer adds to each sensor's, over its innovation's variance.
        drift: The noise that it adds to the state, over the state's covariance in the log.
        patience: How many times more slowly the integrators settle.
        premium: The cost on the model, over that of the law which seeks no margins.
    """

    alpha1: float
    alpha2: float
    rho: float
    solver: str = "riccati"
    effort: tuple[float, ...] = ()
    blur: float = 0.0
    drift: float = 0.0
    patience: float = 1.0
    premium: float = 1.0


def costs(plants: Plants, problem: LqgProblem, law: Matrices) -> Array:
    """Return the stationary cost of a law on each plant; NaN where the loop is unstable."""
    loop = close_loop(plants, law)
    n, (m, p) = plants.A.shape[-1], law.innovation_gain.shape
    entry = loop.B[..., :n] @ plants.process + loop.B[..., n : n + p] @ plants.measurement
    direct = law.innovation_gain @ plants.measurement
    noise = entry @ entry.swapaxes(-1, -2)
    covariance = loop_covariance(plants.A, loop.A, noise, law, len(problem.samples))
    sensed, u = plants.sensed, loop.C[..., -m:, :]
    on_sensed = (problem.sensed_weight @ sensed @ covariance[..., :n, :n] * sensed).sum((-1, -2))
    on_input = (problem.input_weight @ u @ covariance * u).sum((-1, -2))
    return np.asarray(on_sensed + on_input + np.sum(problem.input_weight @ direct * direct))


def affordable_draws(model: Model, most: int) -> int:
    """Return an even number of plants, fewer for a large model."""
    size = len(model.A) * (2 if model.on_logged_state else 3)
    least = most / (16 if size < tuned.HUGE_DRAW_SIZE else 32)
    return 2 * int(np.clip(most / 2 * (tuned.FULL_DRAW_SIZE / size) ** 2, least, most / 2))


class Tuner:
    """Designs for given regularisers, and their scores. Each Riccati equation is solved once."""

    def __init__(self, problem: LqgProblem) -> None:
        spec, n = problem.spec, len(problem.model.A)
        self.problem = problem
        self._regulator = cache(problem.regulator)
        self._observer = cache(self._blurred_observer)
        self.score = cache(self._score)

        stated = spec.process_noise, spec.measurement_noise, spec.disturbance
        noisiest = float(np.diag(problem.noise)[n:].max())
        assumed = all(value is None for value in stated)
        self._least_rho = min(tuned.LEAST_LOAD**2, noisiest * tuned.LOAD_CAP) if assumed else 0.0
        rho = self._least_rho if spec.alpha2 is None else 0.0
        self.start = Regularisers(spec.alpha1 or 0.0, spec.alpha2 or 0.0, rho)

    @cached_property
    def _plants(self) -> Plants:
        model = self.problem.model
        plants = model.draw(affordable_draws(model, tuned.TUNING_DRAWS))
        drift = mirrored_normals(len(plants.B), 1, model.B.shape[1], seed=1)
        return self.disturbed(replace(plants, B=plants.B * (1 + tuned.GAIN_DRIFT * drift)))

    @cached_property
    def reference(self) -> float:
        """The cost, on the model itself, of the law that the search starts from."""
        return self.cost(self.law(self.start))

    def stable_share(self, law: Matrices) -> float:
        """Return the share of the plausible plants that any law stabilises."""
        return float(np.mean(np.isfinite(costs(self._plants, self.problem, law))))

    def cost(self, law: Matrices) -> float:
        """Return the cost of any law on the model itself."""
        return float(costs(self.disturbed(self.problem.model), self.problem, law))

    def disturbed(self, plants: Plants, *, is_local: bool = False) -> Plants:
        """Give plants the noise that the design assumes. A local model keeps that of its fit."""
        problem, n = self.problem, len(self.problem.model.A)
        process, measurement, load = plants.process, plants.measurement, problem.load
        if problem.model.on_logged_state and not is_local:
            process, measurement, load = *np.split(root(problem.noise), [n]), 0 * load
        loaded = plants.B @ (load + np.sqrt(self._least_rho) * np.eye(len(load)))
        process = np.broadcast_to(process, (*loaded.shape[:-1], process.shape[-1]))
        process = np.concatenate([process, loaded], axis=-1)
        measurement = np.pad(measurement, ((0, 0), (0, len(load))))
        return Plants(plants.A, plants.B, plants.sensed, process, measurement)

    def law(self, tuning: Regularisers) -> Matrices:
        """Solve both programs."""
        sdp = tuning.solver == "sdp"
        observer = self._observer(tuning.alpha2, tuning.rho, sdp, tuning.blur, tuning.drift)
        regulator = self._regulator(tuning.alpha1, sdp, tuning.effort, tuning.patience)
        return self.problem.law(regulator, observer)

    def best(self) -> Regularisers:
        """Search each regulariser that the user left open, in turn."""
        problem, spec, tuning = self.problem, self.problem.spec, self.start
        if spec.alpha1 is None:
            unit = problem.noise_cost(self._regulator(0.0, False, (), 1.0))
            tuning = self._climb(tuning, "alpha1", (unit * step for step in tuned.ALPHA1_LADDER))
        if self.may_tune_observer:
            unit = self.rho_unit(tuning)
            ladder = (unit * step for step in tuned.RHO_LADDER if unit * step > tuning.rho)
            tuning = self._climb(tuning, "rho", list(ladder))
            unit = float(np.median(np.diag(problem.noise)))
            tuning = self._climb(tuning, "alpha2", (unit * step for step in tuned.ALPHA2_LADDER))
        return tuning

    def _climb(self, start: Regularisers, name: str, ladder: Iterable[float]) -> Regularisers:
        """Go up a ladder of values until the score has clearly turned."""
        best = start
        for value in ladder:
            trial = Regularisers(**{**vars(start), name: value})
            score, least = self.score(trial), self.score(best)
            if score < least - tuned.BETTER:
                best = trial
            elif score > least * tuned.TURNED + tuned.TURNED_SPARE or least < tuned.GOOD_SCORE:
                break
        return best

    def _score(self, tuning: Regularisers) -> float:
        """Return the mean logarithm of the cost over the reference."""
        with suppress(SolverError):
            ratios = costs(self._plants, self.problem, self.law(tuning)) / self.reference
            logs = np.minimum(np.log(np.maximum(ratios, 1e-9)), tuned.WORST_SCORE)
            return float(np.mean(np.nan_to_num(logs, nan=tuned.UNSTABLE_SCORE)))
        return np.inf

    @property
    def may_tune_observer(self) -> bool:
        """Whether the user left the observer open, and its cost can be judged."""
        spec = self.problem.spec
        can_judge = self.problem.model.on_logged_state or spec.measurement_noise is None
        return spec.alpha2 is None and can_judge

    def rho_unit(self, tuning: Regularisers, shape: Array | None = None) -> float:
        """Return the size of a noise on the state that doubles the innovations.

        It has the covariance ``shape``, or else that of a load on the inputs.
        """
        model = self.problem.model
        L = self._observer(tuning.alpha2, tuning.rho, False, 0.0, 0.0).L
        shape = model.B @ model.B.T if shape is None else shape
        loaded = model.C @ gramian(model.A - L @ model.C, shape) @ model.C.T
        return float(1 / (np.trace(np.linalg.solve(self.innovations(L), loaded)) + 1e-12))

    def innovations(self, L: Array) -> Array:
        """Return the covariance of a predictor's errors on the model."""
        model, noise, n = self.problem.model, self.problem.noise, len(L)
        closed, entry = model.A - L @ model.C, np.hstack([np.eye(n), -L])
        error = gramian(closed, entry @ noise @ entry.T)
        return np.asarray(model.C @ error @ model.C.T + noise[n:, n:])

    @cached_property
    def _sensor_noise(self) -> Array:
        """One unit of blur, as a joint covariance of [w; v]."""
        L = self._observer(self.start.alpha2, self.start.rho, False, 0.0, 0.0).L
        return np.diag(np.pad(np.diag(self.innovations(L)), (len(L), 0)))

    @cached_property
    def state_spread(self) -> Array:
        """The state's covariance in the log."""
        state = self.problem.model.data[: len(self.problem.model.A)]
        return state @ state.T / len(self.problem.samples)

    def _blurred_observer(
        self, alpha2: float, rho: float, sdp: bool, blur: float, drift: float
    ) -> Observer:
        noise = self.problem.noise + blur * self._sensor_noise if blur else self.problem.noise
        if drift:
            noise = noise + drift * np.pad(self.state_spread, (0, len(self.problem.model.C)))
        return design_observer(self.problem.model, noise, alpha2, rho, sdp)
