"""A machine of the fleet in an experiment that the node's logic runs, under its own baseline."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros import Experiment
from ddlqg_ros.runtime.activities.planning import plan_excitation
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.runtime.wire.status import Status
from ddlqg_ros.settings.config import Config
from testbed.machines import scripts
from testbed.runtime.machines import each, machine_rig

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


class _Outside:
    """A rig's plant that ``Machine.run`` steps."""

    output = None

    def measure(self):
        return self.output

    def step(self, command):
        pass
