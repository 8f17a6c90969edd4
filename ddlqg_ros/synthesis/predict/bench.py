"""The loop that runs a law through a task on a plant."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.law.cold_start import LONGEST
from ddlqg_ros.law.controller import Controller
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.linear import close_loop, free_response, load_loop
from ddlqg_ros.synthesis.predict.plant import ModelPlant
from ddlqg_ros.synthesis.predict.tasks import Task, push_ticks
from ddlqg_ros.synthesis.tracking.basis import Basis

# The loop's response to a push is over once it stays below this share of its peak.
_OVER = 0.1
_SHORTEST_RESPONSE, _LONGEST_RESPONSE = 20, 2500  # ticks
_PATIENCE = 8  # responses, after which a run that has not come to rest ends
_FAR = 1e3  # recorded ranges, at which a run has run away


class Plant(Protocol):
    """A machine to run on, as :class:`ModelPlant` is."""

    def start(self, pose: Array, lean: Array) -> Array: ...  # noqa: D102
    def step(self, command: Array, push: Array, planned: Array) -> Array: ...  # noqa: D102


class Law(Protocol):
    """A control law. Its commands keep to the limits.

    Attributes:
        feedback: Its linear part.
    """

    feedback: Matrices

    def start(self, pose: Array) -> None:
        """Begin anew, with the machine at a pose."""

    def begin(self, task: Task) -> None:
        """Take a task, from the next command on."""

    def command(self, output: Array, planned: Array) -> Array | None:
        """Return this tick's command, or None after a fault."""


class Learned:
    """Gains, as ``Controller`` runs them."""

    def __init__(self, gains: Gains, tracked: list[int]) -> None:
        self._controller, self._tracked = Controller(gains), tracked
        self._setpoint: Array | None = None
        self.feedback: Matrices = gains

    def start(self, pose: Array) -> None:
        """Begin anew, and hold a pose."""
        self._controller.reset()
        self._aim(pose)

    def begin(self, task: Task) -> None:
        """Give the setpoint or the trajectory."""
        self._aim(task.goal)
        if task.path and not self._controller.fault:
            self._controller.follow(*task.path)
            self._setpoint = None

    def command(self, output: Array, planned: Array) -> Array | None:
        """Step the controller, which makes the same reference itself."""
        command = self._controller.step(output, self._setpoint)
        return None if self._controller.fault else command

    def _aim(self, pose: Array) -> None:
        self._setpoint = self._controller.gains.output_offset.copy()
        self._setpoint[self._tracked] = pose


@dataclass(frozen=True, eq=False)
class Run:
    """A row for each tick from the task's tick 0 on.

    Attributes:
        outputs: In the user's units.
        inputs: The commands.
        is_lost: Whether it ended early, by a fault or out of bounds.
        is_back: Whether it ended at rest at its goal.
    """

    outputs: Array
    inputs: Array
    is_lost: bool
    is_back: bool


class Bench:
    """The model and the gains of one usable design.

    Attributes:
        gains: With the room that a feedforward in the log leaves the inputs.
        tracked: The outputs that follow a setpoint.
        home: Those at the operating point.
        max_error: Of each output; infinite if it is not regulated.
        recorded: Each output's least and greatest value in the log, (2, outputs).
        response: The ticks in which the linear loop gets over a push.
    """

    def __init__(self, basis: Basis) -> None:
        gains, added = basis.gains, basis.logged.feedforward.mean(axis=0)
        if added.any():
            low, high = gains.input_min - added, gains.input_max - added
            safe = np.clip(gains.safe_command, low, high)
            gains = replace(gains, input_min=low, input_max=high, safe_command=safe, digest="")
        self.basis, self.gains, self.tracked = basis, gains, basis.tracked
        self.home = gains.output_offset[self.tracked]
        self.plant, self.law = ModelPlant(basis), Learned(gains, self.tracked)
        with np.errstate(divide="ignore"):
            self.max_error: Array = np.diag(gains.output_weight) ** -0.5
        self.recorded = np.array([gains.recorded_min, gains.recorded_max])
        self.response = self._response()

    def run(
        self,
        task: Task,
        law: Law,
        band: Array,
        *,
        share: float = 0.0,
        bounds: Array | None = None,
        plant: Plant | None = None,
    ) -> Run:
        """Run until the outputs have stayed near their goal for a while, or are lost.

        Args:
            task: What to do.
            law: What does it.
            band: How near each output has to stay.
            share: Or this share of its largest distance from the goal, if that is more.
            bounds: Outside these the run is lost, (2, outputs).
            plant: In place of the model.
        """
        plant, goal, none = plant or self.plant, self.plant.resting(task.goal), 0 * self.gains.B[0]
        if bounds is None:
            bounds = self.recorded + _FAR * np.outer([-1, 1], np.ptp(self.recorded, axis=0) + band)
        y = plant.start(task.pose, task.lean + np.zeros(len(goal)))
        law.start(task.pose)
        still = np.outer([1, 0, 0], task.pose)
        for _ in range(0 if task.is_cold else LONGEST + 1):
            if (u := law.command(y, still)) is not None:
                y = plant.step(u, none, still)
        try:
            law.begin(task)
        except DataError:  # The law has not held the pose from which the path sets out.
            return Run(y[None], none[None], is_lost=True, is_back=False)

        reference, push = task.reference, task.push + none
        pushed = push_ticks(self.gains.dt) * bool(push.any())
        busy, calm = max(len(reference), pushed), self.response // 2
        most = busy + _PATIENCE * self.response
        outputs, inputs = np.zeros((most, len(goal))), np.zeros((most, len(none)))
        is_lost = is_back = False
        for tick in range(most):
            planned, outputs[tick] = reference[min(tick, len(reference) - 1)], y
            if is_lost := (u := law.command(y, planned)) is None:
                break
            inputs[tick] = u
            y = plant.step(inputs[tick], push if tick < pushed else none, planned)
            if tick % (calm // 4) == 0:
                last = outputs[max(tick - calm, 0) : tick + 1]
                is_lost = not ((bounds[0] <= last) & (last <= bounds[1])).all()
                if tick >= busy + calm:
                    near = np.maximum(band, share * np.abs(outputs[: tick + 1] - goal).max(axis=0))
                    is_back = not is_lost and bool((np.abs(last - goal) <= near).all())
                if is_lost or is_back:
                    break
        return Run(outputs[: tick + 1], inputs[: tick + 1], is_lost, is_back)

    def noise_error(self, law: Law, ticks: int) -> Array:
        """Return the RMS that the log's noise and disturbances give each output in some ticks."""
        model, samples = self.basis.identified.model, self.basis.identified.samples
        loop, p = close_loop(samples.unscaled(model), law.feedback), len(self.max_error)
        noise = np.vstack([model.process, samples.outputs.to_user @ model.measurement])
        with np.errstate(all="ignore"):
            later = free_response(loop.A, loop.C[:p], ticks) @ loop.B[:, : len(noise)] @ noise
            variance = np.sum(later**2, axis=(0, 2)) + np.sum(noise[-p:] ** 2, axis=1)
        return np.asarray(np.sqrt(np.where(np.isnan(variance), np.inf, variance)))

    def _response(self) -> int:
        loop, longest = load_loop(self.plant.linear, self.gains), _SHORTEST_RESPONSE
        pushed = push_ticks(self.gains.dt)
        for index in range(len(self.gains.inputs)):
            push = np.zeros((_LONGEST_RESPONSE + pushed, len(self.gains.inputs)))
            push[:pushed, index] = 1.0
            with np.errstate(all="ignore"):
                error = loop.simulate(push)[:, : len(self.max_error)] / self.max_error
                size = np.linalg.norm(error, axis=1)
            last = np.flatnonzero(size > _OVER * size.max()).max(initial=0)
            longest = max(longest, int(last) - pushed)
        return longest
