"""For the export's tests: a gain set of known make, and its header compiled and loaded."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from testbed.runtime.rig import model_gains, random_model

STRICT = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-Wpedantic", "-Wshadow", "-Wconversion"]
STRICT += ["-Wdouble-promotion", "-fno-exceptions", "-fno-rtti"]

_BRIDGE = """
#include "controller.hpp"

static ddlqg::Controller controller;

template <class Vector>
static const Vector* load(const double* from, Vector& to) {
  if (!from) return nullptr;
  for (auto& value : to) value = static_cast<ddlqg::Real>(*from++);
  return &to;
}

template <class Vector>
static void store(const Vector& from, double* to) {
  for (auto value : from) *to++ = static_cast<double>(value);
}

extern "C" {
void step(const double* y, const double* setpoint, const double* applied, double* command) {
  ddlqg::Output output{}, target{};
  ddlqg::Input last{};
  load(y, output);
  store(controller.step(output, load(setpoint, target), load(applied, last)), command);
}
void estimate(double* state) { store(controller.estimate(), state); }
void reset() { controller.reset(); }
const char* fault() { return controller.fault(); }
const char* output_name(int index) { return ddlqg::output_names[index]; }
}
"""
_FOLLOWING = """
static ddlqg::Point running[2][4096];
static int used;

extern "C" {
// Rows hold a time, and then the positions, velocities and accelerations.
const char* follow(const double* rows, std::size_t count, bool derives) {
  ddlqg::Point* points = running[1 - used];
  for (ddlqg::Point* point = points; point != points + count; ++point) {
    point->time = *rows++;
    for (auto* part : {&point->position, &point->velocity, &point->acceleration}) {
      load(rows, *part);
      rows += ddlqg::tracked;
    }
  }
  if (derives) ddlqg::derive(points, count);
  const char* cause = controller.follow(points, count);
  if (!cause) used = 1 - used;
  return cause;
}
double time_left() { return controller.time_left(); }
void reference(double* position) { store(controller.reference(), position); }
}
"""


def compile_cpp(*arguments):
    compiler = shutil.which("g++") or pytest.skip("g++ is not installed")
    result = subprocess.run([compiler, *STRICT, *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def needed_symbols(library):
    """Return what a library imports, but for what compilers use to copy and to guard the stack."""
    listing = subprocess.check_output(["nm", "--dynamic", "--undefined-only", library], text=True)
    names = {line.split()[1].split("@")[0] for line in listing.splitlines() if " U " in line}
    return names - {"memcpy", "memmove", "memset", "__stack_chk_fail"}


class CompiledController:
    """A header, behind the interface of the Python controller."""

    def __init__(self, header, gains, folder, optimise="-O2"):
        self.gains, self.path = gains, folder / "controller.so"
        (folder / "controller.hpp").write_text(header)
        (folder / "bridge.cpp").write_text(_BRIDGE + (_FOLLOWING if gains.tracking else ""))
        compile_cpp(optimise, "-shared", "-fPIC", folder / "bridge.cpp", "-o", self.path)
        self.library = ctypes.CDLL(str(self.path))
        self.library.fault.restype = self.library.output_name.restype = ctypes.c_char_p

    def step(self, y, setpoint=None, applied=None):
        command = np.empty(len(self.gains.inputs))
        arrays = (None if a is None else np.array(a, dtype=float) for a in (y, setpoint, applied))
        self.library.step(*(None if a is None else a.ctypes for a in arrays), command.ctypes)
        return command

    def follow(self, times, positions, velocities=None, accelerations=None):
        """Return None, or the cause of a refusal."""
        derives = velocities is None
        motion = [positions] * 3 if derives else [positions, velocities, accelerations]
        rows = np.ascontiguousarray(np.column_stack([times, *motion]), float)
        self.library.follow.restype = ctypes.c_char_p
        cause = self.library.follow(rows.ctypes, ctypes.c_size_t(len(rows)), derives)
        return cause and cause.decode()

    @property
    def time_left(self):
        self.library.time_left.restype = ctypes.c_double
        return self.library.time_left()

    @property
    def reference(self):
        position = np.empty(len(self.gains.tracking.tracked))
        self.library.reference(position.ctypes)
        return position

    def reset(self):
        self.library.reset()

    @property
    def estimate(self):
        state = np.empty(len(self.gains.A))
        self.library.estimate(state.ctypes)
        return state

    @property
    def fault(self):
        return self.library.fault()


def random_gains(n=12, m=2, p=3, integral=True, seed=0, **changes):
    """Return the LQG of a stable random plant, about a point that is not zero, in tight limits."""
    random = np.random.default_rng(seed)
    u0, y0 = random.uniform(-1, 1, m), random.uniform(-1, 1, p)
    fields = {
        "input_offset": u0,
        "input_min": u0 - 0.1,
        "input_max": u0 + 0.15,
        "output_offset": y0,
        "recorded_min": y0 - 1,
        "recorded_max": y0 + 1,
    }
    model = random_model(n, m, p, seed)
    return model_gains(model, 0.01, integral=0.05 * integral, **fields | changes)
