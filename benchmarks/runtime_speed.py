"""The controller's speed beside bare peers, and how steadily it ticks."""

import mmap
import os
import tempfile
import time
import timeit
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError
from ddlqg_ros import Controller
from ddlqg_ros.law.gains_file import save_gains
from ddlqg_ros.settings.config import parse_config
from testbed.machines import MissingModelError
from testbed.plants.recording import record
from testbed.runtime.rig import model_gains, random_model

benchmark = Benchmark("runtime_speed", __doc__)
benchmark.parser.add_argument("--ticks", type=int, help="for how long to watch the memory")

MODEL = random_model(12, 2, 4)
INPUTS = ["left", "right"]
JOINTS = ["a", "b", "c", "d"]
SOURCES = {name: f"commands:data[{index}]" for index, name in enumerate(INPUTS)} | {
    name: f"joint_states:position[{name}]" for name in JOINTS
}


def step():
    """Time ``Controller.step`` and the four products of its state-space form, in turns."""
    limits = {"input_min": [-5.0, -5.0], "input_max": [5.0, 5.0]}
    y, setpoint = np.full(4, 0.01), np.full(4, 0.01)
    for name, integral, arguments in (
        ("`step`, against the four products of its state-space form", 0.0, (y,)),
        ("The same with a setpoint and integral action", 1e-3, (y, setpoint)),
    ):
        gains = model_gains(MODEL, 0.002, integral=integral, **limits)
        controller, (A, B, C, D) = Controller(gains), gains.state_space()
        x = np.zeros(len(A))
        calls = (
            lambda: controller.step(*arguments),  # noqa: B023
            lambda: (C @ x + D @ y, A @ x + B @ y),  # noqa: B023
        )
        rounds = [[timeit.timeit(call, number=1000) for call in calls] for _ in range(30)]
        ours, bare = 1e3 * np.median(rounds, axis=0)
        assert controller.fault is None
        yield name, f"{ours:.1f} µs", f"{bare:.1f} µs", f"{ours / bare:.1f}"


@contextmanager
def running_controller(rate, tick):
    """Start a controller with 12-state gains, and yield its stand."""
    from testbed.runtime.stand import Stand

    values = {
        "rate": rate,
        "inputs": INPUTS,
        "outputs": JOINTS,
        **{f"signals.{name}.source": source for name, source in SOURCES.items()},
        **{f"signals.{name}.max": 5.0 for name in INPUTS},
        **{f"signals.{name}.min": -5.0 for name in INPUTS},
        "controller.tick": tick,
        "faults.overrun": "continue",
        "faults.sensor_timeout": 5.0,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "gains.yaml"
        save_gains(model_gains(MODEL, 1 / rate, parse_config(values)), path)
        with Stand(Path(folder), values | {"controller.gains": str(path)}, JOINTS) as stand:
            stand.start("controller")
            yield stand


def latency(rate=200, count=4000):
    """Send the controller and an echo node the same messages in turn, and time their commands."""
    from testbed.runtime.echo import round_trips

    with running_controller(rate, "measurement") as stand:
        stand.publish_sensors(rate)
        stand.client.require("enable", True)
        trips = round_trips(stand, ("", "echo/"), rate, count)
        assert stand.status().mode == "active"
    for name, percent in (
        ("Sensor to command against a bare rclpy echo node, median", 50),
        ("The same, 99th percentile", 99),
    ):
        ours, echo = 1e3 * np.percentile(trips, percent, axis=1)
        yield name, f"{ours:.2f} ms", f"{echo:.2f} ms", f"{ours / echo:.2f}"


def under_synthesis(rate=500):
    """Time the ticks of a timer while a synthesizer designs and loads gains."""
    from std_msgs.msg import Float64MultiArray

    log = record(MODEL, 50_000, 0)
    table = np.column_stack([np.arange(len(log.u)) / rate, log.u, log.y])
    header = ",".join(["time", *SOURCES.values()])
    with running_controller(rate, "timer") as stand:
        np.savetxt(stand.folder / "log.csv", table, delimiter=",", header=header, comments="")
        stand.start("synthesizer")
        if os.sched_getscheduler(0) == os.SCHED_RR:
            # Under chrt, an equal would keep its core for 100 ms at a time.
            os.sched_setparam(stand.processes.running["synthesizer"].pid, os.sched_param(1))
        stand.client.set_parameters("synthesizer", {"bags": ["log.csv"]})
        stand.client.connect("synthesize")
        stand.publish_sensors(rate)
        stand.client.require("enable", True)
        commands = stand.record_long("commands", Float64MultiArray)
        stand.pause(1.0)
        start = time.time()
        stand.client.require("synthesize", timeout=600)
        end = time.time()
        periods = np.diff([sent for sent, _ in commands() if start < sent < end])
        status = stand.status()
        assert not status.fault, f"{status.fault_message} Use chrt, on an idle computer."
        assert (status.mode, "candidate" in status.gains) == ("active", True)
    typical, longest = 1e3 * np.percentile(periods, [99, 100])
    yield f"Ticks a second on a {rate} Hz timer, during a design", f"{1 / periods.mean():.1f}"
    yield "Their period, 99th percentile", f"{typical:.2f} ms"
    yield "Their longest period", f"{longest:.1f} ms"


def memory(ticks, rate=2000):
    """Read the node's resident memory after a fiftieth of the ticks, and after all."""
    from rclpy.wait_for_message import wait_for_message
    from std_msgs.msg import Float64MultiArray

    megabytes = []
    with running_controller(rate, "timer") as stand:
        pages = Path(f"/proc/{stand.processes.running['controller'].pid}/statm")
        stand.publish_sensors(50)
        stand.client.require("enable", True)
        for mark in (ticks // 50, ticks):
            tick = 0
            while tick < mark:
                stand.pause(max((mark - tick) / rate / 2, 1.0) if tick else 1.0)
                tick = wait_for_message(Float64MultiArray, stand.client.node, "samples")[1].data[0]
            megabytes.append(int(pages.read_text().split()[1]) * mmap.PAGESIZE / 1e6)
        assert stand.status().mode == "active"
    yield f"Resident memory over {ticks:,} ticks", "{:.1f} to {:.1f} MB".format(*megabytes)


@benchmark.timing
def overhead():
    """The controller beside peers that check nothing."""
    yield "", "Controller", "Peer", "Ratio"
    yield from step()
    yield from latency()


@benchmark.timing
def steadiness(ticks=1_000_000):
    """The node beside a synthesizer, and over a long run."""
    yield "", "Controller"
    yield from under_synthesis()
    yield from memory(ticks)


@benchmark.timing
def moving(rate=500):
    """Six joints along a trajectory, with their loads: a step beside an echo, and the node."""
    from testbed.runtime.echo import round_trips
    from testbed.runtime.moving_arm import MovingArm
    from testbed.runtime.stand import Stand

    try:
        arms = [MovingArm(each) for each in (200, rate)]
    except MissingModelError as error:
        raise UnavailableError(error) from None
    with tempfile.TemporaryDirectory() as name:
        folder, arm = Path(name), arms[-1]
        with Stand(folder, arm.config(folder), list(arm.robot.outputs)) as stand:
            echo = np.median(round_trips(stand, ["echo/"], 200, 2000))
            steps = [each.step_times() for each in arms]
            stand.start("controller")
            periods = np.diff(arm.play(stand))
    yield "", "Measured", "Of the echo's"
    yield "A bare rclpy echo node's round trip, median", f"{1e6 * echo:.0f} µs", ""
    for each, times in zip(arms, steps, strict=True):
        name = f"`step` for {1 / each.gains.dt:.0f} Hz, with {len(each.gains.A)} states, median"
        for label, seconds in ((name, np.median(times)), ("The same, mean", times.mean())):
            yield label, f"{1e6 * seconds:.0f} µs", f"{seconds / echo:.2f}"
    typical, longest = 1e3 * np.percentile(periods, [99, 100])
    yield f"The node's ticks a second on a {rate} Hz timer", f"{1 / periods.mean():.1f}", ""
    yield "Their period, 99th percentile", f"{typical:.2f} ms", ""
    yield "Their longest period, with the planning", f"{longest:.1f} ms", ""


if __name__ == "__main__":
    benchmark.main()
