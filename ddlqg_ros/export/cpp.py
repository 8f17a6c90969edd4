"""The controller as one C++ header. Each template mirrors its namesake under ``law/``."""

import functools
import hashlib
import re
from pathlib import Path

import jinja2

from ddlqg_ros import __version__
from ddlqg_ros.errors import SettingError
from ddlqg_ros.export.constants import Constants, feedback_constants, groups_of
from ddlqg_ros.export.literals import braced, declaration, string
from ddlqg_ros.export.rounding import checked_radius
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import require_usable
from ddlqg_ros.law.limits import LARGEST

# What the header of gains with tracking leaves out.
LEFT_OUT = (
    "The header does not slow or reroute a trajectory, as Python and the node do. Its follow()",
    "refuses one that is too fast or starts too far away, and says why.",
)
_LARGEST_FLOAT = 1e18  # Its square is still a float.
# The templates of gains with tracking, in order, each with the namespace that calls for it.
_TRACKING = {
    **dict.fromkeys(("motion", "quintic", "curve", "trajectory"), "reference"),
    **dict.fromkeys(("move", "stream", "shaper"), "shaper"),
    "reference": "reference",
    "model": "preview",
    "loads": "loads",
    "feedforward": "reference",
    "frame": "heading",
    "governor": "governor",
    "tracker": "reference",
    "latch": "latching",
}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)


def cpp_header(gains: Gains, name: str = "", single: bool = False) -> str:
    """Return the header's text.

    Args:
        gains: The gain set.
        name: Makes the namespace ``ddlqg_<name>``, so that a program can hold several controllers.
        single: Compute in ``float``, not ``double``.

    Raises:
        GainsError: If the gains were rejected, or do not survive rounding to ``float``.
    """
    require_usable(gains)
    if not re.fullmatch(r"([A-Za-z0-9]+(_[A-Za-z0-9]+)*)?", name):
        raise SettingError(
            f"The name {name!r} cannot be part of a C++ namespace.",
            "Use letters and digits, with single underscores between them.",
        )

    def declared(constants: Constants) -> list[str]:
        return [declaration(key, value, single) for key, value in constants.items()]

    radius, groups = checked_radius(gains, single), groups_of(gains)
    sizes = {"inputs": len(gains.inputs), "outputs": len(gains.outputs), "states": len(gains.A)}
    sizes["integrators"] = len(gains.integral_rows)
    if gains.tracking:
        sizes["tracked"] = len(gains.tracking.tracked)
    law = [part for part, group in _TRACKING.items() if group in groups] or ["regulator"]
    largest = _LARGEST_FLOAT if single else LARGEST
    render = functools.partial(
        _TEMPLATES.get_template("header.hpp.j2").render,
        version=__version__,
        namespace=f"ddlqg_{name}" if name else "ddlqg",
        real="float" if single else "double",
        radius=f"{radius:.9f}",
        left_out=LEFT_OUT if gains.tracking else (),
        sizes=declared(sizes),
        period=repr(float(gains.dt)),
        input_names=braced(string(signal.name) for signal in gains.inputs),
        output_names=braced(string(signal.name) for signal in gains.outputs),
        verdict=string(gains.verdict),
        data_hash=string(gains.data_hash),
        feedback=declared({"largest": largest} | feedback_constants(gains)),
        groups={group: declared(constants) for group, constants in groups.items()},
        parts=["algebra", "gate", "stepper", *law, "controller"],
    )
    digest = hashlib.sha256(render(digest="").encode()).hexdigest()[:12]
    return str(render(digest=digest))
