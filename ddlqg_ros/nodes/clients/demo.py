"""The whole job on a simulated plant: four node processes, driven only through their services."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from ddlqg_ros.errors import FileError, RobotError
from ddlqg_ros.nodes.clients import steps
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.common.inbox import Inbox
from ddlqg_ros.nodes.common.processes import PrivateDomain, Processes, node_command
from ddlqg_ros.runtime.wire import samples
from ddlqg_ros.settings.config import load_config
from ddlqg_ros.simulation.yardstick import Run, mean_cost, optimal_run

NODES = ("simulator", "controller", "collector", "synthesizer")
WARM_UP = 200
TICKS = WARM_UP + 1500

# Lock-step runs as fast as the computer can, and no command is late however busy that is.
LOCKSTEP = {
    "controller.tick": "lockstep",
    "faults.heartbeat_timeout": 60.0,
    "experiment.timeout": 60.0,
    "experiment.preflight_time": 0.2,
}


def run_demo(config_path: Path, out: Path, show: Callable[[str], None]) -> dict[str, Any]:
    """Run the job with an example's config, and return the verdict, the costs and the files."""
    config, out = load_config(config_path), out.absolute()
    assert config.rate is not None
    show(f"1/5 Starting the {', '.join(NODES)}")
    with _nodes(config_path, config.inputs, out) as client:
        steps.follow_progress(client, show)
        show("2/5 Measuring the baseline")
        runs = {"baseline": measure(client)}
        show(f"3/5 Recording {config.experiment.duration:g} s of simulated time")
        bag = steps.record(client)
        client.require("enable", False)
        client.require("simulator/reset")
        show("4/5 Designing")
        synthesis = steps.synthesize(client)
        if synthesis.gains is not None:
            show("5/5 Measuring the learned controller")
            client.require("accept")
            runs["learned"] = measure(client)
    if (optimal := optimal_run(config, config.rate, TICKS)) is not None:
        runs["true model"] = optimal
    costs = {name: mean_cost(run, config, WARM_UP) for name, run in runs.items()}

    from ddlqg_ros.nodes.clients.demo_plot import write_demo_plot

    plot = synthesis.report.with_suffix(".png")
    write_demo_plot(plot, config, runs, costs, synthesis.verdict, WARM_UP)
    return {
        "plant": config_path.stem,
        "cost": costs.get("learned"),
        "baseline_cost": costs["baseline"],
        "optimal_cost": costs.get("true model"),
        **asdict(synthesis),
        "bag": bag,
        "plot": plot,
    }


def measure(client: Client) -> Run:
    """Reset the simulator, enable the controller, and return what it does. It stays enabled."""
    with closing(Inbox(client.node, Float64MultiArray, samples.TOPIC, 10 * TICKS)) as inbox:
        _take(client, inbox, 2)  # By then the simulator has a stopped controller's last command.
        client.require("simulator/reset")
        inbox.take()
        _take(client, inbox, 2)
        client.require("enable", True)
        messages = _take(client, inbox, TICKS)
        layout = samples.SampleLayout.from_label(messages[0].layout.dim[0].label)
        commands = layout.unpack([message.data for message in messages]).command
        release = int(np.nan_to_num(commands).any(axis=1).argmax())
        messages += _take(client, inbox, release)
    taken = layout.unpack([message.data for message in messages[release : release + TICKS]])
    if taken.fault.any() or not np.nan_to_num(taken.command).any():
        raise RobotError(
            "The controller met a fault, or never moved the plant.", "Read logs/controller.log."
        )
    return Run(taken.command, taken.output, taken.state)


def _take(client: Client, inbox: Inbox, count: int) -> list[Any]:
    """Return at least so many messages. Only silence makes the wait end early."""
    messages: list[Any] = []

    def has_news() -> bool:
        messages.extend(news := inbox.take())
        return bool(news)

    while len(messages) < count:
        client.wait_until(has_news, "the controller's samples")
    return messages


@contextmanager
def _nodes(config_path: Path, inputs: tuple[str, ...], out: Path) -> Iterator[Client]:
    try:
        (out / "logs").mkdir(parents=True, exist_ok=True)
        # Gains that an earlier demo accepted must not stand in for the baseline.
        state = tempfile.TemporaryDirectory(dir=out / "logs")
    except OSError as error:
        raise FileError(
            f"Cannot write in {out}: {error.strerror}.", "Give --out a writable folder."
        ) from None
    overrides = {**LOCKSTEP, "experiment.folder": str(out), "controller.state_dir": state.name}
    # A stop that holds or ramps would still move the plant after its reset.
    overrides["controller.stop"] = "safe"
    overrides |= {f"signals.{n}.{key}": 0.0 for n in inputs for key in ("safe_hold", "safe_ramp")}
    with state, ExitStack() as stack:
        domain = stack.enter_context(closing(PrivateDomain()))
        os.environ.update(domain.environment)
        processes = stack.enter_context(closing(Processes(out, domain.environment)))
        for node in NODES:
            processes.start(node, node_command(node, config_path, overrides=overrides))
        yield stack.enter_context(closing(Client(domain=domain.id, watch=processes.check)))
