"""Are the verdicts right on nonlinear machines? Each design is kept, so a run can be resumed."""

import hashlib
import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.tables import Benchmark, UnavailableError, count
from ddlqg_ros.files import write_atomically
from testbed.machines import HELD_OUT, TUNED, MissingModelError, study
from testbed.machines.study import judgement

ROOT = Path(__file__).parents[1]
SOURCES = ("ddlqg_ros/*.py", "ddlqg_ros/law/**/*.py", "ddlqg_ros/synthesis/**/*.py")
GROUPS = {"tuned": ["joint_deadband", *TUNED], "held out": list(HELD_OUT)}
FLEET = [case for cases in GROUPS.values() for case in cases]
USABLE = ("certified", "uncertified")
WORKERS = 2

benchmark = Benchmark("machines", __doc__)
flag = benchmark.parser.add_argument
flag("--machines", nargs="+", choices=FLEET, help="only these machines")
flag("--first", type=int, help="the first seed")
flag("--designs", choices=("fresh", "kept"), help="make all again, or make none and use those kept")
flag("--failures", action="store_true", help="in `verdicts`, list the designs that were misjudged")


@cache
def folder():
    """Return where the designs of this source are kept, unless DDLQG_RECORDS names a folder."""
    files = sorted(path for p in (*SOURCES, "testbed/machines/**/*.py") for path in ROOT.glob(p))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return Path(os.environ.get("DDLQG_RECORDS") or ROOT / "out" / "machines" / digest[:12])


def keep(measure, job, path):
    """Measure one design and store it. Return what is missing, if it cannot be measured."""
    try:
        record = measure(job)
    except MissingModelError as error:
        return f"{job.case}: {error}"
    except Exception as error:
        error.args = (*error.args, f"in the design {job}")
        raise
    write_atomically(path, json.dumps(record))
    print(job, record["verdict"], file=sys.stderr, flush=True)
    return None


def gather(cases, seeds, first, designs):
    """Return the records of the study's designs, and what was missing."""
    return kept(study.measure, study.jobs(cases, range(first, first + seeds)), designs)


def kept(measure, jobs, designs=None):
    """Return the record of each job, measuring those that are not kept, and what was missing."""
    folder().mkdir(parents=True, exist_ok=True)
    paths = {job: folder() / f"{job}.json" for job in jobs}
    due = {job: path for job, path in paths.items() if designs == "fresh" or not path.exists()}
    missing = set()
    if due and designs != "kept":
        print(f"Making {len(due)} designs in {folder()}", file=sys.stderr)
        with ProcessPoolExecutor(WORKERS) as pool:
            missing = set(pool.map(partial(keep, measure), due, due.values())) - {None}
    found = {job: json.loads(path.read_text()) for job, path in paths.items() if path.exists()}
    return found, sorted(missing)


def require(missing):
    """Keep a table that lacks a machine out of the manual."""
    if missing:
        raise UnavailableError("; ".join(missing))


def median(values, form=".2f"):
    """Return the median as text."""
    return format(np.median(values), form) if len(values) else "-"


def spread(values, form=".2f"):
    """Return the median and the largest, as text."""
    return f"{median(values, form)}, {max(values):{form}}" if len(values) else "-"


def judged(records, verdicts=USABLE, variant=""):
    """List the judgements of the designs with one of these verdicts."""
    return [judgement(record, variant) for record in records if record["verdict"] in verdicts]


def fails(verdict):
    """Tell whether the gains fall or oscillate in ordinary use."""
    return verdict.failed("holding", "moving")


SUMMARY = (
    *("Designs", "Certified that fail", "Uncertified that fail", "Rejected", "Refused"),
    *("Better than the baseline, yet rejected", "Usable that fail only pushed or loaded"),
    *("Cost, holding and pushed", "Cost, moving"),
)


def summary(records):
    """Return the cells under :data:`SUMMARY`."""
    usable, rejected = judged(records), judged(records, ["rejected"])
    return (
        len(records),
        *(count([fails(each) for each in judged(records, [verdict])]) for verdict in USABLE),
        len(rejected),
        len(records) - len(usable) - len(rejected),
        f"{sum(each.beats for each in rejected)} of {sum(e.beats for e in usable + rejected)}",
        sum(each.failed() and not fails(each) for each in usable),
        median([each.cost_ratio() for each in usable]),
        median([each.cost_ratio("moving") for each in usable]),
    )


def misjudged(found):
    """Yield the designs that are usable but fail, that are rejected but beat, and the refused."""
    yield "Design", "Amplitude", "Verdict", "In simulation", "Findings"
    for job, record in found.items():
        tried = judgement(record)
        if record["verdict"] in USABLE:
            failed = {task: each for task, each in tried.ours.items() if each.failed}
            what = ", ".join(
                f"{'falls' if o.fell else 'oscillates'} {t}" for t, o in failed.items()
            )
        elif tried:
            what = f"costs {tried.cost_ratio():.2f} of the baseline" if tried.beats else ""
        else:
            what = "no gains"
        if what:
            yield job, job.amplitude, record["verdict"], what, " ".join(record["reason"].split())


@benchmark.section
def verdicts(seeds=20, first=0, machines=FLEET, designs=None, failures=False):
    """What each verdict was worth, machine by machine."""
    found, missing = gather(machines, seeds, first, designs)
    if failures:
        yield from misjudged(found)
        return
    yield "Machine", *SUMMARY
    for group, cases in GROUPS.items():
        for name, members in (*((case, [case]) for case in cases), (f"**All {group}**", cases)):
            if records := [record for job, record in found.items() if job.case in members]:
                yield name, *summary(records)
    require(missing)


@benchmark.section
def logs(seeds=20, first=0, machines=FLEET, designs=None):
    """The same designs, by the kind of log."""
    found, missing = gather(machines, seeds, first, designs)
    yield "Log", "Amplitude", *SUMMARY
    for kind in sorted({(job.moving, job.amplitude) for job in found}):
        records = [record for job, record in found.items() if (job.moving, job.amplitude) == kind]
        yield "in motion" if kind[0] else "at rest", kind[1], *summary(records)
    require(missing)


@benchmark.section
def truth(seeds=20, first=0, machines=FLEET, designs=None):
    """Friction and margins from a minute in motion, against the true ones."""
    cases = [case for case in study.MEASURED if case in machines]
    found, missing = gather(cases, seeds, first, designs)
    yield (
        *("Machine", "Certified", "Friction within 15%", "Friction's error: median, worst"),
        *("Both margins at most 1.3 times the true", "Disk margin over true: median, worst"),
        "Delay margin over true: median, worst",
    )
    for case in cases:
        records = [record for job, record in found.items() if job.case == case and job.moving]
        errors = [record.get("friction", 1.0) for record in records]
        usable = [record for record in records if record["verdict"] in USABLE]
        yield (
            case,
            count([record["verdict"] == "certified" for record in records]),
            count([error <= 0.15 for error in errors]),
            spread(errors, ".1%"),
            count([max(record["disk"], record["delay"]) <= 1.3 for record in usable]),
            *(spread([record[margin] for record in usable]) for margin in ("disk", "delay")),
        )
    require(missing)


CHANGED = ("Usable", "Fail", "Beat the baseline", "Cost, holding and pushed: median, worst")


def changed(records, variant=""):
    """Return the cells under :data:`CHANGED`, for the usable designs on a variant."""
    usable = judged(records, variant=variant)
    return (
        f"{len(usable)} of {len(records)}",
        sum(each.failed("holding", "moving", "pushed") for each in usable),
        sum(each.beats for each in usable),
        spread([each.cost_ratio() for each in usable]),
    )


@benchmark.section
def cameras(seeds=20, first=0, designs=None):
    """The gimbal's designs, with cameras that their logs have not shown."""
    found, _ = gather(["gimbal"], seeds, first, designs)
    yield "Log", "Camera's inertia", *CHANGED
    for moving in (False, True):
        records = [record for job, record in found.items() if job.moving == moving]
        for camera in sorted([1, *study.CAMERAS]):
            cells = changed(records, "" if camera == 1 else camera)
            yield "in motion" if moving else "at rest", camera, *cells


@benchmark.section
def cables(seeds=20, first=0, designs=None):
    """One design from the crane's logs with three cables, on each of them."""
    found, _ = gather(["crane_cables"], seeds, first, designs)
    yield "Cable, m", *CHANGED
    for cable in study.CABLES:
        yield cable, *changed(list(found.values()), cable)


@benchmark.section
def servos(seeds=20, first=0, designs=None):
    """The order that is found for the servo arm, and whether its usable gains hold."""
    found, missing = gather(["servo_arm"], seeds, first, designs)
    yield "Servos", "Order: least, median, most", "Worst output's fit: median", *CHANGED
    for parity, servo in enumerate(("position", "velocity")):
        records = [record for job, record in found.items() if job.seed % 2 == parity]
        if orders := [record["order"] for record in records if "order" in record]:
            fits = [record["fit"] / 100 for record in records if "fit" in record]
            order = f"{min(orders)}, {spread(orders, 'g')}"
            yield servo, order, median(fits, ".0%"), *changed(records)
    require(missing)


if __name__ == "__main__":
    benchmark.main()
