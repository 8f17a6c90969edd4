"""Run ``ddlqg demo`` many times in a row, and print what it measured and how long it took."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

PLANTS = ("cartpole", "reactor", "target")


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
    """Return the demo's result and its seconds, or None if it failed in any way."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ddlqg_ros", "demo", "--json", "--plant", plant]
        start = time.monotonic()
        done = subprocess.run([*command, "--out", folder], capture_output=True, text=True)
        seconds = time.monotonic() - start
        if done.returncode or is_left_behind(folder):
            print(done.stderr, file=sys.stderr)
            return None
    result = json.loads(done.stdout)
    return {**result, "seconds": seconds} if result["cost"] < result["baseline_cost"] else None


def main() -> None:
    """Print a row for each plant."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--plants", nargs="+", default=PLANTS)
    arguments = parser.parse_args()
    print(
        "| Plant | Passed | Certified | Baseline | Learned | Worst | True model | Seconds | Most |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for plant in arguments.plants:
        passed = list(filter(None, (run_once(plant) for _ in range(arguments.runs))))
        cells = [plant, f"{len(passed)} of {arguments.runs}"]
        if passed:
            column = {key: [result[key] for result in passed] for key in passed[0]}
            figures = [
                median(column["baseline_cost"]),
                median(column["cost"]),
                max(column["cost"]),
                median(column["optimal_cost"]),
            ]
            cells += [str(column["verdict"].count("certified")), *(f"{x:.3g}" for x in figures)]
            cells += [f"{median(column['seconds']):.0f}", f"{max(column['seconds']):.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
