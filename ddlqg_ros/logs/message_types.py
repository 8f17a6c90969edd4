"""Message definitions: those in a bag, the standard ones, and those of the sourced workspace."""

import os
import re
import struct
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from ddlqg_ros.errors import LogError

Decoder = Callable[[bytes], Any]

# What a decoder raises for bytes that are no message of its type.
DECODING_ERRORS = (SerdeError, struct.error, ValueError, KeyError, IndexError, AssertionError)

_UNUSABLE = (TypesysError, KeyError, ValueError, AssertionError, RecursionError, OSError)

# Fast DDS overestimates the size of a message with empty arrays, and sends the surplus along.
_MAX_SLACK = 32
_IDL_SEPARATOR = "=" * 80 + "\nIDL: "


def full_type_name(name: str) -> str:
    """Turn ``std_msgs/Float64``, as old bags have it, into ``std_msgs/msg/Float64``."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def definition_of(message_type: str) -> tuple[str, str]:
    """Return the definition and the hash that a bag stores for a type; empty if it is unknown."""
    try:
        store = _store_for(message_type, "")
    except _UNUSABLE:
        return "", ""
    return store.generate_msgdef(message_type, ros_version=2)[0], store.hash_rihs01(message_type)


def decoder_for(message_type: str, definition: str, encoding: str) -> Decoder:
    """Return the function that deserializes a type from ``cdr`` or ``ros1`` bytes."""
    if encoding not in ("cdr", "ros1"):
        raise LogError(
            f"The messages of type {message_type} are encoded as {encoding!r}.",
            "Convert the log to a ROS 2 bag, or export it as CSV.",
        )
    try:
        store = _store_for(message_type, definition)
    except _UNUSABLE:
        raise LogError(
            f"The bag holds no usable definition of the type {message_type}.",
            "Source the workspace that defines it, and try again.",
            message_type=message_type,
        ) from None
    if encoding == "ros1":
        return lambda data: store.deserialize_ros1(data, message_type)
    parse = _cdr_parser(store, message_type)
    return lambda data: parse(data)[0]


def trimmer_for(message_type: str) -> Callable[[bytes], bytes]:
    """Return a function that cuts a message's slack off, since strict readers refuse it."""
    try:
        parse = _cdr_parser(_store_for(message_type, ""), message_type)
    except _UNUSABLE:
        return bytes

    def trim(data: bytes) -> bytes:
        try:
            return bytes(data[: parse(data)[1]])
        except DECODING_ERRORS:
            return bytes(data)

    return trim


def _cdr_parser(store: Typestore, message_type: str) -> Callable[[bytes], tuple[Any, int]]:
    """Return a function from bytes to their message and the count of bytes that it takes."""
    layout = store.get_msgdef(message_type)
    by_byte_order = {b"\0\0": layout.deserialize_cdr_be, b"\0\1": layout.deserialize_cdr_le}

    def parse(data: bytes) -> tuple[Any, int]:
        message, size = by_byte_order[data[:2]](data[4:], 0, layout.cls, store)
        if not 0 <= len(data) - 4 - size <= _MAX_SLACK:
            raise ValueError("its size does not match its type")
        return message, size + 4

    return parse


@cache
def _standard_types() -> Any:
    return get_typestore(Stores.LATEST).fielddefs


def _store_for(message_type: str, definition: str) -> Typestore:
    """Build a store of one type and its parts. The bag's own definitions come first."""
    if not re.fullmatch(r"[A-Za-z]\w*/\w+/\w+", message_type, re.ASCII):
        raise KeyError(message_type)  # rosbags makes code of the name
    known = _parse(definition, message_type) if definition.strip() else {}
    needed: dict[str, Any] = {}
    waiting = [message_type]
    while waiting:
        name = waiting.pop()
        if name not in needed:
            needed[name] = known.get(name) or _installed(name) or _standard_types()[name]
            for _, (kind, detail) in needed[name][1]:
                if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                    kind, detail = detail[0]
                if kind == Nodetype.NAME:
                    waiting.append(detail)
    store = get_typestore(Stores.EMPTY)
    store.register(needed)
    return store


def _parse(definition: str, message_type: str) -> dict[str, Any]:
    if definition.startswith(_IDL_SEPARATOR):
        parts = [part.partition("\n")[2] for part in definition.split(_IDL_SEPARATOR)[1:]]
        return {name: types for part in parts for name, types in get_types_from_idl(part).items()}
    if "module " in definition and "struct " in definition and "};" in definition:
        return dict(get_types_from_idl(definition))
    return dict(get_types_from_msg(definition, message_type))


def _installed(message_type: str) -> Any:
    """Parse the ``.msg`` file of a type in the sourced workspace, if there is one."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        path = Path(prefix, "share", f"{message_type}.msg")
        if path.is_file():
            text = path.read_text(encoding="utf-8", errors="replace")
            return get_types_from_msg(text, message_type)[message_type]
    return None
