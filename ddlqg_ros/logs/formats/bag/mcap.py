"""The MCAP storage of rosbag2.

The mcap library reads the summary, and the chunks, schemas and channels. Its message iterator, like
that of rosbags, expands chunks without a limit and refuses a file that was cut off, and it builds
an object for every message, wanted or not. So the step from record to record is taken here.
"""

import io
import struct
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader

from ddlqg_ros.logs.formats.bag.storage import Channel
from ddlqg_ros.logs.formats.compression import (
    DECOMPRESSION_ERRORS,
    check_expansion,
    expansion_limit,
    inflate,
)
from ddlqg_ros.logs.limits import MAX_CHUNK_BYTES

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")  # operation, length
_CHUNK_HEAD = struct.Struct("<28xI")  # the length of its compression's name
_MESSAGE_HEAD = struct.Struct("<H4xq8x")  # channel, log time


class McapStorage:
    """A ``.mcap`` file: chunked or not, with or without its summary, whole or cut off."""

    format = "MCAP"

    def __init__(self, path: Path) -> None:
        self.channels: dict[int, Channel] = {}
        self.cut_off = False
        self._schemas: dict[int, records.Schema] = {}
        self._channels_in_chunk: dict[int, set[int]] = {}
        self._size = path.stat().st_size
        self._limit = expansion_limit(path)
        with ExitStack() as stack:
            self._file = stack.enter_context(path.open("rb"))
            if not self._read_summary():
                self._channels_in_chunk.clear()  # Any chunk may declare a channel.
                list(self.messages((), declaring=True))
            self.close = stack.pop_all().close

    def messages(
        self, wanted: Collection[int], declaring: bool = False
    ) -> Iterator[tuple[int, int, bytes]]:
        """Yield the channel, the stamp and the bytes of these channels' messages, as written.

        With ``declaring``, the channels that are met on the way are added to ``channels``.
        """
        expanded, end = 0, len(MAGIC)
        while (position := self._file.seek(end)) + _RECORD.size <= self._size:
            head = self._file.read(_RECORD.size)
            operation, length = _RECORD.unpack(head)
            end += _RECORD.size + length
            if operation == Opcode.CHUNK and end > self._size:
                yield from self._walk(_remains(self._file.read()), wanted, declaring)
            if operation == 0 or end > self._size:
                break
            if operation in (Opcode.DATA_END, Opcode.FOOTER):
                return
            held = self._channels_in_chunk.get(position)
            if operation == Opcode.CHUNK and not (held and held.isdisjoint(wanted)):
                block = _expand(records.Chunk.read(_stream(self._file.read(length))))
                expanded += len(block)
                check_expansion(expanded, self._limit, "The bag")
                yield from self._walk(block, wanted, declaring)
            elif operation in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
                yield from self._walk(head + self._file.read(length), wanted, declaring)
        self.cut_off = True

    def _walk(
        self, block: bytes, wanted: Collection[int], declaring: bool
    ) -> Iterator[tuple[int, int, bytes]]:
        end, message = 0, Opcode.MESSAGE.value
        while end < len(block):
            operation, length = _RECORD.unpack_from(block, end)
            start = end + _RECORD.size
            end = start + length
            if operation == message:
                channel, stamp = _MESSAGE_HEAD.unpack_from(block, start)
                if channel in wanted:
                    yield channel, stamp, block[start + _MESSAGE_HEAD.size : end]
            elif operation == 0:
                raise ValueError("a chunk holds something that is no record")
            elif declaring and operation == Opcode.SCHEMA:
                schema = records.Schema.read(_stream(block[start:end]))
                self._schemas[schema.id] = schema
            elif declaring and operation == Opcode.CHANNEL:
                self._declare(records.Channel.read(_stream(block[start:end])))

    def _read_summary(self) -> bool:
        """Read the summary, and tell whether it declares every channel: each part is optional."""
        try:
            summary = SeekingReader(self._file, record_size_limit=self._size).get_summary()
        except (McapError, struct.error, ValueError, OSError, OverflowError, MemoryError):
            return False
        if summary is None:
            return False
        self._schemas = summary.schemas
        for channel in summary.channels.values():
            self._declare(channel)
        for index in summary.chunk_indexes:
            self._channels_in_chunk[index.chunk_start_offset] = set(index.message_index_offsets)
        return (
            len(self.channels) >= max(1, getattr(summary.statistics, "channel_count", 0))
            and all(held <= self.channels.keys() for held in self._channels_in_chunk.values())
            and all(c.message_type or c.encoding != "cdr" for c in self.channels.values())
        )

    def _declare(self, channel: records.Channel) -> None:
        schema = self._schemas.get(channel.schema_id)
        kind, text = (schema.name, schema.data.decode(errors="replace")) if schema else ("", "")
        self.channels[channel.id] = Channel.of(channel.topic, kind, text, channel.message_encoding)


def _stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))


def _remains(chunk: bytes) -> bytes:
    """Return the whole records of a chunk that was cut off."""
    end, block = 0, b""
    with suppress(struct.error, UnicodeError, *DECOMPRESSION_ERRORS):
        (length,) = _CHUNK_HEAD.unpack_from(chunk)
        named = _CHUNK_HEAD.size + length
        method, data = chunk[_CHUNK_HEAD.size : named].decode(), chunk[named + 8 :]
        block = inflate(data, method, is_cut=True) if method and data else data
        while True:
            operation, length = _RECORD.unpack_from(block, end)
            if operation == 0 or end + _RECORD.size + length > len(block):
                break
            end += _RECORD.size + length
    return block[:end]


def _expand(chunk: records.Chunk) -> bytes:
    block, checksum = chunk.data, chunk.uncompressed_crc
    if chunk.compression:
        check_expansion(chunk.uncompressed_size, MAX_CHUNK_BYTES, "One block of the bag")
        block = inflate(block, chunk.compression)
    if len(block) != chunk.uncompressed_size or (checksum and zlib.crc32(block) != checksum):
        raise ValueError("a chunk fails its checksum")
    return block
