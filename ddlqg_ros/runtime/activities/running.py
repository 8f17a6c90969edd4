"""What runs for a while on top of a controller: an experiment or a trial."""

from dataclasses import replace

from ddlqg_ros.arrays import Array
from ddlqg_ros.runtime.activities.experiment_run import ExperimentRun
from ddlqg_ros.runtime.activities.trial import Trial
from ddlqg_ros.runtime.activities.trial_moving import MovingTrial
from ddlqg_ros.runtime.controllers.switcher import Switcher
from ddlqg_ros.runtime.wire.status import Status


class Activities:
    """Takes the running experiment or trial through its ticks, and keeps how the last ones ended.

    Attributes:
        experiment: The running experiment.
        trial: The running trial.
        outcome: A status that holds only the experiment's and the trial's fields.
    """

    def __init__(self, switcher: Switcher) -> None:
        self._pilot = switcher
        self.experiment: ExperimentRun | None = None
        self.trial: Trial | MovingTrial | None = None
        self.outcome = Status()
        self._is_waiting = False

    def begin_experiment(self, run: ExperimentRun) -> None:
        """Excite from the next tick on."""
        self.experiment = run
        self.report_experiment(run.id, "running")

    def report_experiment(self, identity: int, state: str, message: str = "") -> None:
        """Say what became of an experiment."""
        self.outcome = replace(
            self.outcome, experiment_id=identity, experiment_state=state, experiment_message=message
        )

    def begin_trial(self, trial: Trial | MovingTrial) -> None:
        """Score the incumbent from the next tick on."""
        self.trial, self._pilot.tried = trial, trial.candidate
        self._report_trial(trial, "running", "")

    def admits(self, output: Array, wanted: Array) -> bool:
        """Score a command for the trial. If that ends the candidate's turn, it must not be sent."""
        trial = self.trial
        if isinstance(trial, MovingTrial):
            self._is_waiting = trial.is_waiting
        else:
            # A move would make the incumbent dear, and so give bad gains a budget.
            is_early = trial is not None and not trial.is_candidates_turn
            self._is_waiting = is_early and self._pilot.is_moving
        if self.trial is None or self._is_waiting:
            return True
        # The candidate's gate tells a wild sample, which would spoil the score of either side.
        candidate = self.trial.candidate
        self._pilot.propose(candidate, output)
        objection = self.trial.score(candidate.output, wanted)
        if objection:
            self.roll_back(objection)
        return not objection

    def excitation(self) -> Array | None:
        """Return what is added to this tick's command, if anything."""
        if self.experiment:
            return self.experiment.next()
        return self.trial.push() if self.trial and not self._is_waiting else None

    def finish_tick(self) -> None:
        """End what has run its course, or give the candidate its turn."""
        run, trial, switcher = self.experiment, self.trial, self._pilot
        if run and run.progress == 1:
            self.experiment = None
            state = "stopped" if run.was_stopped else "finished"
            self.report_experiment(run.id, state, run.describe())
            self.outcome = replace(self.outcome, amplitudes=run.amplitudes)
        elif trial and trial.is_over:
            self._end_trial()
            switcher.promote()
            self._report_trial(trial, "kept", "Kept the new gains.")
        elif trial:
            if isinstance(trial, MovingTrial):
                trial.steer()
            if trial.is_candidates_turn:
                switcher.on_trial = True
                switcher.hand_over(trial.candidate)

    def roll_back(self, objection: str, is_sound: bool = False) -> None:
        """End the trial, and give control back at once.

        In a move two laws' commands differ, so that is blended from a command that ``is_sound``.
        """
        if trial := self.trial:
            self._end_trial()
            self._pilot.hand_over(trial.incumbent, is_sound and isinstance(trial, MovingTrial))
            self._report_trial(trial, "rolled_back", f"Rolled back: {objection}.")

    def abort(self, reason: str) -> None:
        """End whatever runs, at once. ``reason`` is a sentence."""
        self.roll_back(f"the trial was cut short. {reason.rstrip('.')}")
        if self.experiment:
            run, self.experiment = self.experiment, None
            run.abort()
            self.report_experiment(run.id, "aborted", reason)

    def _end_trial(self) -> None:
        if isinstance(self.trial, MovingTrial):
            self.trial.end()
        self.trial, self._pilot.tried, self._pilot.on_trial = None, None, False

    def _report_trial(self, trial: Trial | MovingTrial, state: str, message: str) -> None:
        figures = trial.figures if isinstance(trial, MovingTrial) else {}
        if trial.cost is not None:
            message += (
                f" Their cost was {trial.cost:.4g}, against {trial.previous_cost:.4g} before."
            )
        if figures:
            new, previous = figures["new"], figures["previous"]
            pairs = (f"{name} {new[name]:.3g} against {previous[name]:.3g}" for name in new)
            message += f" In the moves: {', '.join(pairs)}."
        if trial.remark:
            message = f"{message} {trial.remark}".lstrip()
        self.outcome = replace(
            self.outcome,
            trial_figures=figures,
            trial_state=state,
            trial_message=message,
            trial_cost=trial.cost,
            trial_previous_cost=trial.previous_cost,
        )
