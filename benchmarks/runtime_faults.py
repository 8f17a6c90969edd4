"""Every fault, over real topics: ``python -m benchmarks.runtime_faults``.

The stand's robot never moves, so each controller's command is a constant that tells who drives.
Each row causes a fault, and returns the time from which the configured action is due.
"""

import signal
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, Float64, Float64MultiArray, String

from benchmarks.runtime_rig import model_gains
from benchmarks.runtime_stand import Stand
from ddlqg_ros.plants.plant import LinearModel
from ddlqg_ros.plants.recording import record
from ddlqg_ros.runtime.excitation import Excitation
from ddlqg_ros.runtime.gains_file import save_gains
from ddlqg_ros.settings.config import parse_config

DT = 0.05
LIMIT, ACTIVE, BASELINE, SAFE = 5.0, 2.0, 1.0, 0.25
TIMEOUT = 0.6
LATE_TICKS = 6
KINDS = (
    *("stale_sensor", "invalid_sensor", "envelope", "saturation", "emergency_stop"),
    *("collector_lost", "overrun", "clock", "internal_error"),
)
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["u"],
    "outputs": ["height"],
    "signals.u.source": "command:data",
    "signals.u.min": -LIMIT,
    "signals.u.max": LIMIT,
    "signals.u.safe": SAFE,
    "signals.height.source": "joint_states:position[joint]",
    "signals.height.max": 1.0,
    "baseline.bias": BASELINE,
    "controller.blend_time": 0.0,
    "faults.sensor_timeout": TIMEOUT,
    "faults.saturation_time": TIMEOUT,
    "faults.heartbeat_timeout": TIMEOUT,
    "faults.clock_timeout": TIMEOUT,
    "faults.watchdog_timeout": 2 * TIMEOUT,
    "faults.overrun_ticks": LATE_TICKS,
    "faults.recovery_time": 60.0,
}
# A feeble drive, so that a setpoint inside the envelope saturates it.
MODEL = LinearModel(*np.reshape([0.5, 0.01, 1.0, 1e-4, 1e-4], (5, 1, 1)))


@dataclass(frozen=True)
class Outcome:
    """How many commands were wrong after the action was due, and how many periods it took."""

    wrong: int
    delay: float
    fault: str


class FaultStand(Stand):
    """A controller that runs learned gains, and every command that it has sent."""

    def __init__(self, folder, action, changes=None):
        values = CONFIG | {f"faults.{kind}": action for kind in KINDS} | (changes or {})
        gains = model_gains(
            MODEL,
            DT,
            parse_config(values),
            input_offset=[ACTIVE],
            K=[[0.0]],
            innovation_gain=[[0.0]],
        )
        save_gains(gains, folder / "gains.yaml")
        super().__init__(folder, values | {"controller.gains": "gains.yaml"}, ["joint"])
        self.answer = SAFE if action == "stop" else BASELINE
        self.commands = self.record("command", Float64)
        # Made before the controller, so that discovery is over when a row needs them.
        topics = {
            "setpoint": Float64MultiArray,
            "emergency_stop": Bool,
            "experiment": String,
            "ailment": String,
        }
        self._publishers = {
            topic: self.client.node.create_publisher(kind, topic, 10)
            for topic, kind in topics.items()
        }
        self.is_simulated, self.sim_time, self.sim_step = values.get("use_sim_time"), 100.0, DT
        self._clock = self.client.node.create_publisher(Clock, "/clock", 10)
        node = Path(__file__).with_name("runtime_faulty_node.py")
        command = [sys.executable, node, "--ros-args", "--params-file", self.config_path]
        self.processes.start("controller", command)
        self.publish_sensors(1 / DT)

    def send_sensors(self):
        """Publish the sensors, and simulated time if it is used."""
        if self.is_simulated:
            self.sim_time += self.sim_step
            self._clock.publish(Clock(clock=Time(seconds=self.sim_time).to_msg()))
        super().send_sensors()

    def send(self, topic, message):
        """Publish a message, and return the time at which it went."""
        self._publishers[topic].publish(message)
        return time.time()

    def wait_for(self, value, since, count=1):
        """Wait until the last ``count`` commands have a value, and return those since a time."""

        def later():
            return [(sent, message.data) for sent, message in self.commands() if sent > since]

        self.client.wait_until(
            lambda: [data for _, data in later()[-count:]] == [value] * count,
            f"the command {value}",
        )
        return later()

    def activate(self):
        """Clear the last row's fault, and run the learned gains."""
        self.client.require("reset_fault")
        self.client.require("enable", True)
        self.wait_for(ACTIVE, time.time())

    def run(self, row):
        """Cause a row's fault, watch the answer, and put things right."""
        self.activate()
        with row(self) as (due, expected):
            commands = self.wait_for(expected, due, count=1 if row in EXITS else 4)
            if row not in (*EXITS, kill_9, synthesizer_dies):
                self.client.wait_until(lambda: self.status().fault, "the fault's report")
            fault = self.status().fault
        assert all(abs(message.data) <= LIMIT for _, message in self.commands())
        first = next(sent for sent, value in commands if value == expected)
        return Outcome(sum(value != expected for _, value in commands), (first - due) / DT, fault)

    def settle(self):
        """Wait until the controller has seen that the cause of a fault is gone."""
        now = time.time()
        self.client.wait_until(lambda: self.commands()[-3][0] > now, "three more ticks")


@contextmanager
def stale_sensor(stand):
    """The sensor's topic falls silent."""
    stand.publish_sensors(None)
    stand.send_sensors()
    yield time.time() + TIMEOUT, stand.answer
    stand.publish_sensors(1 / DT)
    stand.settle()


@contextmanager
def missing_joint(stand):
    """The joint vanishes from the messages."""
    stand.send_sensors()
    stand.joints = ["another"]
    yield time.time() + TIMEOUT, stand.answer
    stand.joints = ["joint"]
    stand.settle()


def _reading(stand, value):
    stand.position = [value]
    stand.send_sensors()
    yield time.time(), stand.answer
    stand.position = [0.0]
    stand.settle()


@contextmanager
def nan_sensor(stand):
    """The sensor reads NaN."""
    yield from _reading(stand, float("nan"))


@contextmanager
def envelope(stand):
    """The output leaves its envelope."""
    yield from _reading(stand, 1.5)


@contextmanager
def saturation(stand):
    """The input stays at its limit."""
    commands = stand.wait_for(LIMIT, stand.send("setpoint", Float64MultiArray(data=[0.9])))
    yield next(sent for sent, value in commands if value == LIMIT) + TIMEOUT, stand.answer
    stand.send("setpoint", Float64MultiArray(data=[0.0]))
    stand.settle()


@contextmanager
def emergency_stop(stand):
    """The emergency stop is pressed."""
    yield stand.send("emergency_stop", Bool(data=True)), stand.answer
    stand.send("emergency_stop", Bool(data=False))
    stand.settle()


@contextmanager
def dead_collector(stand):
    """An experiment gets no heartbeat."""
    excitation = Excitation(1, "prbs", 60.0, (0.3,), ((),))
    yield stand.send("experiment", String(data=excitation.to_json())) + TIMEOUT, stand.answer


@contextmanager
def overrun(stand):
    """Each tick takes two periods."""
    start = stand.send("ailment", String(data="be slow"))
    stand.client.wait_until(lambda: stand.commands()[-LATE_TICKS][0] > start + DT, "late ticks")
    yield [sent for sent, _ in stand.commands() if sent > start + DT][LATE_TICKS - 1], stand.answer
    stand.send("ailment", String())
    stand.pause(2 * LATE_TICKS * DT)


@contextmanager
def stall(stand):
    """The process is suspended for a while."""
    process = stand.processes.running["controller"]
    process.send_signal(signal.SIGSTOP)
    stand.pause(2.5 * TIMEOUT)
    process.send_signal(signal.SIGCONT)
    yield time.time(), stand.answer


@contextmanager
def exception(stand):
    """A callback raises an exception."""
    yield stand.send("ailment", String(data="raise once")), stand.answer


@contextmanager
def broken_tick(stand):
    """Every tick raises an exception."""
    yield stand.send("ailment", String(data="raise in every tick")), SAFE
    stand.send("ailment", String())
    stand.settle()


@contextmanager
def synthesizer_dies(stand):
    """The synthesizer is killed in a call; nothing may change."""
    log = record(MODEL, 2000, 0)
    table = np.column_stack([DT * np.arange(len(log.u)), log.u, log.y])
    np.savetxt(stand.folder / "log.csv", table, delimiter=",", header="time,u,height", comments="")
    stand.start("synthesizer")
    stand.client.set_parameters("synthesizer", {"bags": ["log.csv"]})
    gains, call = stand.status().gains, stand.client.begin("synthesize")
    # It loads its solvers as the first step of the call.
    libraries = Path(f"/proc/{stand.processes.running['synthesizer'].pid}/maps")
    stand.client.wait_until(lambda: "scipy" in libraries.read_text(), "the call to begin")
    yield stand.signal("synthesizer", signal.SIGKILL), ACTIVE
    assert not call.done()
    assert stand.status().gains == gains


@contextmanager
def clock_jumps_ahead(stand):
    """Simulated time jumps ahead."""
    stand.sim_time += 50
    stand.send_sensors()
    yield time.time(), stand.answer


@contextmanager
def clock_jumps_back(stand):
    """Simulated time jumps back."""
    stand.sim_time -= 50
    stand.send_sensors()
    yield time.time(), stand.answer


@contextmanager
def clock_stops(stand):
    """Simulated time stops."""
    stand.send_sensors()
    stand.sim_step = 0.0
    yield time.time() + TIMEOUT, stand.answer
    stand.sim_step = DT
    stand.send_sensors()
    stand.settle()


@contextmanager
def sigint(stand):
    """SIGINT."""
    yield stand.signal("controller", signal.SIGINT), SAFE


@contextmanager
def sigterm(stand):
    """SIGTERM."""
    yield stand.signal("controller", signal.SIGTERM), SAFE


@contextmanager
def kill_9(stand):
    """`kill -9`, with the watchdog running."""
    stand.start("watchdog")
    stand.client.wait_until(
        lambda: "Guarding" in stand.processes.output("watchdog"), "the watchdog"
    )
    yield stand.signal("controller", signal.SIGKILL) + 2 * TIMEOUT, SAFE


EXITS = (sigint, sigterm)
# The rows that share a controller, with the changes to its config and the faults that they latch.
GROUPS = {
    "timer": (
        {},
        {
            stale_sensor: "stale_sensor",
            missing_joint: "stale_sensor",
            nan_sensor: "invalid_sensor",
            envelope: "envelope",
            saturation: "saturation",
            emergency_stop: "emergency_stop",
            dead_collector: "collector_lost",
            overrun: "overrun",
            stall: "overrun",
            exception: "internal_error",
            broken_tick: "internal_error",
            sigint: "",
        },
    ),
    "measurement": (
        {"controller.tick": "measurement"},
        {stale_sensor: "stale_sensor", kill_9: ""},
    ),
    "timer, beside a synthesizer": (
        {
            "faults.sensor_timeout": 60.0,
            "faults.watchdog_timeout": 60.0,
            "faults.overrun": "continue",
        },
        {synthesizer_dies: ""},
    ),
    "simulated time": (
        {"use_sim_time": True},
        {clock_jumps_ahead: "clock", clock_jumps_back: "clock", clock_stops: "clock", sigterm: ""},
    ),
}


def main():
    """Print the matrix."""
    print("| Fault | Tick | Periods to the stop | To the baseline |\n|---|---|---|---|")
    for group, (changes, rows) in GROUPS.items():
        columns = []
        for action in ("stop", "baseline"):
            with tempfile.TemporaryDirectory() as f, FaultStand(Path(f), action, changes) as stand:
                columns.append([stand.run(row).delay for row in rows])
        for row, stop, baseline in zip(rows, *columns, strict=True):
            print(f"| {row.__doc__.rstrip('.')} | {group} | {stop:.1f} | {baseline:.1f} |")


if __name__ == "__main__":
    main()
