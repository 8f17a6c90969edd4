"""The synthesizer node: bags in; a gains file, a report and the controller's candidate out."""

import queue
import sys
import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rcl_interfaces.srv import SetParametersAtomically

from ddlqg_ros.errors import DdlqgError, GainsError, RobotError
from ddlqg_ros.nodes.archive import fresh_path, latest_bag
from ddlqg_ros.nodes.client import atomic_request
from ddlqg_ros.nodes.jobs import Job, JobNode
from ddlqg_ros.nodes.plumbing import run_node
from ddlqg_ros.runtime.gains_file import to_parameters
from ddlqg_ros.settings.config import Config

if TYPE_CHECKING:
    from ddlqg_ros.synthesis.design import Design

_PER_SIGNAL = (".max_error", ".max_effort", ".regulated")
_EXIT_PATIENCE = 3.0


def design_from(
    bags: list[Path], config: Config, stem: Path, progress: Callable[[str], None]
) -> "Design":
    """Design from bags. Writes ``<stem>.html`` and, unless they are rejected, ``<stem>.yaml``."""
    # The solvers take seconds to import, which the node should not be deaf for.
    from ddlqg_ros.logs.load import load_configured
    from ddlqg_ros.report.page import write_page
    from ddlqg_ros.synthesis.configured import synthesize_from_config

    experiments = []
    for bag in bags:
        progress(f"Reading {bag}")
        experiments.append(load_configured(bag, config))
    design = synthesize_from_config(experiments, config, progress=progress)
    if design.verdict != "rejected":
        design.save(stem.with_suffix(".yaml"))
    progress("Writing the report")
    write_page(design, stem.with_suffix(".html"))
    return design


def _is_writable(key: str) -> bool:
    return key == "bags" or key.startswith("design.") or key.endswith(_PER_SIGNAL)


class SynthesizerNode(JobNode):
    """Offers ``synthesize``. Its answer is lines: the verdict, the reasons, and then the files."""

    def __init__(self, **options: Any) -> None:
        super().__init__("synthesizer", _is_writable, **options)
        self._controller = self.create_client(
            SetParametersAtomically, "controller/set_parameters_atomically"
        )
        self.offer("synthesize", self._synthesize)

    def _synthesize(self) -> Job:
        named = [Path(bag).expanduser() for bag in self.config.bags if bag]
        bags = named or [latest_bag(self.folder)]
        stem = fresh_path(self.folder, "design", ".yaml", ".html")
        design = yield from self._design_in_background(bags, stem)
        lines = [f"verdict: {design.verdict}", *design.reasons, f"report: {stem}.html"]
        if design.verdict == "rejected":
            raise GainsError(
                "\n".join([*lines, "No gains were written or loaded."]), "See the report."
            )
        lines.append(f"gains: {stem}.yaml")
        refusal = yield from self._load(design)
        if refusal:
            raise RobotError("\n".join([*lines, "The gains are saved, but not loaded."]), refusal)
        return "\n".join([*lines, "They are the candidate: call `trial`, or `accept`."])

    def _design_in_background(
        self, bags: list[Path], stem: Path
    ) -> Generator[None, None, "Design"]:
        news: queue.SimpleQueue[str] = queue.SimpleQueue()
        result: Future[Design] = Future()
        is_abandoned = threading.Event()

        def progress(message: str) -> None:
            if is_abandoned.is_set():
                raise CancelledError
            news.put(message)

        def work() -> None:
            try:
                result.set_result(design_from(bags, self.config, stem, progress))
            except ModuleNotFoundError as error:
                cause = f"The synthesizer needs the Python package {error.name!r}."
                result.set_exception(DdlqgError(cause, "Install it as docs/install.md describes."))
            except Exception as error:
                result.set_exception(error)

        worker = threading.Thread(target=work, daemon=True)
        worker.start()
        try:
            while not (result.done() and news.empty()):
                while not news.empty():
                    self.report(news.get())
                yield
        finally:
            is_abandoned.set()
            worker.join(_EXIT_PATIENCE)
        return result.result()

    def _load(self, design: "Design") -> Generator[None, None, str]:
        """Make the gains the controller's candidate. Returns why not, if that fails."""
        if not (yield from self.wait_for(self._controller.service_is_ready)):
            return f"No controller runs in the namespace {self.get_namespace()}."
        request = atomic_request(to_parameters(design.gains))
        for _ in range(2):  # DDS drops the answer of a node that has only just met us.
            call = self._controller.call_async(request)
            if (yield from self.wait_for(call.done)):
                result = call.result().result
                return "" if result.successful else f"The controller refused: {result.reason}"
            self._controller.remove_pending_request(call)
        return "The controller did not answer. Check it and the network, and call again."


def main() -> int:
    """Run the node."""
    return run_node(SynthesizerNode)


if __name__ == "__main__":
    sys.exit(main())
