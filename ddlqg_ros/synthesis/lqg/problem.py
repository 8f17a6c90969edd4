"""The control law for given regularisers: regulator, observer and integrator, in scaled units."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, SolverError
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.model import LocalModel, Model
from ddlqg_ros.synthesis.linear import gramian
from ddlqg_ros.synthesis.lqg import riccati
from ddlqg_ros.synthesis.lqg.integrators import placing_weight, usual_weight
from ddlqg_ros.synthesis.lqg.steady_state import find_targets, output_weight
from ddlqg_ros.synthesis.lqg.weights import weights_of
from ddlqg_ros.synthesis.specification import Specification

_LEAST_NOISE = 1e-14  # of a signal's variance: keeps the filter of clean data well posed


@dataclass(frozen=True, eq=False)
class Regulator:
    """The gain on [x; ξ], and the weight of [x; ξ; u] that it is optimal for."""

    gain: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class Observer:
    """The predictor gain, and the gain that adds this tick's measurement to the estimate."""

    L: Array
    filter_gain: Array


class LqgProblem:
    """The LQG problem of one model and specification.

    Attributes:
        model: The plant.
        samples: The log that it was fitted to.
        spec: What is asked.
        local: Other models of the machine, on which the law must hold too.
        weights: The cost, in the user's units.
        output_weight: What that charges for the outputs, in the user's units.
        targets: The plant's steady states.
        sensed_weight: The weight of the sensed signals.
        input_weight: The weight of the inputs.
        noise: The joint covariance of [w; v], stated or estimated, with the load.
        load: A factor of the covariance of the stated disturbance on the inputs.
        integral_rows: Which outputs are integrated.
    """

    def __init__(
        self,
        model: Model,
        samples: ScaledLog,
        spec: Specification,
        local: tuple[LocalModel, ...] = (),
    ) -> None:
        self.model, self.samples, self.spec, self.local = model, samples, spec, local
        self.weights = weights = weights_of(spec, samples)
        self.output_weight = output_weight(model, samples, weights)
        self.targets = find_targets(model, samples, spec, self.output_weight)
        self.sensed_weight = samples.sensed_to_user.T @ weights.sensed @ samples.sensed_to_user
        self.input_weight = samples.inputs.to_user.T @ weights.input @ samples.inputs.to_user
        self.noise = _noise_covariance(model, samples, spec)
        (n, m), p = model.B.shape, len(model.C)
        self.load = samples.inputs.from_user * (0 if spec.disturbance is None else spec.disturbance)
        self.noise[:n, :n] += model.B @ self.load @ (model.B @ self.load).T
        on_state = model.sensed.T @ self.sensed_weight @ model.sensed
        on_state += 1e-10 * np.trace(on_state) / n * np.eye(n)  # so that no drift goes unweighted

        if spec.integral and not self.targets.tracked:
            raise SettingError(
                "Integral action needs an output that the inputs can hold at a steady value, and "
                "the log shows none.",
                "Turn `integral` off, name the output in `tracked`, or record slower excitation.",
            )
        self.integral_rows = np.eye(p)[self.targets.tracked if spec.integral else []]
        count = len(self.integral_rows)
        self._A = linalg.block_diag(model.A, np.eye(count))
        self._A[n:, :n] = self.integral_rows @ model.C
        self._B = np.vstack([model.B, np.zeros((count, m))])
        self._on_state = on_state
        self._weight = self._weight_with(self.input_weight)
        self._logged = np.delete(np.arange(n + count + m), np.s_[n : n + count])

    @property
    def conditions(self) -> tuple[LocalModel, ...]:
        """The model, which is nowhere in particular, and then the local models."""
        return LocalModel("", self.model), *self.local

    def regulator(
        self,
        alpha1: float,
        sdp: bool = False,
        effort: tuple[float, ...] = (),
        patience: float = 1.0,
    ) -> Regulator:
        """Solve eq:lqr_noise with Q in the row space of Φ0.

        ``effort`` multiplies each input's weight, and ``patience`` the integrators' time.
        """
        size, logged = len(self._A), np.ix_(self._logged, self._logged)
        plain = self._weight
        if effort:
            plain = self._weight_with(self.input_weight * np.sqrt(np.outer(effort, effort)))
        if patience != 1:
            plain, sums = plain.copy(), np.s_[len(self.model.A) : size]
            plain[sums, sums] /= patience**2
        weight = plain.copy()
        weight[logged] = riccati.regularised(weight[logged], self.model.data, alpha1)
        if self.spec.integral_time:
            pole = np.exp(-self.samples.dt / self.spec.integral_time)
            timed = placing_weight(self.model, self.integral_rows, weight[logged], pole)
            plain, weight = plain + timed, weight + timed
        if not sdp:
            return Regulator(riccati.optimal_gain(self._A, self._B, weight), weight)
        from ddlqg_ros.synthesis.paper.programs import data_regulator

        # Columns of unit size suit the solver. An integrator is known, so its column has no α.
        unit = np.linalg.norm(self.model.data, axis=0)
        data, alphas = np.eye(len(weight)), np.zeros(len(weight))
        data[logged], alphas[self._logged] = self.model.data / unit, alpha1 / unit**2
        Wx, Wu = plain[:size, :size], plain[size:, size:]
        X1 = np.hstack([self._A, self._B]) @ data
        return Regulator(data_regulator(data[:size], data[size:], X1, Wx, Wu, alphas), weight)

    def noise_cost(self, regulator: Regulator) -> float:
        """Return what the process noise costs a step under this state feedback."""
        n = len(self.model.A)
        return float(np.trace(self._value(regulator)[:n, :n] @ self.noise[:n, :n]))

    def law(self, regulator: Regulator, observer: Observer) -> Matrices:
        """Join a regulator and an observer in filter form.

        The direct gain minimises the cost to go given this tick's innovation. It is K times the
        filter gain where there is no integrator, and w and v are independent.
        """
        model, n, size = self.model, len(self.model.A), len(self._A)
        P, weight = self._value(regulator), regulator.weight
        pull = self._B.T @ P @ np.vstack([observer.L, self.integral_rows])
        pull += weight[size:, :n] @ observer.filter_gain
        direct = -np.linalg.solve(weight[size:, size:] + self._B.T @ P @ self._B, pull)
        if not np.isfinite(direct).all():
            raise SolverError(
                "The best gain leaves a motion that does not settle.",
                "Check that the inputs move every output that has a max_error.",
            )
        K, integral = regulator.gain[:, :n], regulator.gain[:, n:]
        estimator = observer.L, observer.filter_gain
        return Matrices(
            model.A, model.B, model.C, K, *estimator, direct, integral, self.integral_rows
        )

    def _weight_with(self, Wu: Array) -> Array:
        rows = self.integral_rows
        on_sums = np.zeros((len(rows), len(rows)))
        if self.spec.integral and not self.spec.integral_time:
            on_sums = usual_weight(self.model, self.targets, rows, self._on_state, Wu)
        return np.asarray(linalg.block_diag(self._on_state, on_sums, Wu))

    def _value(self, regulator: Regulator) -> Array:
        both = np.vstack([np.eye(len(self._A)), regulator.gain])
        return gramian((self._A + self._B @ regulator.gain).T, both.T @ regulator.weight @ both)


def design_observer(
    model: Model, noise: Array, alpha2: float = 0.0, rho: float = 0.0, sdp: bool = False
) -> Observer:
    """Solve eq:lqg_noise for ``Nx + ρ B Bᵀ``, with traces in place of its spectral norms.

    That penalty adds α2 I to both covariances, so the program has an exact Riccati form.
    """
    A, C, n = model.A, model.C, len(model.A)
    noise = noise + alpha2 * np.eye(len(noise))
    noise[:n, :n] += rho * model.B @ model.B.T
    noise += np.diag(1e-9 * np.diag(noise))
    noise[n:, n:] += 1e-9 * np.diag(np.diag(C @ noise[:n, :n] @ C.T))
    Nx, cross, Ny = noise[:n, :n], noise[:n, n:], noise[n:, n:]
    if sdp:
        from ddlqg_ros.synthesis.paper.programs import model_observer

        shared = cross @ np.linalg.inv(Ny)
        L = shared + model_observer(A - shared @ C, C, Nx - shared @ cross.T, Ny)
    else:
        L = riccati.kalman_gain(A, C, noise)
    entry = np.hstack([np.eye(n), -L])
    error = gramian(A - L @ C, entry @ noise @ entry.T)
    return Observer(L, np.asarray(np.linalg.solve(C @ error @ C.T + Ny, C @ error).T))


def estimated_noise(model: Model) -> Array:
    """Return the joint covariance of [w; v] that the residuals show."""
    both = np.vstack([model.process, model.measurement])
    return both @ both.T + _LEAST_NOISE * np.eye(len(both))


def _noise_covariance(model: Model, samples: ScaledLog, spec: Specification) -> Array:
    """Return the joint covariance of [w; v], with what the user stated in place of estimates."""
    n, noise = len(model.A), estimated_noise(model)
    for stated, group, block in (
        (spec.process_noise, samples.states, np.s_[:n, :n]),
        (spec.measurement_noise, samples.outputs, np.s_[n:, n:]),
    ):
        if stated is not None:
            noise[block] = group.from_user @ stated @ group.from_user.T
            noise[block] += _LEAST_NOISE * np.eye(len(group))
            noise[:n, n:], noise[n:, :n] = 0.0, 0.0
    return noise
