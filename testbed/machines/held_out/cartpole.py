"""The cart-pole of the DeepMind Control Suite, with dry friction on the cart."""

import numpy as np

from testbed.machines.machine import Machine
from testbed.machines.models import compiled, drop, from_package, mujoco
from testbed.machines.parts import G, pid

SUBSTEPS = 5


class CartPole(Machine):
    """The loads are a force on the cart and a torque on the pole."""

    dt, delay = 0.02, 1
    inputs, outputs, tracked = ("force",), ("position", "angle"), ("position",)
    high, max_error, max_effort = 10.0, (0.05, 0.05), 3.0
    noise = (2e-4, 3e-4)
    gust, push, push_time = (0.05, 0.001), (1.0, 0.04), 0.2
    span, move_time, hold_time, fall = 0.3, 3.0, 12.0, (1.4, 0.8)

    def build(self):
        self.cart, self.pole, self.length, self.friction = map(self.near, (1.0, 0.1, 1.0, 0.5))
        model = self._model(self.cart)
        self.pole_inertia = model.body_inertia[-1].max() + self.pole * self.length**2 / 4

    def _model(self, cart):
        root = from_package("dm_control", "suite/cartpole.xml")
        drop(root, "include")
        for geom in root.iter("geom"):
            geom.attrib.pop("material", None)
        root.find(".//geom[@name='cart']").set("mass", str(cart))
        pole = {"mass": str(self.pole), "fromto": f"0 0 0 0 0 {self.length}"}
        root.find(".//geom[@name='pole_1']").attrib.update(pole)
        model = compiled(root, self.dt / SUBSTEPS)
        model.dof_frictionloss[:1] = self.friction
        return model

    def plant(self, loaded):
        model = self._model(self.cart * (1.4 if loaded else 1.0))
        data = mujoco.MjData(model)
        command, load, positions = data.ctrl, data.qfrc_applied, data.qpos
        positions += self.lean
        gear = model.actuator_gear[0, 0]

        def step(u, loads):
            command[0], load[:] = u[0] / gear, loads
            mujoco.mj_step(model, data, SUBSTEPS)
            return positions

        return step

    def baseline(self):
        """A PD on the pole and a PID on the cart, which place a fast and a slow pair of poles."""
        mass, moment, inertia = (
            self.cart + self.pole,
            self.pole * self.length / 2,
            self.pole_inertia,
        )
        lead, toppling, fast, slow = mass * inertia - moment**2, moment * G, 7.0, 2.0
        pairs = np.polymul([1, 1.6 * fast, fast**2], [1, 1.6 * slow, slow**2])
        _, cubic, square, linear, constant = lead * pairs
        kp, kd = constant / toppling, linear / toppling
        on_angle = (square + mass * toppling + kp * inertia) / moment
        on_rate = (cubic + kd * inertia) / moment
        return pid(self, [-kp, -on_angle], [-kp * slow / 10, 0], [-kd, -on_rate])
