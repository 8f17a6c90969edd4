"""Whether the log shows what the inputs do."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import Columns, Fit, LagTable, log_volume, p_value
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.judge.effect import no_effect


def excitation_findings(identified: Identified) -> Iterator[Finding]:
    """Name what is wrong with the experiment, if anything."""
    names, table = identified.samples.inputs.name_of, identified.long
    for index in range(len(identified.samples.inputs)):
        name = names(index)
        if narrow := list(_narrow_findings(identified, index)):
            yield from narrow
        elif _is_pure_feedback(table, index):
            cause = (
                f"The input {name!r} is feedback from the measurements with no excitation, "
                "so it is not persistently exciting: the log shows the controller, not the plant."
            )
            remedy = "Add a random excitation on top of the controller, and record again."
            yield Finding("excitation", Effect.REJECTS, cause, remedy, [name])
    yield from _effect_findings(identified)


def dependence_findings(identified: Identified) -> Iterator[Finding]:
    """Refuse data whose Φ0, of states and inputs, lacks the full rank that the paper needs."""
    if np.diag(identified.model.data).min() < 1e-10 * np.sqrt(identified.tables.whole.rows):
        cause = (
            "The states and inputs depend on each other, so the data is not persistently exciting."
        )
        remedy = "Add a random excitation to every input, and log no state twice."
        yield Finding("excitation", Effect.REFUSES, cause, remedy)


def _effect_findings(identified: Identified) -> Iterator[Finding]:
    table, inputs = identified.tables.whole, identified.samples.inputs
    on_state, everyone = identified.model.on_logged_state, range(len(inputs))
    # Many lags see a late effect, and few lags see a weak one.
    windows = {identified.model.lags, table.best_lags(np.log(table.rows))}

    def p_value_of(left_out: Sequence[int]) -> float:
        return min(p_value(*_without(table, lags, left_out, on_state)) for lags in windows)

    effect = p_value_of(everyone)
    if on_state:
        y, x = np.split(table.past(1)[: table.sensed], [table.outputs])
        effect = max(effect, p_value(table.fit(x[:0], y), table.fit(x, y)))
    if effect > tuned.EFFECT_LEVEL:
        yield no_effect(identified.samples)
        return
    for index in everyone:
        if len(inputs) > 1 and p_value_of([index]) > tuned.WEAK_LEVEL:
            name = inputs.name_of(index)
            cause = f"The input {name!r} barely moves any output:"
            yield Finding("weak_input", Effect.INFORMS, cause, "raise its amplitude.", [name])
    if not on_state and _is_noise_under_feedback(table, identified.model.lags):
        cause = (
            "The log is mostly noise under feedback, with little or no excitation, so cause and "
            "effect cannot be told apart."
        )
        remedy = "Raise the excitation's amplitude."
        yield Finding("excitation", Effect.WITHHOLDS, cause, remedy, inputs.names)


def _without(table: LagTable, lags: int, inputs: Sequence[int], on_state: bool) -> tuple[Fit, Fit]:
    """Return the regression on past samples without some inputs, and with all."""
    first = table.outputs * on_state
    past, targets = table.past(lags)[first:], table.now[first : table.sensed]
    kept = ~np.isin(past % table.width - table.sensed, inputs)
    return table.fit(past[kept], targets), table.fit(past, targets)


def _is_noise_under_feedback(table: LagTable, lags: int) -> bool:
    """A controller that sees more than the log holds makes its commands look like causes."""
    past, (sensed, commands) = table.past(lags), np.split(table.now, [table.sensed])
    without, full = _without(table, lags, range(len(commands)), False)
    explained = log_volume(without.residual, table.rows) - log_volume(full.residual, table.rows)
    if explained > tuned.EXPLAINED or np.median(np.diag(full.covariance)) < tuned.MOSTLY_NOISE**2:
        return False
    own = table.fit(past[table.is_input(past)], commands)
    return p_value(own, table.fit(np.concatenate([past, sensed]), commands)) < tuned.FEEDBACK_LEVEL


def _narrow_findings(identified: Identified, index: int) -> Iterator[Finding]:
    """Find an input that has only ramps, or too few sines for the model's order, in all logs."""
    samples, model = identified.samples, identified.model
    name, column = samples.inputs.name_of(index), samples.sensed + index
    signals = [segment[:, column] for segment in samples.segments]
    longest, widest = max(map(len, signals)), max(map(np.ptp, signals))
    signals = [
        signal
        for signal in signals
        if np.ptp(signal) > widest / 20 and len(signal) >= min(tuned.TONE_SAMPLES, longest)
    ]
    if not signals or not all(map(_cycles, signals)):
        return
    sines = sorted((_cycles(s) / len(s), 1 / len(s)) for s in signals if not _is_ramp(s))
    count = len(sines) - sum(b - a <= da + db for (a, da), (b, db) in pairwise(sines))
    effect = Effect.WITHHOLDS if model.on_logged_state else Effect.REJECTS
    if not sines:
        effect = Effect.WITHHOLDS if _is_pinned_down(model, index) else effect
        cause = f"The input {name!r} only ramps, which shows little of the plant's fast response."
        yield Finding("excitation", effect, cause, "Add a log with a step or a PRBS.", [name])
    elif count <= len(model.A) and not (count > 2 and _is_pinned_down(model, index)):
        if _rides_on_sines(identified.long, index, count):
            return
        low, high = (f"{sine[0] / samples.dt:.3g}" for sine in (sines[0], sines[-1]))
        what = "a single sine" if count == 1 else f"{count} sines"
        band = low if count == 1 else f"{low} to {high}"
        cause = (
            f"The input {name!r} is close to {what}, which is not persistently exciting: it shows "
            f"the plant at {band} Hz only."
        )
        yield Finding("excitation", effect, cause, "Record with a PRBS.", [name])


def _rides_on_sines(table: LagTable, index: int, count: int) -> bool:
    """Whether an input holds a broad signal besides, as when a shake is added to a large move.

    Any two samples of a sine fix all others, so its latest samples would add nothing to a fit.
    """
    past, (sensed, inputs) = table.past(table.lags), np.split(table.now, [table.sensed])
    is_late = past // table.width < table.lags - 2 * count
    kept = past[~(is_late & (past % table.width == table.sensed + index))]
    own, fed_back = (table.fit(r, inputs[[index]]).covariance for r in (past, np.r_[past, sensed]))
    is_new = (fed_back > own / 2).all()  # and not this tick's feedback
    return bool(
        is_new and p_value(table.fit(kept, sensed), table.fit(past, sensed)) < tuned.RIDER_LEVEL
    )


def _cycles(signal: Array) -> int:
    """Return how many cycles a sine has, at least one for a ramp, and 0 for any richer signal."""
    if len(signal) < tuned.TONE_SAMPLES:
        return 0
    power = np.abs(np.fft.rfft((signal - signal.mean()) * np.hanning(len(signal)))) ** 2
    peak = int(np.argmax(power))
    needed = tuned.TONE if peak > tuned.SLOW_CYCLES else tuned.SLOW_TONE
    has_step = peak <= tuned.SLOW_CYCLES and np.abs(np.diff(signal)).max() > 0.9 * np.ptp(signal)
    is_tone = power[max(peak - 3, 0) : peak + 4].sum() > needed * power.sum()
    return peak if is_tone and not has_step else 0


def _is_ramp(signal: Array) -> bool:
    return bool(abs(np.corrcoef(signal, np.arange(len(signal)))[0, 1]) > 0.95)


def _is_pinned_down(model: Model, index: int) -> bool:
    """Whether the plausible plants agree on how a step of an input starts."""
    steps = _impulse_responses(model, tuned.TONE_SAMPLES)[..., index].cumsum(axis=1)
    doubt, size = (np.linalg.norm(M, axis=1) for M in (steps.std(axis=0), steps.mean(axis=0)))
    return bool((doubt < tuned.RAMP_DOUBT * size).all())


def _impulse_responses(model: Model, steps: int) -> Array:
    """Return those of some plausible plants, (plants, steps, sensed, inputs)."""
    plants = model.draw(tuned.ONSET_DRAWS)
    x, responses = plants.B, []
    for _ in range(steps):
        responses.append(plants.sensed @ x)
        x = plants.A @ x
    return np.stack(responses, axis=1)


def _is_pure_feedback(table: LagTable, index: int) -> bool:
    """Whether the measurements fix the input exactly.

    A smooth excitation is also nearly predictable, so the longer the filter that explains the
    input, the more exactly it must, and the outputs must look like noise.
    """
    sensed, command = table.now[: table.sensed], table.now[[table.sensed + index]]

    def left(regressors: Columns) -> float:
        fit = table.fit(regressors, command)
        return float(np.sqrt(fit.covariance[0, 0])) if fit.dof >= 4 else 1.0

    if left(sensed) < tuned.STATIC_FEEDBACK:
        return True
    for most, exactness in tuned.FILTERED_FEEDBACK:
        lags = min(table.lags, most)
        past = table.past(lags)
        noisy = np.diag(table.predictor(lags).covariance).max() > tuned.NOISY**2
        if noisy and left(np.concatenate([past, sensed])) < exactness * left(past):
            return True
    return False


def delay_samples(identified: Identified) -> int:
    """Return how many samples pass, beyond the first, before any input shows in a sensed signal.

    A regression tells by when the response has surely begun. One that starts gently is then
    already under way, so the model's impulse response is followed back to where it sets off.
    """
    latest = _first_significant_lag(identified)
    if not latest:
        return 0
    responses = _impulse_responses(identified.model, latest + 1)
    doubt = responses.std(axis=0).max(axis=0) + 1e-12
    rise = np.einsum("dtsi,si->dt", responses, responses[:, -1].mean(axis=0) / doubt**2)

    def is_positive(values: Array) -> bool:
        return bool(values.mean() > tuned.ONSET_SIGMAS * values.std())

    onset = latest
    while onset and is_positive(rise[:, onset]):
        # Behind two integrators the first sample is a third of the second, and may drown in noise.
        # Behind three it is a seventh. Less than that is the model's way to imitate a delay.
        earlier = rise[:, onset - 1]
        if is_positive(rise[:, onset] / (8 if is_positive(earlier) else 3) - earlier):
            break
        onset -= 1
    return onset


def _first_significant_lag(identified: Identified) -> int:
    if identified.model.lags == 1:
        return 0
    table, lags = identified.long, identified.model.lags
    past, targets, full = table.past(lags), table.now[: table.sensed], table.predictor(lags)
    is_input, lag = table.is_input(past), past // table.width
    for delay in range(lags):
        if p_value(table.fit(past[~is_input | (lag > delay)], targets), full) < tuned.DELAY_LEVEL:
            return delay
    return 0
