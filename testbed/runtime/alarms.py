"""Machines that have changed, and machines that are only busy, under the node's watch."""

import copy
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ddlqg_ros.runtime.activities.excitation import Excitation
from testbed.machines import scripts
from testbed.machines.gimbal import Gimbal
from testbed.machines.parts import tone
from testbed.runtime.supervised import Supervised


@dataclass(frozen=True)
class Case:
    """What a machine meets.

    Attributes:
        script: Its reference and its pushes.
        changes: Attributes of the machine that differ from those in its log.
        drive: Returns a new function from the command to what the drives make of it.
        excitation: The kind of an experiment that runs meanwhile, and its band in Hz.
        tone: The frequency of a tone on every sensor, in cycles a tick.
    """

    script: scripts.Script
    changes: dict = field(default_factory=dict)
    drive: object = None
    excitation: tuple = ()
    tone: float = 0.0


def wandering(machine, reach=0.8, loaded=False):
    """Return four moves and a bit, which no log has shown."""
    script = scripts.wandering(machine, machine.rng("alarms"), 4 * machine.move_time + 2, reach)
    return replace(script, loaded=loaded)


def swaying(machine, loaded=False):
    """Return six periods of a sine, each as long as a move, which fades in."""
    turns = np.arange(round(6 * machine.move_time / machine.dt)) * machine.dt / machine.move_time
    wave = 0.2 * scripts.smooth(np.minimum(turns, 1)) * np.sin(2 * np.pi * turns)
    never = np.zeros(len(turns), bool)
    return scripts.Script(np.outer(wave, machine.span), 0 * wave, never, never, loaded)


def settling(machine):
    """Return a push and a calm hold, at whose end only the loop can sustain a swing."""
    ticks = np.arange(round(2 * machine.hold_time / machine.dt))
    calm = ticks * machine.dt > machine.push_time
    return scripts.Script(np.outer(0 * ticks, machine.span), 0.5 * ~calm, calm, ticks >= 0)


def scaled(machine, factor):
    """Return a drive with this multiple of its effect, about the command that holds it at home."""
    return lambda: lambda command: machine.rest_input + factor * (command - machine.rest_input)


def late(machine, ticks):
    """Return a drive that answers so many ticks later."""

    def new_drive():
        pending = deque([machine.rest_input] * ticks)

        def drive(command):
            pending.append(command)
            return pending.popleft()

        return drive

    return new_drive


def sluggish(machine, seconds):
    """Return a drive that takes so long from limit to limit, which its config does not say."""
    step = (machine.high - machine.low) * machine.dt / seconds

    def new_drive():
        given = deque([machine.rest_input], maxlen=1)

        def drive(command):
            given.append(np.clip(command, given[0] - step, given[0] + step))
            return given[0]

        return drive

    return new_drive


def busy(machine):
    """Return, by their names, cases in which the machine is the one that was recorded."""
    still = wandering(machine, reach=0.0)
    return {
        "New moves, 60% wider than the log's": Case(wandering(machine)),
        "A commanded sine": Case(swaying(machine)),
        "A push each way": Case(scripts.pushed(machine)),
        "A tone on every sensor, ten times its noise": Case(still, tone=0.11),
        "A PRBS experiment": Case(still, excitation=("prbs", ())),
        "A chirp experiment": Case(still, excitation=("chirp", ())),
    }


def destabilised(machine):
    """Return, by their names, changes that may use up a loop's margins."""
    script = settling(machine)
    cases = {
        "Four times the delay, and 3 ticks": Case(
            script, drive=late(machine, 3 * machine.delay + 3)
        ),
        "Drives four times as strong": Case(script, drive=scaled(machine, 4.0)),
        "Drives that slew from limit to limit in 100 ticks": Case(
            script, drive=sluggish(machine, 100 * machine.dt)
        ),
    }
    if isinstance(machine, Gimbal):
        cases["A camera of a fifth of the inertia"] = Case(script, {"camera": machine.camera / 5})
    return cases


def watch(machine, gains, case, changes=None):
    """Run a case, and return the run and the :class:`Supervised` law, which has the alarms.

    Gains with tracking get the script ahead, unless an experiment runs. A tracked output may lag it
    by any distance.
    """
    changed = copy.copy(machine)
    vars(changed).update(case.changes, fall=machine.fall.copy())
    changed.fall[machine.tracked_columns] = np.inf
    plant, errors = changed.plant, changed.sensor_errors

    def driven(loaded):
        step, drive = plant(loaded), case.drive()
        return lambda u, loads: step(drive(np.array(u)).tolist(), loads)

    def humming(rng, ticks):
        return errors(rng, ticks) + 10 * np.outer(tone(rng, case.tone, ticks), machine.noise)

    changed.plant = driven if case.drive else plant
    changed.sensor_errors = humming if case.tone else errors
    ahead = case.script if gains.tracking and not case.excitation else None
    law = Supervised(machine, gains, ahead, changes)
    if case.excitation:
        kind, band = case.excitation
        seconds, count = len(case.script.calm) * machine.dt, len(machine.inputs)
        sizes = tuple(min(3.0, machine.most) * machine.unit)
        law.excitation = Excitation(1, kind, seconds, sizes, (band,) * count, seed=machine.seed)
    return changed.run(law, case.script, machine.rng("watch")), law
