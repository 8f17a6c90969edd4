"""Run ``ddlqg demo`` many times in a row, and sum up what it measured."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.tables import Benchmark, Picture

benchmark = Benchmark("demo", __doc__)
benchmark.parser.add_argument("--plants", nargs="+", help="only these examples")

PLANTS = ("cartpole", "reactor", "target")
COLUMNS = (median, "baseline_cost"), (median, "cost"), (max, "cost"), (median, "optimal_cost")


def is_left_behind(folder: str) -> bool:
    """Tell whether any process still has the demo's folder among its arguments."""
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if folder in path.read_text(errors="replace"):
                return True
        except OSError:
            continue
    return False


def run_once(plant: str) -> dict[str, Any] | None:
    """Return the demo's result with its plot as bytes, or None if it failed in any way."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ddlqg_ros", "demo", "--json", "--plant", plant]
        done = subprocess.run([*command, "--out", folder], capture_output=True, text=True)
        if done.returncode or is_left_behind(folder):
            print(done.stderr, file=sys.stderr)
            return None
        result = json.loads(done.stdout)
        result["plot"] = Path(result["plot"]).read_bytes()
    return result if result["cost"] < result["baseline_cost"] else None


@benchmark.section
def costs(seeds=20, plants=PLANTS):
    """The median costs of the runs that passed, and the worst learned one."""
    yield "Plant", "Passed", "Certified", "Baseline", "Learned", "Worst", "True model"
    for plant in plants:
        passed = list(filter(None, (run_once(plant) for _ in range(seeds))))
        certified = sum(result["verdict"] == "certified" for result in passed)
        figures = (
            f"{summary(result[key] for result in passed):#.3g}" if passed else ""
            for summary, key in COLUMNS
        )
        yield f"`{plant}`", f"{len(passed)} of {seeds}", certified, *figures


@benchmark.timing
def arm(seeds=5):
    """Runs in a row, with the plot of the last."""
    yield "Run", "Verdict", "Seconds", "Baseline's error, mrad", "Learned error, mrad", "Ratio"
    for run in range(1, seeds + 1):
        start = time.monotonic()
        if not (result := run_once("arm")):
            yield run, "failed", *"-" * 4
            continue
        theirs, ours = (1000 * result[f"{whose}tracking_error"] for whose in ("baseline_", ""))
        figures = f"{time.monotonic() - start:.0f}", f"{theirs:.2f}", f"{ours:.2f}"
        yield run, result["verdict"], *figures, f"{ours / theirs:.2f}"
        yield Picture("demo_arm.png", result["plot"])


if __name__ == "__main__":
    benchmark.main()
