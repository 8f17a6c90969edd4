"""A motor that turns a heavy drum through an elastic belt, and always runs forwards."""

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.parts import pid, slide


class Conveyor(Machine):
    """The outputs are speeds, counted from encoders. The load is a torque on the drum.

    Friction never changes its sign in use, so a log cannot tell it from a constant load.
    """

    dt, delay, bit = 0.01, 1, 2
    inputs, outputs, tracked = ("torque",), ("drum", "motor"), ("drum",)
    home, high, max_error, max_effort = 20.0, 4.0, (0.3, np.inf), 1.0
    noise, resolution = 0.01, 2 * np.pi / 2**14 / dt
    gust, push, span, fall = 0.03, 0.8, 15.0, (25.0, np.inf)

    def build(self):
        self.motor, self.drum, self.belt, self.damper = map(self.near, (0.01, 0.03, 15.0, 0.025))
        self.friction, self.viscous, self.drag = map(self.near, (0.15, 0.01, 2e-4))
        self.rest_input = self.friction + self._resistance(self.home)

    def _resistance(self, speed):
        return speed * (self.viscous + self.drag * abs(speed))

    def plant(self, loaded):
        h, drum_inertia = self.dt / 8, self.drum * (1.5 if loaded else 1.0)
        grip = h * self.friction.item() / self.motor
        drum, motor = self.home.tolist()
        stretch = self._resistance(drum) / self.belt

        def step(u, loads):
            nonlocal drum, motor, stretch
            drum_turn = motor_turn = 0.0
            for _ in range(8):
                pull = self.belt * stretch + self.damper * (motor - drum)
                motor = slide(motor + h * (u[0] - pull) / self.motor, grip)
                drum += h * (pull + loads[0] - self._resistance(drum)) / drum_inertia
                stretch += h * (motor - drum)
                drum_turn, motor_turn = drum_turn + drum, motor_turn + motor
            return drum_turn / 8, motor_turn / 8

        return step

    def baseline(self):
        """A P on the motor's speed, which damps the belt, and an I on the drum's."""
        inertia, w = self.motor + self.drum, 6.0
        feedback = pid(self, [0, inertia * w], [inertia * w**2 / 3, 0], [0, 0])
        return lambda y, reference, speed: (
            feedback(y, reference[[0, 0]], speed) + inertia * speed[0]
        )
