"""The keys under ``simulator``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting

DRIVES = ("torque", "velocity", "position")


def _per_joint(doc: str, **bounds: float) -> tuple[float, ...]:
    return setting((), f"MuJoCo, by joint: {doc}", choices=(), **bounds)


@dataclass(frozen=True)
class SimulatorSettings:
    """Which plant the simulator offers. What is left out has that plant's own value."""

    plant: str = setting(
        "cartpole",
        "`cartpole`, `balancer`, `arm`, `reactor`, `target`, `linear`, a Gazebo world, or `mujoco` "
        "for `model`.",
    )
    seed: int = setting(0, "The seed of the disturbances and the sensor noise.", at_least=0)
    noise: float | None = setting(
        None, "Linear plants: process and sensor noise are uniform within ± this.", at_least=0
    )
    A: tuple[float, ...] = setting((), "`linear`: the state matrix at `rate`, row by row.")
    B: tuple[float, ...] = setting((), "`linear`: the input matrix, row by row.")
    C: tuple[float, ...] = setting((), "`linear`: the output matrix; the identity if left out.")
    delay: int | None = setting(
        None,
        "Cart-pole and MuJoCo: how many periods a command takes to arrive.",
        at_least=0,
        below=1000,
    )
    lag: float | None = setting(
        None, "Cart-pole and MuJoCo: the drive's time constant, in s.", at_least=0
    )
    force_limit: float | None = setting(None, "Cart-pole: the drive's limit, in N.", above=0)
    cart_mass: float | None = setting(None, "Cart-pole: the cart's mass, in kg.", above=0)
    bob_mass: float | None = setting(None, "Cart-pole: the bob's mass, in kg.", above=0)
    model: str = setting("", "Your own MJCF or URDF file, which MuJoCo runs in place of `plant`.")
    joints: tuple[str, ...] = setting(
        (), "MuJoCo: the driven joints, in the command's order. Other motors hold still."
    )
    passive: tuple[str, ...] = setting((), "MuJoCo: joints that have no motor, and swing freely.")
    drive: str = setting("torque", "MuJoCo: what a command sets.", choices=DRIVES)
    start: tuple[float, ...] = _per_joint("the position at rest, in rad or m.")
    friction: tuple[float, ...] = _per_joint("dry friction, in N·m or N.", at_least=0)
    damping: tuple[float, ...] = _per_joint("viscous friction, per rad/s or m/s.", at_least=0)
    rotor_inertia: tuple[float, ...] = _per_joint(
        "the rotor's inertia times the gear ratio squared.", at_least=0
    )
    resolution: tuple[float, ...] = _per_joint("the encoder's step; 0 is exact.", at_least=0)
    load_noise: tuple[float, ...] = _per_joint(
        "the standard deviation of a random effort, drawn each period.", at_least=0
    )
    effort_limit: tuple[float, ...] = _per_joint("the drive's largest torque or force.", above=0)
    servo_kp: tuple[float, ...] = _per_joint("the servo's gain on the position error.", at_least=0)
    servo_ki: tuple[float, ...] = _per_joint("its gain on that error's integral.", at_least=0)
    servo_kd: tuple[float, ...] = _per_joint("its gain on the velocity error.", at_least=0)

    @property
    def name(self) -> str:
        """What messages call the plant."""
        return f"robot of {self.model}" if self.model else self.plant
