"""A machine of the fleet in an experiment that the node's logic runs, under its own baseline."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros import Experiment
from ddlqg_ros.runtime.activities.follow_up import follow_up
from ddlqg_ros.runtime.activities.planning import plan_excitation
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.runtime.wire.status import Status
from ddlqg_ros.settings.config import Config
from ddlqg_ros.synthesis.synthesize import synthesize_from_config
from testbed.machines import scripts
from testbed.runtime.machines import each, machine_rig
from testbed.runtime.trials import Gusty, pid_keys

REACH = 0.8  # the share of a machine's span that is explored
LEAD, SPARE = 1.0, 20.0  # seconds before the experiment, and for one that runs late


class OwnBaseline(Baseline):
    """The machine's law, which may be a cascade, in the place of the config's PID."""

    def __init__(self, machine, loop):
        super().__init__(loop.config, loop.limits, loop.dt)
        self.needs, self.is_stated, self._law = machine.tracked_columns, True, machine.baseline()
        self._home = machine.home

    def propose(self, output):
        """Return the law's command for this tick's reference."""
        target = self._home.copy()
        target[self.needs] = self.target[self.needs]
        return self._law(output, target, 0 * target if self.speed is None else self.speed)


def envelope(machine):
    """Return how far each output may go from home: its span, and a share of what is a fall."""
    room = machine.fall / 2
    room[machine.tracked_columns] = machine.span + room[machine.tracked_columns] / 2
    return room


def known(machine, reach=REACH):
    """Return the keys that a user knows, besides the signals and the limits."""
    values = {"experiment.excitation": "auto"}
    for name, home, room in zip(machine.outputs, machine.home, envelope(machine), strict=True):
        if np.isfinite(room):
            values |= {f"signals.{name}.min": home - room, f"signals.{name}.max": home + room}
    homes = machine.home[machine.tracked_columns]
    for name, home, way in zip(machine.tracked, homes, reach * machine.span, strict=True):
        values[f"signals.{name}.explore"] = [home - way, home + way] if way else None
    values |= each(machine.tracked, "setpoint", homes)
    follows = machine.goal.get("follows") or {}
    return values | each(follows, "follows", follows.values())


@dataclass(frozen=True)
class Recording:
    """What came of an experiment.

    Attributes:
        log: Its ticks.
        config: What it was run with.
        status: The controller's, at its end.
        taken: The largest share of the way from home to the envelope that any output went.
    """

    log: Experiment
    config: Config
    status: Status
    taken: float


def record(machine, changes=None, reach=REACH, recordings=0):
    """Run the experiment of :func:`known`, with more keys in the config."""
    rig = machine_rig(machine, known(machine, reach) | (changes or {}))
    loop, supervisor, rows = rig.loop, rig.supervisor, []
    loop.switcher.baseline, loop.held = OwnBaseline(machine, loop), machine.rest_input
    rig.plant = plant = _Outside()
    lead = round(LEAD / machine.dt)

    def law(y, *_):
        plant.output = y
        if not rows:
            rig.start()
        if len(rows) == lead:
            supervisor.begin_experiment(plan_excitation(rig.config, recordings), 0.0)
        if len(rows) >= lead and not loop.activities.experiment:
            return None
        command = rig.tick()[1]
        rows.append((loop.excitation, loop.switcher.baseline.target))
        return command

    rng = machine.rng("automatic", recordings)
    seconds = LEAD + rig.config.experiment.duration + SPARE
    run = machine.run(law, scripts.wandering(machine, rng, seconds, 0.0), rng)
    added, setpoints = (np.array(each) for each in zip(*rows, strict=True))
    signals = {"inputs": machine.inputs, "outputs": machine.outputs}
    log = Experiment(run.u, run.y, dt=machine.dt, excitation=added, setpoints=setpoints, **signals)
    taken = (np.abs(run.error) / envelope(machine)).max()
    return Recording(log, rig.config, supervisor.status(), float(taken))


def logged(rig, plan):
    """Run an experiment on a rig that has started, and return its ticks."""
    rig.supervisor.begin_experiment(plan, 0.0)
    loop, rows = rig.loop, []
    while loop.activities.experiment:
        rows.append((*rig.tick(), loop.excitation, loop.switcher.acting.target))
    y, u, added, setpoints = map(np.array, zip(*rows, strict=True))
    signals = {k: [*map(rig.config.signal, getattr(rig.config, k))] for k in ("inputs", "outputs")}
    return Experiment(u, y, dt=loop.dt, excitation=added, setpoints=setpoints, **signals)


def bare_rig(machine, reach=0.0, changes=None):
    """Return a machine under its PID, with no weight, amplitude or tracked output in its config."""
    values = known(machine, reach) | pid_keys(machine) | {"design.tracked": None}
    rig = machine_rig(machine, values | (changes or {}))
    rig.plant = Gusty(machine)
    rig.start().run(LEAD)
    return rig


def tune(rig):
    """Do what ``ddlqg tune`` does. Return the last design, the status, and the robot's seconds."""
    config = rig.config
    logs = [logged(rig, plan_excitation(config))]
    design = synthesize_from_config(logs, config)
    if second := follow_up([finding.summary() for finding in design.findings], config):
        changes = {key.partition(".")[2]: value for key, value in second.changes.items()}
        again = replace(config, experiment=replace(config.experiment, **changes))
        logs.append(logged(rig, plan_excitation(again, 1)))
        design = synthesize_from_config(logs, config)
    status = rig.supervisor.status() if design.verdict == "rejected" else rig.trial(design.gains)
    return design, status, rig.time


class _Outside:
    """A rig's plant that ``Machine.run`` steps."""

    output = None

    def measure(self):
        return self.output

    def step(self, command):
        pass
