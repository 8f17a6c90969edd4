"""The keys under ``simulator``."""

from dataclasses import dataclass

from ddlqg_ros.settings.schema import setting


@dataclass(frozen=True)
class SimulatorSettings:
    """Which plant the simulator offers. What is left out has that plant's own value."""

    plant: str = setting(
        "cartpole", "`cartpole`, `balancer`, `reactor`, `target`, `linear`, or a Gazebo world."
    )
    seed: int = setting(0, "The seed of the disturbances and the sensor noise.", at_least=0)
    noise: float | None = setting(
        None, "Linear plants: process and sensor noise are uniform within ± this.", at_least=0
    )
    A: tuple[float, ...] = setting((), "`linear`: the state matrix at `rate`, row by row.")
    B: tuple[float, ...] = setting((), "`linear`: the input matrix, row by row.")
    C: tuple[float, ...] = setting((), "`linear`: the output matrix; the identity if left out.")
    delay: int | None = setting(
        None, "Cart-pole: how many periods a command takes to arrive.", at_least=0, below=1000
    )
    lag: float | None = setting(None, "Cart-pole: the drive's time constant, in s.", at_least=0)
    force_limit: float | None = setting(None, "Cart-pole: the drive's limit, in N.", above=0)
    cart_mass: float | None = setting(None, "Cart-pole: the cart's mass, in kg.", above=0)
    bob_mass: float | None = setting(None, "Cart-pole: the bob's mass, in kg.", above=0)
