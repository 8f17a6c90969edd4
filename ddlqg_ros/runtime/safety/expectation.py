"""What the model would do under the setpoint, the plan and the excitation alone."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.setpoints import wrapped


class Expectation:
    """Runs the loop on its own model. No load, push or noise of the robot gets into it."""

    def __init__(self, gains: Gains) -> None:
        self._gains = gains
        (n, m), p, i = gains.B.shape, len(gains.C), len(gains.integral_rows)
        x, sums, r, added = np.split(np.eye(n + i + p + m), np.cumsum([n, i, p]))
        u = gains.K @ x + gains.integral_gain @ sums + gains.setpoint_gain @ r + added
        later = [gains.A @ x + gains.B @ u, sums + gains.integral_rows @ (gains.C @ x - r)]
        self._matrix = np.vstack([*later, gains.C @ x, u])
        self._known, self._states = np.zeros(n + i + p + m), n + i
        self._is_started = False

    def advance(self, reference: Array, planned: Array, excitation: Array) -> Array:
        """Take some ticks of y_ref, u_ref and excitation, and return their rows [y, u]."""
        gains, known, size = self._gains, self._known, self._states
        setpoints = wrapped(gains.outputs, reference - gains.output_offset)
        if gains.tracking:
            setpoints = 0 * setpoints
        else:
            reference = np.broadcast_to(gains.output_offset, reference.shape)
        drives, rows = np.hstack([setpoints, excitation]), np.hstack([reference, planned])
        if not self._is_started:
            loop, drive = np.hsplit(self._matrix[:size], [size])
            known[:size] = np.linalg.pinv(np.eye(size) - loop) @ drive @ drives[0]
            self._is_started = True
        if not (drives.any() or known.any()):
            return rows
        for drive, row in zip(drives, rows, strict=True):
            known[size:] = drive
            found = self._matrix.dot(known)
            known[:size] = found[:size]
            row += found[size:]
        return rows
