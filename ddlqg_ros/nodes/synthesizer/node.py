"""The node: its topics, services and parameters."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from std_srvs.srv import Trigger

from ddlqg_ros.errors import GainsError, RobotError
from ddlqg_ros.nodes.clients.client import atomic_request
from ddlqg_ros.nodes.common.archive import fresh_path, latest_bag
from ddlqg_ros.nodes.common.jobs import JobNode
from ddlqg_ros.nodes.common.plumbing import answer
from ddlqg_ros.nodes.synthesizer.designer import Designer
from ddlqg_ros.runtime.requests import Job
from ddlqg_ros.runtime.wire.design_result import SERVICE, DesignResult

_PER_SIGNAL = (".max_error", ".max_effort", ".regulated")


def _is_writable(key: str) -> bool:
    return key == "bags" or key.startswith("design.") or key.endswith(_PER_SIGNAL)


class SynthesizerNode(JobNode):
    """Offers ``synthesize``. ``design_result`` then gives its outcome as JSON."""

    def __init__(self, **options: Any) -> None:
        super().__init__("synthesizer", _is_writable, **options)
        self._controller = self.create_client(
            SetParametersAtomically, "controller/set_parameters_atomically"
        )
        self.offer("synthesize", self._synthesize)
        self._result: DesignResult | None = None
        self.create_service(Trigger, SERVICE, lambda _, out: answer(out, self._last_result))

    def _synthesize(self) -> Job:
        self._result = None
        named = [Path(bag).expanduser() for bag in self.config.bags if bag]
        bags = named or [latest_bag(self.folder)]
        stem = fresh_path(self.folder, "design", ".yaml", ".html")
        with closing(Designer(bags, self.config, stem)) as designer:
            while (design := designer.poll(self.report)) is None:
                yield
        gains = None if design.verdict == "rejected" else Path(f"{stem}.yaml")
        report, findings = Path(f"{stem}.html"), list(design.findings)
        result = DesignResult(design.verdict, list(design.reasons), report, gains, findings)
        lines = result.describe()
        if gains and (refusal := (yield from self._load(design.parameters))):
            raise RobotError(f"{lines}\nThe gains are saved, but not loaded.", refusal)
        self._result = result
        if gains is None:
            raise GainsError(f"{lines}\nNo gains were written or loaded.", "See the report.")
        return f"{lines}\nThey are the candidate: call `trial`, or `accept`."

    def _last_result(self) -> str:
        if self._result is None:
            raise RobotError("The last call of `synthesize` has no result.", "Read its answer.")
        return self._result.to_json()

    def _load(self, gains: dict[str, Any]) -> Generator[None, None, str]:
        """Make the gains the controller's candidate. Returns why not, if that fails."""
        if not (yield from self.wait_for(self._controller.service_is_ready)):
            return f"No controller runs in the namespace {self.get_namespace()}."
        request = atomic_request(gains)
        for _ in range(2):  # DDS drops the answer of a node that has only just met us.
            call = self._controller.call_async(request)
            if (yield from self.wait_for(call.done)):
                result = call.result().result
                return "" if result.successful else f"The controller refused: {result.reason}"
            self._controller.remove_pending_request(call)
        return "The controller did not answer. Check it and the network, and call again."
