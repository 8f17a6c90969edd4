"""The exported header's step beside Python's."""

import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError
from ddlqg_ros import Controller, synthesize
from ddlqg_ros.export.cpp import cpp_header
from testbed.machines import MissingModelError, flights, machine, scripts
from testbed.runtime.rig import model_gains, random_model

benchmark = Benchmark("export_speed", __doc__)

STEPS = 1000
ROUNDS = 15

# Replays recorded arguments through a call that cannot be inlined. Prints the processor's seconds
# for a step, the controller's bytes, and then every command.
PROGRAM = """
#include <cstdio>
#include <ctime>
#include <iostream>
#include <vector>
#include "controller.hpp"

struct Tick {
  ddlqg::Output y, setpoint;
  ddlqg::Input applied;
};

ddlqg::Controller controller;
__attribute__((noinline)) ddlqg::Input step(const Tick& tick) {
  return controller.step(tick.y, &tick.setpoint, &tick.applied);
}

int main() {
  std::vector<Tick> log;
  for (Tick tick; std::cin;) {
    for (auto& value : tick.y) std::cin >> value;
    for (auto& value : tick.setpoint) std::cin >> value;
    for (auto& value : tick.applied) std::cin >> value;
    if (std::cin) log.push_back(tick);
  }
  std::vector<ddlqg::Input> commands(log.size());
  const int repeats = 10;
  const double start = std::clock();
  for (int repeat = 0; repeat < repeats; ++repeat) {
    controller.reset();
    for (std::size_t k = 0; k < log.size(); ++k) commands[k] = step(log[k]);
  }
  const double spent = (std::clock() - start) / CLOCKS_PER_SEC;
  std::printf("%.17g %zu\\n", spent / repeats / log.size(), sizeof controller);
  for (const auto& u : commands) for (double value : u) std::printf("%.17g\\n", value);
}
"""


def regulating():
    """Return gains without tracking, and the arguments of each step of a noisy closed loop."""
    limits = {"input_min": [-5.0, -5.0], "input_max": [5.0, 5.0]}
    gains = model_gains(random_model(12, 2, 4), 0.002, integral=1e-3, **limits)
    controller, random = Controller(gains), np.random.default_rng(0)
    x, u, log = np.zeros(len(gains.A)), gains.input_offset, []
    for _ in range(STEPS):
        log.append((gains.C @ x + random.normal(0, 0.01, 4), np.full(4, 0.1), u))
        u = controller.step(*log[-1])
        x = gains.A @ x + gains.B @ u
    return gains, log


def moving(name, **goal):
    """Return a machine's design, and the arguments of each step along a stream of setpoints."""
    try:
        robot = machine(name)
        gains = synthesize(robot.record(), **robot.goal | goal).gains
    except MissingModelError as error:
        raise UnavailableError(f"{name}: {error}") from None
    gains = replace(gains, verdict="uncertified", digest="")
    controller, log, commands = Controller(gains), [], [gains.input_offset]

    def law(y, reference, speed):
        log.append((y, reference, commands[-1]))
        commands.append(controller.step(*log[-1]))
        return commands[-1]

    random = robot.rng("export")
    robot.run(law, scripts.wandering(robot, random, STEPS * robot.dt, 0.5), random)
    return gains, log


def compare(gains, log, single, folder):
    """Return the median seconds a step in Python and C++, the bytes and the largest difference."""
    (folder / "controller.hpp").write_text(cpp_header(gains, single=single))
    (folder / "main.cpp").write_text(PROGRAM)
    subprocess.run(["g++", "-std=c++17", "-O2", "main.cpp", "-o", "main"], cwd=folder, check=True)
    text = " ".join(map(repr, np.concatenate([np.concatenate(tick) for tick in log]).tolist()))
    rounds = []
    for _ in range(ROUNDS):
        controller, start = Controller(gains), time.process_time()
        commands = [controller.step(*tick) for tick in log]
        in_python = (time.process_time() - start) / len(log)
        output = subprocess.check_output([folder / "main"], input=text, text=True)
        in_cpp, size, *replayed = map(float, output.split())
        rounds.append((in_python, in_cpp, size))
    return *np.median(rounds, axis=0), np.abs(np.ravel(commands) - replayed).max()


@benchmark.timing
def step():
    """Both precisions, for the feedback alone and for two machines that move."""
    cases = {
        "feedback alone": regulating(),
        "arm": moving("arm"),
        "quadrotor": moving("quadrotor", **flights.GOAL),
    }
    yield "gains", "`Real`", "Python (µs)", "C++ (µs)", "`Controller` (kB)", "largest difference"
    for name, (gains, log) in cases.items():
        for real in ("double", "float"):
            with tempfile.TemporaryDirectory() as folder:
                python, cpp, size, error = compare(gains, log, real == "float", Path(folder))
            times = f"{python * 1e6:.0f}", f"{cpp * 1e6:.2f}"
            yield name, real, *times, f"{size / 1e3:.1f}", f"{error:.0e}"


if __name__ == "__main__":
    benchmark.main()
