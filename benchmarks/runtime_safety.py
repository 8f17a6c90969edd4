"""How trials end, how far a stop moves an arm, and when the monitor warns.

The gains are designed from simulated logs, and run by the controller node's own logic.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.simulation.machines.cartpole import linearise
from ddlqg_ros.simulation.machines.linear import LinearPlant
from testbed.machines import machine
from testbed.machines.machine import MissingModelError
from testbed.plants import fleet
from testbed.runtime.machines import MOVE_TIME, arm_rig, each, servo_rig, stop_after
from testbed.runtime.scenarios import (
    cartpole,
    cartpole_gains,
    cartpole_trial,
    destabilising,
    mass_change,
    rig_for,
    seconds_to_alarm,
)

benchmark = Benchmark("runtime_safety", __doc__)

MASS_CHANGES = {
    "both masses +50%": {"cart_mass": 1.5, "bob_mass": 0.3},
    "the cart's mass +50%": {"cart_mass": 1.5},
    "the cart's mass −50%": {"cart_mass": 0.5},
    "the bob alone +50%, which is 8% of the whole": {"bob_mass": 0.3},
}
# For each seed, an unchanged cart-pole runs so many minutes, and a linear plant so many ticks.
QUIET_MINUTES, QUIET_TICKS = 3, 500


def fleet_rig(name, seed, effort=1.0):
    """Return a plant of the fleet under its learned gains, and those gains."""
    member, gains = fleet.member(name), fleet_gains(name, effort)
    values = {"rate": 1 / member.dt} | {
        group: [signal.name for signal in getattr(gains, group)] for group in ("inputs", "outputs")
    }
    values |= {f"signals.{signal.name}.amplitude": 1.0 for signal in gains.inputs}
    return rig_for(values, LinearPlant(member.model, member.dt, seed)).start(gains)


@cache
def fleet_gains(name, effort=1.0):
    """Design from 2000 samples of the outputs, with the input weight multiplied by ``effort``."""
    member = fleet.member(name)
    log = member.record(2000, 0)
    weights = {"output_weight": member.output_weight, "input_weight": effort * member.input_weight}
    return synthesize(Experiment(log.u, log.y, dt=member.dt), **weights).gains


@benchmark.section
def trials(seeds=50):
    """Good and destabilising gains. Each plant of the fleet gets a fifth of the seeds."""
    yield "Trial", "Runs", "Kept", "Pole still up", "Largest tilt"
    for label, choose in (
        ("good gains", lambda gains, seed: gains),
        ("destabilising gains", lambda gains, seed: destabilising(gains, linearise(), seed)),
    ):
        ends = [cartpole_trial(100 + s, choose(cartpole_gains(s % 10), s)) for s in range(seeds)]
        statuses, peaks, up = zip(*ends, strict=True)
        kept = sum(status.trial_state == "kept" for status in statuses)
        yield f"Cart-pole, {label}", seeds, kept, sum(up), f"{max(peaks):.3f} rad"
    runs = [(name, seed) for name in fleet.NAMES for seed in range(max(seeds // 5, 1))]
    for label, good in (("good gains", True), ("destabilising gains", False)):
        kept = sum(is_kept(name, seed, good) for name, seed in runs)
        yield f"{len(fleet.NAMES)} linear plants, {label}", len(runs), kept, "", ""


def is_kept(name, seed, good):
    """Try gains on a plant of the fleet, against those with ten times the input weight."""
    gains = fleet_gains(name)
    if not good:
        gains = destabilising(gains, fleet.member(name).model, seed)
    rig = fleet_rig(name, seed, effort=10.0)
    rig.run(50 * rig.loop.dt)
    return rig.trial(gains).trial_state == "kept"


@benchmark.section
def stops(seeds=20):
    """The largest motion of any joint after ``enable`` false, under the baseline."""
    try:
        arms = [machine("arm", seed) for seed in range(seeds)]
        servos = [machine("servo_arm", seed, servo="position") for seed in range(seeds)]
    except MissingModelError as error:
        raise UnavailableError(error) from None
    hold, home = {"controller.stop": "hold"}, servos[0].rest_input.tolist()
    yield "Arm", "Stop", "After a move", "In the middle of one"
    for name, stop, robots, rig, changes in (
        ("Torque", "`safe`, which holds it at home", arms, arm_rig, {}),
        ("Torque", "`hold`", arms, arm_rig, hold),
        ("Torque", "`hold`, with no `ki`", arms, arm_rig, hold | {"baseline.ki": None}),
        ("Position", "`safe` at home", servos, servo_rig, each(servos[0].inputs, "safe", home)),
        ("Position", "The latch", servos, servo_rig, {}),
    ):
        ways = (
            max(stop_after(rig(robot, changes).start(), robot, seconds) for robot in robots)
            for seconds in (MOVE_TIME + 1, MOVE_TIME / 2)
        )
        yield name, stop, *(f"{way:.4f} rad" for way in ways)


@benchmark.section
def monitor(seeds=20):
    """The monitor's alarms, true and false."""
    yield "Change", "Flagged", "After, median", "At most"
    for label, masses in MASS_CHANGES.items():
        yield alarms(f"Cart-pole, {label}", [mass_change(s, **masses) for s in range(seeds)])
    minutes, ticks = QUIET_MINUTES * seeds, QUIET_TICKS * seeds
    calm = [
        seconds_to_alarm(cartpole(0).start(cartpole_gains(1)), 60 * minutes, moving)
        for moving in (True, False)
    ]
    yield alarms(f"Cart-pole unchanged, {minutes} minutes moving and as long at rest", calm)
    quiet, changed = zip(*(fleet_alarms(name, ticks) for name in fleet.NAMES), strict=True)
    yield alarms(f"{len(changed)} linear plants, inputs a third weaker", changed, "{:.0f} ticks")
    yield alarms(f"The same plants unchanged, {ticks:,} ticks each", quiet, "{:.0f} ticks")


def fleet_alarms(name, ticks):
    """Return the ticks to an alarm on a plant as it is, and then with 50% more mass."""
    rig = fleet_rig(name, 0)
    dt, model = rig.loop.dt, rig.plant.model
    quiet = min(seconds_to_alarm(rig, ticks * dt / 2, moving) for moving in (False, True))
    rig.plant.model = replace(model, B=model.B / 1.5)
    return quiet / dt, seconds_to_alarm(rig, 2000 * dt) / dt


def alarms(label, times, style="{:.1f} s"):
    """Return the row of some runs' times to an alarm, which are infinite where none came."""
    came = [time for time in times if time < np.inf]
    delays = map(style.format, (np.median(came), max(came))) if came else ("", "")
    return label, count(np.isfinite(times)), *delays


if __name__ == "__main__":
    benchmark.main()
