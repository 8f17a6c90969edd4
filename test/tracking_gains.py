"""Gains that track, made of seeded numbers so that every part counts, and a run for them."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import wrap_angle
from ddlqg_ros.law.parts.governing import Governing
from ddlqg_ros.law.parts.heading import Heading
from ddlqg_ros.law.parts.latching import Latching
from ddlqg_ros.law.parts.loads import Affine, LoadModel, Rigid, Terms
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.parts.starting import Starting
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.signals.signal import Signal
from ddlqg_ros.simulation.plant import LinearModel
from testbed.runtime.rig import model_gains

DT, AXES, STATES, OUTPUTS = 0.02, 3, 6, 4
HOME, END, TILT = np.array([0.2, -0.1, 0.3, 0.0]), 1.0, 0.25
ONES = np.ones(AXES)


def servos():
    """Three lagging servos, the first an angle. A fourth output leans with the second's speed."""
    random, eye = np.random.default_rng(0), np.eye(AXES)
    A = np.block([[eye, 5 * DT * eye], [-5 * DT * eye, 0.8 * eye]])
    B = np.vstack([0 * eye, 5 * DT * (eye + 0.1 * random.normal(size=eye.shape))])
    C = np.eye(STATES)[[0, 1, 2, 4]]
    model = LinearModel(A, B, C, 1e-6 * np.eye(STATES), 1e-5 * np.eye(OUTPUTS))
    gains = model_gains(
        model,
        DT,
        max_error=0.3,
        integral=1e-3,
        outputs=tuple(Signal(f"y{k}", (f"y{k}",), (1.0,), 0.0, k == 0) for k in range(OUTPUTS)),
        output_offset=HOME,
        input_offset=HOME[:AXES],
        input_min=-2 * ONES,
        input_max=2 * ONES,
    )
    rest_state = np.eye(STATES, AXES)
    preview = Preview(
        A=A,
        B=B,
        C=C,
        gain=gains.K,
        pull=B.T,
        costate=20 * rest_state,
        horizon=12,
        rest_state=rest_state,
        rest_input=np.linalg.pinv(B) @ (rest_state - A @ rest_state),
        rest_output=C @ rest_state,
    )
    bounds = np.array([[1.0, 0.8, 1.2], [4.0, 5.0, 6.0]])
    tracking = Tracking(
        tracked=np.arange(AXES),
        envelope=np.outer([-1, 1], [np.inf, END, END, TILT]),
        heading=None,
        shaping=Shaping(*bounds, 4 * DT, 2 * bounds, np.array([np.inf, np.inf, 0.6])),
        preview=preview,
        loads=None,
        governing=None,
        starting=Starting(np.linalg.pinv(C), 0.05 * np.eye(STATES)),
        latching=None,
    )
    return replace(gains, tracking=tracking)


def loads(rigid):
    random = np.random.default_rng(1)

    def small(*shape):
        return random.normal(0, 0.02, shape)

    def affine():
        beside = 0.0 if rigid else 1.0
        by_model = beside * small(AXES, STATES), beside * small(AXES, AXES)
        return Affine(small(AXES), small(AXES, 3, AXES), *by_model)

    by_motion = 20 * small(5, 3, AXES) * np.array([[1.0], [1.0], [0.05]])
    by_motion[0] = 0.0
    terms = Terms(
        constant=np.eye(5)[0],
        by_motion=by_motion,
        period=np.array([0.0, 0.9, 0.0, 0.0, 0.0]),
        range=np.array([[1.0, *[-0.2] * 4], [1.0, *[0.2] * 4]]),
        reach=np.full(5, 0.1),
        factors=random.integers(0, 5, (3, 8)),
        weights=30 * small(AXES, 8),
        bounds=np.outer([-0.05, 0.05], ONES),
    )
    as_reference = np.eye(OUTPUTS, 3 * AXES).reshape(OUTPUTS, 3, AXES)
    moved = Rigid(1.4 * DT, small(OUTPUTS), as_reference, small(STATES, 3, AXES))
    sliding = replace(affine(), by_motion=5 * np.eye(AXES, 3 * AXES, AXES).reshape(AXES, 3, AXES))
    parts = {"terms": terms, "rigid": moved if rigid else None}
    return LoadModel(0.05 * ONES, 0.02 * ONES, affine(), sliding, **parts)


def with_parts(**parts):
    gains = servos()
    return replace(gains, tracking=replace(gains.tracking, **parts))


KINDS = {
    "rigid, with loads": lambda: with_parts(loads=loads(rigid=True)),
    "heading and governor": lambda: with_parts(
        heading=Heading(np.arange(3), 0.1, 0.1 * ONES, 0.05 * np.eye(OUTPUTS)[3]),
        governing=Governing(3, 0.1 * ONES),
    ),
    "position commands": lambda: with_parts(
        loads=loads(rigid=False), latching=Latching(np.array([0, 2]), np.array([0, 2]))
    ),
}


def swing(times, start, way, period):
    """Return the positions, velocities and accelerations of a cosine that sets out from rest."""
    pace = 2 * np.pi / period
    cos, sin = (np.outer(wave(pace * times), way) / 2 for wave in (np.cos, np.sin))
    return start + np.divide(way, 2) - cos, pace * sin, pace**2 * cos


class Loop:
    """A controller on its own model. ``rows`` keeps the command, estimate and time left."""

    def __init__(self, controller, start=(0.5, -0.4, 0.1)):
        self.controller, self.gains, self.rows = controller, controller.gains, []
        self.state = np.append(start - HOME[:AXES], 0.1 * ONES)
        self._random = np.random.default_rng(2)
        controller.reset()

    def measure(self):
        y = HOME + self.gains.C @ self.state + self._random.normal(0, 0.002, OUTPUTS)
        return np.append(wrap_angle(y[:1]), y[1:])

    def run(self, setpoints):
        """Take a tick for each row of the tracked outputs. None gives no setpoint."""
        gains, controller = self.gains, self.controller
        for setpoint in setpoints:
            u = controller.step(self.measure(), None if setpoint is None else [*setpoint, 0.0])
            self.rows.append([*u, *controller.estimate, controller.time_left])
            self.state = gains.A @ self.state + gains.B @ (u - gains.input_offset)
        return self
