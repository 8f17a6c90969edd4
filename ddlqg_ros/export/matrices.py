"""A gain set for numpy, MATLAB and python-control."""

import io
import os
import re
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ddlqg_ros.errors import DdlqgError, SettingError, suggest
from ddlqg_ros.files import PathLike
from ddlqg_ros.law.gains import SHAPES, Gains
from ddlqg_ros.law.gains_file import load_gains, require_usable
from ddlqg_ros.signals.signal import Signal

FORMAT_VERSION = 1
SCOPE = (
    "This file holds only the linear feedback. The shaping, the feedforward, the loads, the "
    "heading and the governor are not in it."
)


class _HasGains(Protocol):
    @property
    def gains(self) -> Gains: ...


def npz_file(gains: Gains) -> bytes:
    """Return the contents of a ``.npz`` file that loads without pickle."""
    stream = io.BytesIO()
    np.savez(stream, **_variables(gains, text=str))
    return stream.getvalue()


def mat_file(gains: Gains) -> bytes:
    """Return the contents of a ``.mat`` file. Vectors are columns, and names are cell arrays."""
    from scipy.io import savemat  # The other exports work on a computer without scipy.

    stream = io.BytesIO()
    savemat(stream, _variables(gains, text=object), oned_as="column")
    return stream.getvalue()


def _variables(gains: Gains, text: type) -> dict[str, Any]:
    require_usable(gains)
    return {
        "format_version": FORMAT_VERSION,
        "scope": SCOPE,
        "dt": gains.dt,
        "verdict": gains.verdict,
        "reasons": np.array(gains.reasons, dtype=text),
        "data_hash": gains.data_hash,
        "input_names": np.array([signal.name for signal in gains.inputs], dtype=text),
        "output_names": np.array([signal.name for signal in gains.outputs], dtype=text),
        **{name: getattr(gains, name) for name in SHAPES},
        **dict(zip(("Ac", "Bc", "Cc", "Dc"), gains.state_space(), strict=True)),
    }


def to_control(source: _HasGains | PathLike, system: str = "controller") -> Any:
    """Return a design as a discrete ``control.StateSpace``, about its operating point.

    It is the feedback alone. The sign is inside the controller, so close the loop with
    ``control.feedback(model, controller, sign=+1)``.

    Args:
        source: A ``Design``, a ``Controller``, or the path of a gains file.
        system: ``"controller"`` for the law from y to u, or ``"model"`` for the plant, from u to y,
            as the design sees it.
    """
    try:
        import control
    except ImportError:
        raise DdlqgError(
            "python-control is not installed.", "Run 'pip install control' in your venv."
        ) from None
    gains = load_gains(source) if isinstance(source, str | os.PathLike) else source.gains
    require_usable(gains)
    names = _labels([*gains.inputs, *gains.outputs])
    u, y = names[: len(gains.inputs)], names[len(gains.inputs) :]
    if system == "controller":
        return control.ss(*gains.state_space(), gains.dt, inputs=y, outputs=u)
    if system == "model":
        return control.ss(gains.A, gains.B, gains.C, 0, gains.dt, inputs=u, outputs=y)
    raise SettingError(f"There is no system {system!r}.", suggest(system, ["controller", "model"]))


def _labels(signals: Sequence[Signal]) -> list[str]:
    """Return distinct names without the dots and brackets that python-control reads as syntax."""
    labels: list[str] = []
    for signal in signals:
        label = re.sub(r"\W+", "_", signal.name).strip("_") or "signal"
        while label in labels:
            label += "_"
        labels.append(label)
    return labels
