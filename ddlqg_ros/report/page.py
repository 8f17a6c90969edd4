"""One self-contained HTML page for a design."""

import base64
import io
import warnings
from collections.abc import Iterator
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ddlqg_ros.files import PathLike, write_atomically
from ddlqg_ros.findings import Effect
from ddlqg_ros.report import plots, response_plots
from ddlqg_ros.report.cases import SETTLED
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.report.fit import explained, fit_of
from ddlqg_ros.report.load_curves import friction_curves, gravity_curves
from ddlqg_ros.report.next_step import next_steps
from ddlqg_ros.report.text import MEANINGS, facts, marked, safe_note
from ddlqg_ros.report.words import figure
from ddlqg_ros.settings.config import Config
from ddlqg_ros.synthesis.design import Design


def write_page(design: Design, path: PathLike, config: Config | None = None) -> None:
    """Write the page atomically. A rejected design gets one too, which shows why.

    The gains are shown beside the config's baseline, if it has one.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"figure": figure, "marked": marked}
    gains, samples = design.gains, design.identified.samples
    safe = design.safe_range
    comparison = Comparison(design, safe, config) if safe else None
    gravest = [f for f in design.findings if f.effect is Effect.REJECTS] or design.findings[:1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the text around it has the name
        images = {name: _data_url(plot) for name, plot in _plots(design, comparison)}
    page = environment.get_template("design.html").render(
        design=design,
        meaning=MEANINGS[design.verdict],
        gravest=[finding.cause for finding in gravest],
        next_steps=next_steps(design, comparison),
        comparison=comparison,
        settled=SETTLED,
        safe=safe,
        safe_note=safe and safe_note(safe),
        facts=[row for row in facts(design, with_margins=False) if row[0] != "Fit"],
        fit=fit_of(design),
        fit_words=explained(design),
        images=images,
        inputs=_rows(
            name=samples.inputs.names,
            acceptable=_acceptable(gains.input_weight),
            low=gains.input_min,
            high=gains.input_max,
            resting=gains.input_offset,
            rms=design.evidence.effort,
        ),
        outputs=_rows(
            name=samples.outputs.names,
            acceptable=_acceptable(gains.output_weight),
            low=gains.recorded_min,
            high=gains.recorded_max,
            resting=gains.output_offset,
            rms=design.evidence.error,
        ),
        sensed=samples.outputs.names + samples.states.names,
    )
    write_atomically(path, page)


def _plots(design: Design, comparison: Comparison | None) -> Iterator[tuple[str, Figure]]:
    yield "data", plots.data_plot(design)
    if len(design.evidence.validation.measured):
        yield "prediction", plots.prediction_plot(design)
    for name, curves in (("friction", friction_curves), ("gravity", gravity_curves)):
        if found := sorted(curves(design), key=lambda c: design.logged.inputs.names.index(c.input)):
            yield name, plots.load_plot(found)
    if design.evidence.margins:
        yield "loop", plots.loop_plot(design)
    if not comparison:
        return
    if comparison.steps or comparison.pushes:
        yield "headline", response_plots.headline_plot(comparison)
    if len(comparison.steps) > 1:
        yield "steps", response_plots.step_plot(comparison)
    if comparison.move:
        yield "move", response_plots.move_plot(comparison)
    if comparison.pushes:
        yield "pushes", response_plots.push_plot(comparison, range(len(comparison.pushes)))


def _data_url(plot: Figure) -> str:
    buffer = io.BytesIO()
    plot.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _acceptable(weight: np.ndarray) -> list[float]:
    return [value**-0.5 if value > 0 else np.inf for value in np.diag(weight)]


def _rows(**columns: Any) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
