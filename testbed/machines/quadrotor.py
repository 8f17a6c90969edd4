"""A quadrotor in gusts, with lagging rotors, a tilted IMU and a gyro that vibrates."""

import math

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import G, tone


class Quadrotor(Machine):
    """The loads are three forces in the world's frame, and three torques in the body's."""

    dt, delay = 0.01, 2
    inputs = ("m1", "m2", "m3", "m4")
    outputs = ("x", "y", "z", "roll", "pitch", "yaw", "p", "q", "r")
    tracked = ("x", "y", "z", "yaw")
    low, high, max_effort, unit = 0.0, 13.0, 1.0, 0.2
    max_error = np.repeat([0.05, 0.1, np.inf], 3)
    noise = np.repeat([0.002, 0.003, 0.01], 3)
    gust, push = (0.15, 0.15, 0.15, 0.005, 0.005, 0.002), (3.0, -2.0, 2.0, 0.05, 0.05, 0.03)
    span, move_time, hold_time = (1.0, 1.0, 1.0, 0.0), 3.0, 6.0
    fall = np.repeat([2.0, 1.2, np.inf], 3)

    def build(self):
        self.mass, self.lag, self.drag = map(self.near, (1.325, 0.04, 0.2))
        self.inertia = self.near(np.array([0.0367, 0.0254, 0.0605]))
        along, across, twist = map(self.near, (0.14, 0.18, 0.0201))
        signs = np.array([[1, 1, 1, 1], [-1, 1, 1, -1], [1, 1, -1, -1], [-1, 1, -1, 1]])
        self.mixer = np.array([1, across, along, twist])[:, None] * signs
        self.bias = self.near(np.array([0, 0, 0, 0.012, -0.008, 0, 0.005, -0.004, 0.003]))
        self.vibration = self.near(33.0)
        self.rest_input = self.mass * G / 4

    @property
    def goal(self):
        return super().goal | {"setpoint": dict.fromkeys(self.tracked, 0.0)}

    def sensor_errors(self, rng, ticks):
        errors = super().sensor_errors(rng, ticks)
        for column, size in ((6, 0.02), (7, 0.02), (8, 0.005)):
            errors[:, column] += size * tone(rng, self.vibration * self.dt, ticks)
        return errors

    def plant(self, loaded):
        mass, (Ix, Iy, Iz) = self.mass * (1.2 if loaded else 1.0), self.inertia.tolist()
        h, drag = self.dt / 2, self.drag
        share, wrench = 1 - math.exp(-h / self.lag), [self.mass * G, 0.0, 0.0, 0.0]
        x = y = z = vx = vy = vz = yaw = p = q = r = 0.0
        roll, pitch = np.broadcast_to(self.lean, 9)[3:5].tolist()

        def step(u, loads):
            nonlocal x, y, z, vx, vy, vz, roll, pitch, yaw, p, q, r, wrench
            wanted = self.mixer.dot(u).tolist()
            for _ in range(2):
                wrench = [now + share * (to - now) for now, to in zip(wrench, wanted, strict=True)]
                thrust, about_x, about_y, about_z = wrench
                sr, sp, sy = map(math.sin, (roll, pitch, yaw))
                cr, cp, cy = map(math.cos, (roll, pitch, yaw))
                x, y, z, spin = x + h * vx, y + h * vy, z + h * vz, (q * sr + r * cr) / cp
                roll, pitch = roll + h * (p + spin * sp), pitch + h * (q * cr - r * sr)
                yaw += h * spin
                vx += h * (thrust * (cy * sp * cr + sy * sr) + loads[0] - drag * vx) / mass
                vy += h * (thrust * (sy * sp * cr - cy * sr) + loads[1] - drag * vy) / mass
                vz += h * ((thrust * cp * cr + loads[2] - drag * vz) / mass - G)
                p += h * (about_x + loads[3] + (Iy - Iz) * q * r) / Ix
                q += h * (about_y + loads[4] + (Iz - Ix) * p * r) / Iy
                r += h * (about_z + loads[5] + (Ix - Iy) * p * q) / Iz
            return x, y, z, roll, pitch, yaw, p, q, r

        return step

    def baseline(self):
        """The usual cascade: a PID on the position asks a PD on the attitude for a tilt."""
        unmix, dt = np.linalg.inv(self.mixer), self.dt
        kp, ki, kd = np.array([[5.0, 5.0, 16.0], [2.0, 2.0, 12.0], [3.5, 3.5, 6.0]])
        stiffness, damping = self.inertia * [[80.0, 80.0, 16.0], [13.0, 13.0, 7.0]]
        integral, closing, last = np.zeros(3), np.zeros(3), np.zeros(3)

        def law(y, reference, speed):
            error = reference[:3] - y[:3]
            closing[:] += 0.2 * (speed[:3] - (y[:3] - last) / dt - closing)
            integral[:], last[:] = integral + dt * error, y[:3]
            ax, ay, az = (kp * error + ki * integral + kd * closing).tolist()
            sin, cos = math.sin(y[5]), math.cos(y[5])
            tilt = [min(max(a / G, -0.5), 0.5) for a in (ax * sin - ay * cos, ax * cos + ay * sin)]
            torques = stiffness * ([*tilt, reference[5]] - y[3:6]) - damping * y[6:]
            thrust = self.mass * (G + az) / (math.cos(y[3]) * math.cos(y[4]))
            return unmix.dot([thrust, *torques])

        return law
