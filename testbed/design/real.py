"""The real logs, and the plain ARX fits that they are compared with."""

import json

import numpy as np

from ddlqg_ros import Experiment, load_experiment, synthesize

LOGS = {
    "flywheel": ("flywheel/flywheel.csv", ["Input voltage (V)"], ["Angular velocity (rad/s)"]),
    "tclab": (
        "tclab/tclab.txt",
        ["Heater 1 (%)", "Heater 2 (%)"],
        ["Temperature 1 (degC)", "Temperature 2 (degC)"],
    ),
    "qube": ("qube_upright/qube.csv.gz", ["plant_input"], ["theta", "alpha"]),
}
SWERVE = {"left_position": 3, "right_position": 4, "left_speed": 5, "right_speed": 6}


def load(folder, name):
    """Read one of :data:`LOGS`."""
    path, inputs, outputs = LOGS[name]
    return load_experiment(folder / "hardware" / path, inputs=inputs, outputs=outputs)


def swerve(folder, outputs, dt=0.005):
    """Read SysId's four tests of a swerve drive, from its volts to some of :data:`SWERVE`.

    Both sides got the same volts, so those are one input.
    """
    tests = json.loads((folder / "hardware/swerve_sysid/swerve.json").read_text())
    logs = []
    for rows in (np.array(test) for test in tests.values() if isinstance(test, list)):
        times = np.arange(rows[0, 0], rows[-1, 0], dt)
        volts = rows[np.searchsorted(rows[:, 0], times + dt / 2) - 1, 1]
        y = [np.interp(times, rows[:, 0], rows[:, SWERVE[name]]) for name in outputs]
        logs.append(Experiment(volts, np.transpose(y), dt=dt, inputs=["volts"], outputs=outputs))
    return logs


def fit_arx(u, y, lags):
    """Return W of ``y(t) = W [y(t−1), u(t−1), …, 1]``."""
    rows = np.hstack([y, u])
    past = [rows[lags - k : len(rows) - k] for k in range(1, lags + 1)]
    regressors = np.hstack([*past, np.ones((len(rows) - lags, 1))])
    return np.linalg.lstsq(regressors, y[lags:], rcond=None)[0].T


def arx_fit(u, y, lags, first, horizon=50):
    """Fit to the samples before ``first``, and return each output's fit on the rest."""
    W, rows = fit_arx(u[:first], y[:first], lags), np.hstack([y, u])
    starts = np.arange(first - horizon + 1, len(y) - horizon + 1)
    past = [rows[starts - k] for k in range(1, lags + 1)]
    for step in range(horizon):
        predicted = np.hstack([*past, np.ones((len(starts), 1))]) @ W.T
        past = [np.hstack([predicted, u[starts + step]]), *past[:-1]]
    missed, spread = (
        np.linalg.norm(y[first:] - other, axis=0) for other in (predicted, y[first:].mean(0))
    )
    return 100 * (1 - missed / spread)


def arx_fits(log):
    """Return the held-out fits of an ARX model whose lags, up to 40, are tuned in two ways.

    The first is tuned fairly, on the end of the training part. The second is the best in hindsight.
    """
    first = round(0.75 * len(log))
    u, y, every = log.u, log.y, range(1, 41)
    fair = max(every, key=lambda n: arx_fit(u[:first], y[:first], n, round(0.75 * first)).mean())
    return arx_fit(u, y, fair, first), max((arx_fit(u, y, n, first) for n in every), key=np.mean)


def qube_halves(log, lags=30):
    """Design from the first half. Return the loop's spectral radius on an ARX of the second."""
    half, (m, p) = len(log) // 2, (log.u.shape[1], log.y.shape[1])
    design = synthesize(Experiment(log.u[:half], log.y[:half], dt=log.dt))
    C = fit_arx(log.u[half:], log.y[half:], lags)[:, :-1]
    A, B = np.eye(C.shape[1], k=-m - p), np.eye(C.shape[1], m, k=-p)
    A[:p] = C
    Ac, Bc, Cc, Dc = design.state_space()
    closed = np.block([[A + B @ Dc @ C, B @ Cc], [Bc @ C, Ac]])
    return design, np.abs(np.linalg.eigvals(closed)).max()
