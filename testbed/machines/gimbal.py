"""One axis of a gimbal: a motor, and a camera on a springy mount that carries the sensor."""

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import pid, slide


class Gimbal(Machine):
    """The variant ``camera`` scales the camera's inertia, and leaves the baseline as it was.

    The loads are a torque on the camera, and the speed of the base.
    """

    dt, delay = 0.004, 2
    inputs, outputs, tracked = ("torque",), ("angle", "rate"), ("angle",)
    high, max_error, max_effort = 0.3, (0.002, np.inf), 0.05
    noise = (1e-4, 3e-3)
    gust, push, push_time = (0.001, 0.0), (0.02, 0.5), 0.2
    span, move_time, hold_time, fall = 0.2, 1.0, 3.0, (0.5, np.inf)

    def build(self, camera=1.0):
        self.rotor, self.usual_camera, self.spring = map(self.near, (5e-4, 2e-3, 10.0))
        self.damper, self.viscous, self.friction = map(self.near, (5e-3, 1e-3, 0.007))
        self.camera = camera * self.usual_camera

    def plant(self, loaded):
        h, spring, damper, viscous = self.dt / 8, self.spring, self.damper, self.viscous
        on_rotor, on_camera = h / self.rotor, h / (self.camera * (1.4 if loaded else 1.0))
        grip = on_rotor * self.friction.item()
        twist = spin = angle = rate = 0.0

        def step(u, loads):
            nonlocal twist, spin, angle, rate
            load, base = loads
            for _ in range(8):
                mount = spring * (twist + h / 2 * (spin - rate)) + damper * (spin - rate)
                free = spin + on_rotor * (u[0] - mount - viscous * (spin - base))
                next_spin = base + slide(free - base, grip)
                next_rate = rate + on_camera * (mount + load)
                twist += h / 2 * (spin + next_spin - rate - next_rate)
                angle += h / 2 * (rate + next_rate)
                spin, rate = next_spin, next_rate
            return angle, rate

        return step

    def baseline(self):
        """A PID on the gyro's rate, with a low-pass filter that keeps the mount from ringing."""
        inertia, w = self.rotor + self.usual_camera, 20.0
        outer = pid(self, [inertia * w**2, 0], [inertia * w**3 / 5, 0], [0, 0])
        share, damping = self.dt / (self.dt + 0.008), 0.0

        def law(y, reference, speed):
            nonlocal damping
            damping += share * (1.6 * inertia * w * (speed[0] - y[1]) - damping)
            return outer(y, reference, speed) + damping

        return law
