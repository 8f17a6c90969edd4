"""Atomic writes, and YAML read the way that people type it."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from ddlqg_ros.errors import FileError

PathLike = str | os.PathLike[str]

MAX_YAML_BYTES = 8 * 2**20
MAX_YAML_VALUES = 1_000_000


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace a file whole or not at all, creating its folder if needed."""
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(
            f"Cannot write {path}: {error.strerror}.",
            "Choose a file in a writable folder with free space.",
            path=path,
        ) from None


class _Loader(yaml.SafeLoader):
    """A safe loader that reads numbers as YAML 1.2 does, and refuses a key given twice."""

    def construct_number(self, node: yaml.ScalarNode) -> Any:
        """Read ``010`` as ten and leave ``1:30`` as text, where YAML 1.1 has 8 and 90."""
        if ":" in node.value:
            return node.value
        if node.tag.endswith(":float"):
            return self.construct_yaml_float(node)
        is_decimal = node.value.lstrip("+-").isdecimal()
        return int(node.value) if is_decimal else self.construct_yaml_int(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value!r} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"),
    "-+.0123456789",
)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_number)
_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)


def _expanded_size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Count the values under a node as if its aliases were written out."""
    if id(node) not in sizes:
        sizes[id(node)] = MAX_YAML_VALUES + 1  # what a node that contains itself counts as
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            children = [child for pair in children for child in pair]
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[id(node)]


@contextmanager
def _explained(origin: str) -> Iterator[None]:
    """Turn the parser's errors into ours."""
    try:
        yield
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise FileError(
            f"{origin}{line} is not valid YAML: {error.problem}.",
            "Correct that line: indent with spaces, and quote text that holds ':' or '['.",
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError):
        raise FileError(f"{origin} is not readable YAML.", "Save it as UTF-8 YAML text.") from None


def _constructed(loader: _Loader, root: yaml.Node | None, origin: str) -> Any:
    if root is None:
        return None
    if _expanded_size(root, {}) > MAX_YAML_VALUES:
        raise FileError(
            f"{origin} expands to more than {MAX_YAML_VALUES:,} values.",
            "Remove its nested aliases.",
        )
    return loader.construct_document(root)


def parse_yaml(text: str | bytes, origin: str) -> Any:
    """Parse one YAML document. ``origin`` names it in messages."""
    with _explained(origin):
        loader = _Loader(text)
        return _constructed(loader, loader.get_single_node(), origin)


def parse_yaml_stream(text: str | bytes, origin: str) -> list[Any]:
    """Parse every document of a text in which ``---`` parts them."""
    with _explained(origin):
        loader, documents = _Loader(text), []
        while loader.check_node():
            documents.append(_constructed(loader, loader.get_node(), origin))
        return documents


def read_small_file(path: PathLike) -> bytes:
    """Read a file that is no larger than YAML may be."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(MAX_YAML_BYTES + 1)
    except OSError as error:
        raise FileError(
            f"Cannot read {path}: {error.strerror}.", "Check the path.", path=path
        ) from None
    if len(content) > MAX_YAML_BYTES:
        raise FileError(
            f"{path} is larger than {MAX_YAML_BYTES >> 20} MiB, the limit for such a file.",
            "Check that it is the right file.",
            path=path,
        )
    return content


def read_yaml(path: PathLike) -> Any:
    """Read a YAML file in UTF-8 or UTF-16."""
    return parse_yaml(read_small_file(path), str(path))
