"""Plants as a robot's driver would present them: named joints, and perhaps an IMU."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, suggest
from ddlqg_ros.settings.examples import share_folder
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.engines.gazebo import plant as gazebo
from ddlqg_ros.simulation.engines.mujoco.machine import EXAMPLE, build_machine
from ddlqg_ros.simulation.engines.mujoco.model_file import top_element
from ddlqg_ros.simulation.engines.mujoco.plant import MujocoPlant
from ddlqg_ros.simulation.machines import linear
from ddlqg_ros.simulation.machines.balancer import Balancer
from ddlqg_ros.simulation.machines.cartpole import CartPole, CartPoleParameters, linearise
from ddlqg_ros.simulation.plant import LinearModel, Plant


@dataclass(frozen=True, eq=False)
class SensorValues:
    """What the sensors give at one instant.

    Attributes:
        position: One value for each joint.
        velocity: One value for each joint, if the driver reports them.
        imu: The pitch, the pitch rate and the yaw rate, if there is an IMU.
        effort: One value for each joint, if the driver reports them.
    """

    position: Array
    velocity: Array | None = None
    imu: Array | None = None
    effort: Array | None = None


def _positions(plant: Plant) -> SensorValues:
    return SensorValues(plant.measure())


@dataclass(frozen=True, eq=False)
class WiredPlant:
    """A plant with its wiring.

    Attributes:
        plant: The machine.
        inputs: How many entries a command has.
        joints: The names in its joint states.
        linearise: Returns its true linear model, where it has one.
        read: Reads its sensors. By default the plant's outputs are the joints' positions.
        interface: What a command sets, as ros2_control names it.
        idle: The command that asks for no motion, if that is not zero.
    """

    plant: Plant
    inputs: int
    joints: tuple[str, ...]
    linearise: Callable[[], LinearModel | None] = lambda: None
    read: Callable[[Plant], SensorValues] = _positions
    interface: str = "effort"
    idle: Array | None = None


def _cartpole(settings: SimulatorSettings, dt: float) -> WiredPlant:
    names = ("delay", "lag", "force_limit", "cart_mass", "bob_mass")
    stated = {name: value for name in names if (value := getattr(settings, name)) is not None}
    parameters = CartPoleParameters(dt=dt, **stated)
    plant = CartPole(parameters, settings.seed)
    plant.state[1] = 0.005  # No hand holds a pole quite upright.
    return WiredPlant(plant, 1, ("cart", "pole"), lambda: linearise(parameters))


def _balancer(settings: SimulatorSettings, dt: float) -> WiredPlant:
    def read(plant: Plant) -> SensorValues:
        outputs = plant.measure()
        return SensorValues(outputs[:2], outputs[2:4], outputs[4:])

    return WiredPlant(Balancer(settings.seed), 2, ("left_wheel", "right_wheel"), read=read)


def _linear(settings: SimulatorSettings, dt: float) -> WiredPlant:
    """Wire a linear plant: its outputs are the joints y1, y2, ... and its state x1, x2, ..."""
    noise = () if settings.noise is None else (settings.noise,)
    examples = {"reactor": linear.reactor, "target": linear.rotating_target}
    model = examples[settings.plant](*noise) if settings.plant in examples else _stated(settings)
    p, n = model.C.shape
    joints = (*(f"y{i + 1}" for i in range(p)), *(f"x{i + 1}" for i in range(n)))
    return WiredPlant(
        linear.LinearPlant(model, dt, settings.seed),
        model.B.shape[1],
        joints,
        lambda: model,
        lambda plant: SensorValues(np.concatenate([plant.measure(), plant.state])),
    )


def _gazebo(settings: SimulatorSettings, dt: float) -> WiredPlant:
    machine = gazebo.MACHINES[settings.plant]
    plant = gazebo.GazeboPlant(machine, dt, settings.seed)
    return WiredPlant(
        plant, machine.driven, machine.joints, lambda: gazebo.linearise(machine, dt)[0]
    )


def _mujoco(settings: SimulatorSettings, dt: float) -> WiredPlant:
    def read(plant: Plant) -> SensorValues:
        assert isinstance(plant, MujocoPlant)
        position, velocity = np.split(plant.measure(), 2)
        return SensorValues(position, velocity, effort=plant.effort.copy())

    if not settings.model and settings.plant != "arm":
        raise SettingError(
            "MuJoCo has no file to run.", "Set simulator.model to your robot's MJCF or URDF file."
        )
    machine = build_machine(settings.model or EXAMPLE, settings, dt)
    plant = MujocoPlant(machine, settings)
    interface = "effort" if settings.drive == "torque" else settings.drive
    return WiredPlant(
        plant, machine.driven, machine.joints, read=read, interface=interface, idle=plant.idle
    )


def _stated(settings: SimulatorSettings) -> LinearModel:
    n = math.isqrt(len(settings.A))
    if n == 0 or n * n != len(settings.A):
        raise SettingError(
            f"simulator.A has {len(settings.A)} entries, which is no square matrix.",
            "Give the state matrix row by row.",
        )
    output = settings.C or tuple(np.eye(n).flat)
    for name, entries in (("B", settings.B), ("C", output)):
        if not entries or len(entries) % n:
            raise SettingError(
                f"simulator.{name} has {len(entries)} entries, but there are {n} states.",
                f"Give the matrix row by row: a multiple of {n} entries.",
            )
    A, B = np.reshape(settings.A, (n, n)), np.reshape(settings.B, (n, -1))
    return linear.with_uniform_noise(A, B, np.reshape(output, (-1, n)), settings.noise or 0.0)


_BUILDERS: dict[str, Callable[[SimulatorSettings, float], WiredPlant]] = {
    "cartpole": _cartpole,
    "balancer": _balancer,
    "arm": _mujoco,
    "mujoco": _mujoco,
    "reactor": _linear,
    "target": _linear,
    "linear": _linear,
    **dict.fromkeys(gazebo.MACHINES, _gazebo),
}


def robot_description(settings: SimulatorSettings) -> str | None:
    """Return the URDF of a plant that has been built, if it has one."""
    if settings.model:
        content = Path(settings.model).expanduser().read_bytes()
        return content.decode("utf-8-sig", "replace") if top_element(content) == b"robot" else None
    if settings.plant == "arm":
        return (share_folder() / "config" / "ros2_control" / "arm.urdf").read_text(encoding="utf-8")
    return None


def build_rig(settings: SimulatorSettings, dt: float) -> WiredPlant:
    """Build the plant that the settings name, at rest, for a control period of ``dt`` seconds."""
    if settings.model:
        return _mujoco(settings, dt)
    if settings.plant not in _BUILDERS:
        raise SettingError(
            f"The simulator has no plant {settings.plant!r}.", suggest(settings.plant, _BUILDERS)
        )
    return _BUILDERS[settings.plant](settings, dt)
