"""This package, with its default settings, through its public names."""

from benchmarks.peers.contest import Entry, NoDesignError, Step, Task
from benchmarks.peers.models import InnovationModel
from ddlqg_ros import Controller, DdlqgError, Experiment, synthesize
from ddlqg_ros.arrays import Array


def design(task: Task) -> Entry:
    """Design by ``synthesize``. A refusal counts as a failure, like an unstable loop."""
    try:
        result = synthesize(
            task.log,
            min_margin=0,
            output_weight=task.output_weight,
            input_weight=task.input_weight,
            limits={s.name: size for s, size in zip(task.log.inputs, task.limits, strict=True)},
        )
    except DdlqgError as error:
        raise NoDesignError(error.cause) from None
    if result.verdict == "rejected":
        raise NoDesignError(result.reasons[0])
    gains = result.gains

    def predict(log: Experiment, horizon: int) -> Array:
        about = Experiment(log.u - gains.input_offset, log.y - gains.output_offset)
        model = InnovationModel(gains.A, gains.B, gains.C, gains.L)
        return model.predict(about, horizon) + gains.output_offset

    def build_step() -> Step:
        controller = Controller(gains)
        return lambda y, applied: controller.step(y, applied=applied)

    return Entry(result.state_space(), {"ddlqg": build_step}, predict)
