"""A running node's config, read and changed through its parameters."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ddlqg_ros.errors import RobotError
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.settings.config import Config, config_keys, parse_config, without_defaults


def config_of(client: Client, node: str, changes: Mapping[str, Any] | None = None) -> Config:
    """Return the config that a node runs with, or would after some changes."""
    declared = client.list_parameters(node)
    paths = (name.removeprefix("signals.") for name in declared if name.startswith("signals."))
    signals = list(dict.fromkeys(path.rpartition(".")[0] for path in paths))
    keys = [key for key in config_keys(signals) if key.name in declared]
    values = client.get_parameters(node, [key.name for key in keys])
    return parse_config({**without_defaults(keys, values), **(changes or {})})


@contextmanager
def changed(
    client: Client, node: str, changes: Mapping[str, Any], neutral: Any = ""
) -> Iterator[None]:
    """Set a node's parameters for the length of a block.

    One that had no value is left at ``neutral``: rclpy takes a parameter away that is set to none.
    """
    if not changes:
        yield
        return
    before = client.get_parameters(node, list(changes))
    answer = client.set_parameters(node, changes)
    if not answer.success:
        raise RobotError(f"The {node} refused {', '.join(changes)}:", answer.message)
    try:
        yield
    finally:
        client.set_parameters(node, {k: neutral if v is None else v for k, v in before.items()})
