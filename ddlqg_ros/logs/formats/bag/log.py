"""The signals of a bag."""

from array import array
from collections import Counter
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ddlqg_ros.errors import DdlqgError, LogError, SignalError, suggest
from ddlqg_ros.logs.formats.bag.cdr import MISMATCH, UnsupportedError
from ddlqg_ros.logs.formats.bag.files import open_storage, reporting_damage, storage_files
from ddlqg_ros.logs.formats.bag.message_types import (
    DECODING_ERRORS,
    OTHER_WAYS_IN,
    Decoder,
    decoder_for,
)
from ddlqg_ros.logs.formats.bag.storage import Channel, Storage
from ddlqg_ros.logs.formats.compression import DECOMPRESSION_ERRORS, ZSTD_MAGIC, inflate
from ddlqg_ros.logs.limits import MAX_MESSAGES
from ddlqg_ros.logs.options import ReadOptions
from ddlqg_ros.logs.source import NANOSECONDS, Column, Log, Records, Stream
from ddlqg_ros.logs.survey import TopicSurvey, may_hold_signals
from ddlqg_ros.signals.field import Field, parse_field
from ddlqg_ros.signals.message import FieldReader

_MATCH_THE_TYPE = (
    "Record again with the publisher's version of the message sourced. If the bag holds no "
    "definitions, source that version and try again."
)


def open_log(path: Path, _: ReadOptions, stack: ExitStack) -> "Bag":
    """Open a bag's folder or one of its files. ``stack`` releases them."""
    notes: list[str] = []
    files = storage_files(path, notes)
    if len(files) > 1 and files[-1].stat().st_size == 0:  # killed as it began a new file
        files.pop()
    return Bag(path, {file: open_storage(file, stack) for file in files}, notes)


class Bag(Log):
    """An open bag."""

    def __init__(self, path: Path, storages: dict[Path, Storage], notes: list[str]) -> None:
        super().__init__(path, f"{next(iter(storages.values())).format} bag", notes)
        self._storages = storages
        channels = [channel for file in storages.values() for channel in file.channels.values()]
        self.types = {channel.topic: channel.message_type for channel in channels}
        self._decoders: dict[Channel, Decoder] = {}
        self._problems: dict[str, LogError] = {}

    def messages(self, topics: Collection[str]) -> Generator[tuple[str, int, Any], None, None]:
        """Yield the topic, the stamp and the decoded message for each message of these topics.

        A message that cannot be decoded is left out, with a note.
        """
        lost: Counter[str] = Counter()
        for file, storage in self._storages.items():
            routes = {
                number: (channel.topic, self._decoder(channel))
                for number, channel in storage.channels.items()
                if channel.topic in topics
            }
            with self._reading(file):
                for number, stamp, data in storage.messages(routes):
                    topic, decode = routes[number]
                    try:
                        message = decode(data)
                    except DECODING_ERRORS as error:
                        message = self._recover(topic, decode, data, error)
                    if message is None:
                        lost[topic] += 1
                    else:
                        yield topic, stamp, message
        for topic, count in lost.items():
            self._note(f"{count} messages do not match their type on {topic}, and count as lost.")

    def read(self, fields: Sequence[str]) -> Records:
        """Read these fields. No other topic is decoded."""
        tracks: dict[str, _Track] = {}
        for text in fields:
            field = self._resolve(text)
            tracks.setdefault(field.topic, _Track()).add(text, field)
        stamps = array("q")
        for row, (topic, stamp, message) in enumerate(self.messages(tracks)):
            stamps.append(stamp)
            tracks[topic].take(row, message)
            if row == MAX_MESSAGES:
                raise LogError(
                    f"These topics hold more than {MAX_MESSAGES:,} messages, the limit.",
                    "Cut the part that you need out of the bag.",
                )
        columns = {}
        for topic, track in tracks.items():
            for text, column in track.columns():
                if len(column.rows) == 0:
                    raise self._never_held(text, topic, len(track.rows))
                columns[text] = column
        return Records(np.frombuffer(stamps, dtype=np.int64), columns)

    def survey(self, topics: Collection[str] | None = None) -> list[Stream]:
        """Describe each topic. Signals and their ranges come from a sample of its messages."""
        surveys = {
            name: TopicSurvey(name) for name in self.types if topics is None or name in topics
        }
        readable = set()
        for file, storage in self._storages.items():
            channels = {n: c for n, c in storage.channels.items() if c.topic in surveys}
            with self._reading(file):
                for number, stamp, data in storage.messages(channels):
                    survey = surveys[channels[number].topic]
                    survey.stamps.append(stamp)
                    is_wanted = survey.is_due() and may_hold_signals(channels[number].message_type)
                    if is_wanted and (message := self._sample(channels[number], data)) is not None:
                        survey.take(message)
                        readable.add(survey.topic)
        for name in (surveys.keys() & self._problems.keys()) - readable:
            surveys[name].problem = str(self._problems[name])
        return [surveys[name].stream(self.types[name]) for name in sorted(surveys)]

    @contextmanager
    def _reading(self, file: Path) -> Iterator[None]:
        with reporting_damage(file):
            yield
        if self._storages[file].cut_off:
            self._note(f"{file.name} was cut off; it is read up to its last whole record.")

    def _sample(self, channel: Channel, data: bytes) -> Any:
        decode = self._decoder(channel)
        try:
            return decode(data)
        except DECODING_ERRORS as error:
            return self._recover(channel.topic, decode, data, error)

    def _recover(self, topic: str, decode: Decoder, data: bytes, error: Exception) -> Any:
        """Decode a message that was compressed by itself. Else keep the cause, and return None."""
        if data[:4] == ZSTD_MAGIC:
            try:
                return decode(inflate(data, "zstd"))
            except (*DECODING_ERRORS, *DECOMPRESSION_ERRORS) as inner:
                error = inner
        reason = error if isinstance(error, UnsupportedError) else MISMATCH
        remedy = OTHER_WAYS_IN if isinstance(error, UnsupportedError) else _MATCH_THE_TYPE
        cause = f"The messages on {topic} cannot be decoded: {reason}."
        self._problems.setdefault(topic, LogError(cause, remedy, topic=topic))
        return None

    def _decoder(self, channel: Channel) -> Decoder:
        """Return a channel's decoder. Without one, its messages are lost, and no others."""
        if channel not in self._decoders:
            topic, message_type, definition, encoding = channel
            try:
                self._decoders[channel] = decoder_for(message_type, definition, encoding)
            except LogError as error:
                self._problems[topic] = error
                self._decoders[channel] = lambda _: None
        return self._decoders[channel]

    def _resolve(self, text: str) -> Field:
        if ":" not in text:
            remedy = self._nearest(text, None)
            raise SignalError(f"{text!r} is no signal of the bag {self.path}.", remedy, field=text)
        field = parse_field(text)
        topic = self.topic_named(field.topic)
        if topic is None and not self.types and any(s.cut_off for s in self._storages.values()):
            raise LogError(f"{self.path} was cut off before its first message.", "Copy it again.")
        if topic is None:
            remedy = suggest(field.topic, self.types) if self.types else "The bag is empty."
            raise SignalError(
                f"The bag {self.path} has no topic {field.topic!r}.", remedy, topic=field.topic
            )
        return Field(topic, field.steps)

    def _never_held(self, text: str, topic: str, count: int) -> DdlqgError:
        if count == 0 and topic in self._problems:
            return self._problems[topic]
        if count == 0:
            return SignalError(
                f"The bag holds no readable message on {topic}.",
                "Check that the topic was published while you recorded, with a matching QoS.",
                topic=topic,
            )
        return SignalError(
            f"None of the {count} messages on {topic} holds {text!r}.",
            self._nearest(text, [topic]),
            field=text,
        )

    def _nearest(self, text: str, topics: Collection[str] | None) -> str:
        known = [name for stream in self.survey(topics) for name in stream.ranges]
        return suggest(text, known) if known else "Run 'ddlqg inspect' to see what the bag holds."

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


class _Track:
    """Collects the fields of one topic."""

    def __init__(self) -> None:
        self.rows = array("q")
        self._headers = array("q")
        self._is_stamped = True
        self._fields: dict[str, tuple[FieldReader, array[float], array[int]]] = {}

    def add(self, text: str, field: Field) -> None:
        self._fields[text] = (FieldReader(field), array("d"), array("q"))

    def take(self, row: int, message: Any) -> None:
        for reader, values, absent in self._fields.values():
            value = reader.read(message)
            if value is None:
                absent.append(len(self.rows))
            else:
                values.append(value)
        self.rows.append(row)
        if self._is_stamped:
            try:
                stamp = message.header.stamp
                self._headers.append(stamp.sec * NANOSECONDS + stamp.nanosec)
            except AttributeError:
                self._is_stamped = False

    def columns(self) -> Iterator[tuple[str, Column]]:
        rows, headers = (np.frombuffer(a, dtype=np.int64) for a in (self.rows, self._headers))
        for text, (_, values, absent) in self._fields.items():
            held = np.delete(np.arange(len(rows)), absent) if absent else slice(None)
            stamps = headers[held] if self._is_stamped else None
            yield text, Column(rows[held], np.frombuffer(values), stamps)
