"""Friction that the sign of no measured speed shows: behind a spring, or in a log that is stuck."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import signal

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads import bodies, stick_slip
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.friction import Friction, frictions_of
from ddlqg_ros.synthesis.loads.motion import Motion, delayed, held_out, inside
from ddlqg_ros.synthesis.loads.stick_slip import Drives

_DELAYS = range(5)
_SHARES = np.array([0.15, 0.4])  # of a large command: the frictions that are tried last


def probes(motion: Motion, axis: Axis, u: Array) -> Iterator[Array]:
    """Yield sets of odd functions of the log, some of which an unseen friction would follow."""
    sent = u[:, axis.input] - u[:, axis.input].mean()
    measured = np.vstack(motion.samples.segments)[:, axis.signal]
    change, pair = np.diff(measured, prepend=measured[0]), sent * delayed(sent, 1)
    change /= change.std() + 1e-100
    yield np.column_stack([pair * measured, pair * change, sent * measured**2, sent * change**2])
    yield np.column_stack(
        [sent * delayed(pair, 1), sent * delayed(pair, 2), pair * delayed(sent, 3)]
    )
    speeds = [signal.lfilter([1.0], [1.0, -pole], sent) for pole in (0.5, 0.8)]
    speeds += [measured - motion.zero[axis.signal], change]
    yield np.column_stack([np.tanh(3 * speed / (speed.std() + 1e-100)) for speed in speeds])


def search(motion: Motion, axis: Axis, u: Array) -> Friction:
    """Fit a motor and a load on a spring from many seeded starts, and return the best."""
    sent = u[:, axis.input] - u[:, axis.input].mean()
    measured = np.vstack(motion.samples.segments)[:, axis.signal]
    is_speed = (motion.used[0] & ~motion.used[1]).any() and motion.used[1, axis.signal]
    tried, mobilities = [], []
    for order, delay in product((0,) if is_speed else (0, 1), _DELAYS):
        response = _response(sent, np.diff(measured, order, prepend=measured[:order]))
        tried.append(replace(axis, order=order, delay=delay, direction=np.sign(response) or 1.0))
        mobilities.append(abs(response) + 1e-9)

    random, shape = np.random.default_rng(0), (tuned.SEARCH_DRAWS, len(tried))
    draws = np.zeros((len(bodies.NUDGE), *shape))
    draws[bodies.LOG_MOBILITY] = np.log(mobilities) + random.uniform(-0.7, 2.5, shape)
    large = np.quantile(np.abs(sent), 0.9) + 1e-9
    draws[bodies.LOG_FRICTION] = np.log(large * random.uniform(0.15, 1.0, shape))
    draws[bodies.LOG_BANDWIDTH], draws[bodies.LOG_DAMPING_RATIO] = -1.0, np.log(0.1)
    draws[bodies.LOG_FREQUENCY] = random.uniform(np.log(0.1), np.log(1.8), shape)
    draws[bodies.MOTOR_SHARE] = random.uniform(0.1, 0.8, shape)
    draws[bodies.COLLOCATION] = random.integers(0, 2, shape)
    losses = np.mean(_drives(motion, tried, sent).errors(draws, tuned.SEARCH_ROWS) ** 2, axis=0)

    def best_of(starts: list[Axis], parameters: Array, rows: int) -> tuple[Axis, Array]:
        parameters, losses = stick_slip.refine(_drives(motion, starts, sent), parameters, rows)
        return starts[np.argmin(losses)], parameters[:, [np.argmin(losses)]]

    sets, best = np.unravel_index(np.argsort(losses, axis=None)[: tuned.SEARCH_STARTS], shape)
    axis, found = best_of([tried[index] for index in best], draws[:, sets, best], tuned.SEARCH_ROWS)
    near = [replace(axis, delay=max(axis.delay + k, 0)) for k in (0, -1, 1)]
    axis, found = best_of(near, np.repeat(found, 3, axis=1), tuned.SEARCH_ROWS)
    # While the rest was still wrong, viscous damping may have taken the friction's place.
    found = np.repeat(found, 1 + len(_SHARES), axis=1)
    found[bodies.LOG_FRICTION, 1:] = np.log(_SHARES * large)
    found[[bodies.DAMPING, bodies.BIAS], 1:] = 0.0
    axis, found = best_of([axis] * found.shape[1], found, 2 * tuned.SEARCH_ROWS)
    return frictions_of([axis], _drives(motion, [axis], sent), found)[0]


def _response(sent: Array, speed: Array) -> float:
    """Return the first large change of speed that follows a unit command."""
    lags = range(1, tuned.MOST_DELAY + 1)
    past = np.column_stack([delayed(values, lag) for values in (sent, speed) for lag in lags])
    weights = np.linalg.lstsq(past - past.mean(axis=0), speed, rcond=1e-9)[0][: len(lags)]
    return float(weights[np.argmax(np.abs(weights) > np.abs(weights).max() / 2)])


def _drives(motion: Motion, axes: list[Axis], sent: Array) -> Drives:
    samples = motion.samples
    sensed = np.vstack(samples.segments)
    measured = np.column_stack(
        [a.direction * (sensed[:, a.signal] - motion.zero[a.signal] * (not a.order)) for a in axes]
    )
    force = np.column_stack([delayed(sent, axis.delay) for axis in axes])
    fitted = inside(samples, 2 * tuned.MOST_DELAY, tuned.MOST_DELAY) & ~held_out(len(sent))
    is_position = np.array([axis.order == 1 for axis in axes])
    return Drives(measured, is_position, force, np.ones_like(force), ~inside(samples, 1, 0), fitted)
