"""The designs that the fleet is measured by, and the figures that are kept of each."""

import time
from dataclasses import asdict, dataclass

import numpy as np

from ddlqg_ros import DdlqgError, synthesize
from testbed.machines import machine
from testbed.machines.judging import Judgement, Outcome

AMPLITUDES = (0.5, 1.0, 1.5, 3.0, 6.0)
REACHES = (0.3, 0.5, 0.8)
CAMERAS = (0.7, 1.4, 2.0)
CABLES = (0.4, 1.0, 2.0)
POSES = 16
# Cases that are a variant of a machine. Any other case is the machine of its name.
VARIANTS = {"joint_deadband": ("joint", {"deadband": 6.0}), "crane_cables": ("crane", {})}
# A design takes long, so a seed has one log, at rest or in motion.
HEAVY = ("servo_arm",)
# Their logs in motion last a minute, and their friction and margins are compared with the truth.
MEASURED = ("joint", "arm")


@dataclass(frozen=True)
class Job:
    """One design. Its log's other settings cycle with the seed."""

    case: str
    seed: int
    moving: bool

    def __str__(self):
        return f"{self.case}-{self.seed}-{'moving' if self.moving else 'rest'}"

    def machine(self, **variant):
        """Draw the machine."""
        name, fixed = VARIANTS.get(self.case, (self.case, {}))
        return machine(name, self.seed, **fixed, **variant)

    @property
    def amplitude(self):
        """The excitation's size, in the machine's unit."""
        return AMPLITUDES[(self.seed + 2 * self.moving) % len(AMPLITUDES)]

    @property
    def reach(self):
        """The share of the machine's span that a log in motion covers."""
        return REACHES[self.seed // 3 % len(REACHES)]

    def logs(self):
        """Record what the design is made from."""
        settings = {
            "moving": self.moving,
            "amplitude": self.amplitude,
            "reach": self.reach,
            "excitation": self.seed % 3 != 2,
        }
        if self.case == "crane_cables":
            return [self.machine(cable=c).record(take=c, **settings) for c in CABLES]
        robot = self.machine()
        is_long = (
            robot.dt >= 0.02 or self.case == "quadrotor" or (self.moving and self.case in MEASURED)
        )
        return [robot.record(seconds=60 if is_long else 30, **settings)]


def jobs(cases, seeds):
    """List the designs seed by seed, so that a run that is cut short covers the cases evenly."""
    return [
        Job(case, seed, moving)
        for seed in seeds
        for case in cases
        for moving in (False, True)
        if (moving == (seed % 4 < 2) if case in HEAVY else moving or case != "crane_cables")
    ]


def measure(job):
    """Record, design and judge. Return what JSON can hold."""
    robot, logs, start = job.machine(), job.logs(), time.process_time()
    try:
        design = synthesize(logs, **robot.goal)
    except DdlqgError as error:
        return {"verdict": "refused", "reason": str(error)}
    designed = time.process_time()
    if job.case == "crane_cables":
        robots = {str(cable): job.machine(cable=cable) for cable in CABLES}
    else:
        cameras = CAMERAS if job.case == "gimbal" else ()
        robots = {"": robot} | {str(camera): job.machine(camera=camera) for camera in cameras}
    record = {
        "verdict": design.verdict,
        "reason": ", ".join(finding.kind for finding in design.findings),
        "order": len(design.gains.A),
        "fit": design.fit[np.isfinite(robot.max_error)].min(),
        "judgements": {key: asdict(each.judge(design.gains)) for key, each in robots.items()},
    }
    if job.moving and job.case in MEASURED:
        record |= _against_truth(robot, logs[0], design)
    return record | {"seconds": [designed - start, time.process_time() - designed]}


def judgement(record, variant=""):
    """Return a record's judgement on its own machine, or on a variant. None if it has no gains."""
    if "judgements" not in record:
        return None
    sides = record["judgements"][str(variant)]
    return Judgement(
        **{side: {task: Outcome(**o) for task, o in tasks.items()} for side, tasks in sides.items()}
    )


def _against_truth(robot, log, design):
    """Return the friction's relative error, and reported over true margins, at the worst input."""
    figures = {"friction": np.abs(design.friction / robot.friction - 1).max()}
    if design.verdict != "rejected":
        true = np.min([robot.true_margins(design, pose) for pose in robot.poses(log, POSES)], 0)
        reported = np.array([(each.disk, each.delay) for each in design.evidence.margins]).T
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(reported == true, 1.0, reported / true)
        figures["disk"], figures["delay"] = ratios.max(1)
    return figures
