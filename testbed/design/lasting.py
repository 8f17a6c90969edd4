"""Logs of small machines with a motion that never fades, and that no controller is to change."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ddlqg_ros import Experiment, synthesize

DT = 0.01
_MOTOR = np.array([[1.0, 0.0095], [0.0, 0.9]]), np.array([[0.0005], [0.1]])


@dataclass(frozen=True)
class Motor:
    """A motor with position and speed, of which ``outputs`` are measured.

    The speed's sensor has a ``tone`` at 37 Hz and a ``bias`` that takes a random walk, as does the
    ``load`` on the input. ``settings`` are what the user states.
    """

    outputs: tuple[int, ...]
    settings: dict
    tone: float = 0.0
    bias: float = 0.0
    load: float = 0.0

    def design(self, seed, length=3000):
        """Record under a weak position loop, and design."""
        random, (A, B) = np.random.default_rng(seed), _MOTOR
        e, w, v, bias, load, other = random.standard_normal((6, length))
        drive = e + 0.1 * w + self.load * load.cumsum()
        closed = A - B @ [[2.0, 0.0]]
        x = signal.dlsim((closed, B, np.eye(2), np.zeros((2, 1)), 1), drive)[1]
        added = self.tone * np.sin(2 * np.pi * 37 * DT * np.arange(length) + seed)
        y = x + np.column_stack([0.002 * other, 0.02 * v + added + self.bias * bias.cumsum()])
        return synthesize(Experiment(e - 2 * x[:, 0], y[:, self.outputs], dt=DT), **self.settings)

    def growth(self, design):
        """Return the true loop's fastest growth, a second. An unsensed position is left out."""
        kept = slice(min(self.outputs), 2)
        A, B, C = _MOTOR[0][kept, kept], _MOTOR[1][kept], np.eye(2)[self.outputs, kept]
        Ac, Bc, Cc, Dc = design.state_space()
        closed = np.block([[A + B @ Dc @ C, B @ Cc], [Bc @ C, Ac]])
        return float(np.log(np.abs(np.linalg.eigvals(closed)).max()) / DT)


_SPEED = {"max_error": 0.2, "max_effort": 1.0, "integral": True}
_POSITION = {"max_error": [0.02, np.inf], "max_effort": 1.0, "integral": True}
MOTORS = {
    "tone on the regulated speed": Motor((1,), _SPEED, tone=0.1),
    "tone on the rate": Motor((0, 1), _POSITION, tone=0.1),
    "bias on the rate": Motor((0, 1), _POSITION, bias=0.003),
    "drifting load": Motor((1,), _SPEED, load=0.01),
    "free position": Motor((0, 1), {"max_error": [np.inf, 0.2], "max_effort": 1.0}),
}
