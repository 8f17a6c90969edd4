"""The controller's parameters that may be set while it runs: gains, setpoints and a trajectory."""

import array
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from ddlqg_ros.errors import DdlqgError, SettingError
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.nodes.common.plumbing import ConfiguredNode
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.wire.gain_parameters import (
    PARAMETER_PREFIX,
    from_parameters,
    is_whole,
    parameter_names,
    to_parameters,
)

_TRAJECTORY = "trial.trajectory"
_DOC = "Part of the candidate gains, or of the active ones if there is none. Set all at once."


def is_setpoint(name: str) -> bool:
    """Tell whether a key is a signal's setpoint."""
    return name.startswith("signals.") and name.endswith(".setpoint")


def is_writable(name: str) -> bool:
    """Tell whether a key of the config may be set while the node runs."""
    return is_setpoint(name) or name == _TRAJECTORY


class ControllerParameters:
    """Takes a whole gain set as the candidate, or refuses it whole, and shows the newest gains."""

    def __init__(
        self, node: ConfiguredNode, supervisor: Supervisor, references: References
    ) -> None:
        self._node, self._supervisor, self._references = node, supervisor, references
        self._shown: Gains | None = None
        self._is_refreshing = self._was_set = False
        self._declare()
        node.add_on_set_parameters_callback(self._on_set)
        self.refresh()

    def refresh(self) -> None:
        """Show the gains as they are held: after a restart, a rollback, a migration or an edit."""
        switcher, node = self._supervisor.switcher, self._node
        newest = switcher.candidate or switcher.active
        gains = newest.gains if newest else None
        self._is_refreshing = True
        try:
            self._declare()
            if self._was_set or gains is not self._shown:
                values = to_parameters(gains) if gains else dict.fromkeys(parameter_names(), ())
                node.set_parameters_atomically([Parameter(k, value=v) for k, v in values.items()])
                self._shown, self._was_set = gains, False
        finally:
            self._is_refreshing = False

    def _declare(self) -> None:
        """Declare what is missing: rclpy takes a parameter away when it is set to nothing."""
        for name in parameter_names():
            if not self._node.has_parameter(name):
                self._node.declare(name, None, _DOC, writable=True)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {parameter.name: _plain(parameter.value) for parameter in parameters}
        matrices = {k: v for k, v in changes.items() if k.startswith(PARAMETER_PREFIX)}
        setpoints = {k: v for k, v in changes.items() if is_setpoint(k)}
        try:
            if "use_sim_time" in changes:
                raise SettingError("use_sim_time is read at the start.", "Restart the controller.")
            if matrices and setpoints:
                raise SettingError("Gains and setpoints came in one call.", "Set them one by one.")
            if _TRAJECTORY in changes:
                if matrices or setpoints:
                    raise SettingError(f"{_TRAJECTORY} came with more.", "Set it by itself.")
                self._supervisor.set_trial_trajectory(
                    self._node.config_with(changes).trial.trajectory
                )
            elif setpoints:
                self._references.configure(self._node.config_with(setpoints))
            elif matrices and not self._is_refreshing:
                self._propose(matrices)
        except DdlqgError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _propose(self, changes: dict[str, Any]) -> None:
        # An empty list may come as no value at all.
        changes = {name: [] if value is None else value for name, value in changes.items()}
        newest = self._supervisor.switcher.candidate or self._supervisor.switcher.active
        present = to_parameters(newest.gains) if newest and not is_whole(changes) else {}
        # A part is judged against the digest of the gains that it changes.
        self._supervisor.propose(from_parameters({**present, **changes}))
        self._was_set = True


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, array.array) else value
