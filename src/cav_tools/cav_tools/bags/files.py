"""One file of a bag, in MCAP or sqlite3, read as a stream.

rosbags refuses an MCAP file that has no end and does not see sqlite3's write-ahead log. Both are what a recorder
leaves when it is killed, so the formats' own libraries read them here.
"""

from __future__ import annotations

import os
import sqlite3
import struct
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from mcap import records
from mcap.stream_reader import StreamReader

MCAP_MAGIC, SQLITE_MAGIC = b"\x89MCAP0\r\n", b"SQLite format 3\0"
MAX_RECORD = 2**30  # bytes
_ENDING = struct.Struct("<BQQQI8s")  # the footer's opcode, length, two offsets and CRC, then the magic


class Schema(NamedTuple):
    kind: str
    definition: str  # as in a .msg file with all that it uses; empty if the bag has none in that form


class Message(NamedTuple):
    topic: str
    time: int  # ns, when it was recorded
    data: bytes


class McapFile:
    def __init__(self, path: Path) -> None:
        self._path, self._size, self._summary, magic = path, path.stat().st_size, 0, b""
        if self._size >= _ENDING.size:
            with path.open("rb") as file:
                file.seek(-_ENDING.size, os.SEEK_END)
                _, _, self._summary, _, _, magic = _ENDING.unpack(file.read())
        self.whole = magic == MCAP_MAGIC

    def topics(self) -> dict[str, Schema]:
        return (self._topics(self._summary) if self.whole and self._summary else {}) or self._topics(0)

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        channels: dict[int, str] = {}
        for record in self._records(0):
            if isinstance(record, records.Message):
                if (topic := channels[record.channel_id]) in topics:
                    yield Message(topic, record.log_time, record.data)
            elif isinstance(record, records.Channel):
                channels[record.id] = record.topic
            elif isinstance(record, records.DataEnd):
                return

    def _topics(self, offset: int) -> dict[str, Schema]:
        schemas, channels = {}, {}
        for record in self._records(offset):
            if isinstance(record, records.Schema):
                schemas[record.id] = Schema(record.name, record.data.decode() if record.encoding == "ros2msg" else "")
            elif isinstance(record, records.Channel):
                channels[record.topic] = record.schema_id
        return {topic: schemas[number] for topic, number in channels.items() if number in schemas}

    def _records(self, offset: int) -> Iterator[records.McapRecord]:
        with self._path.open("rb") as file:
            file.seek(offset)
            try:
                yield from StreamReader(file, offset > 0, validate_crcs=True, record_size_limit=MAX_RECORD).records
            except Exception:  # what half a record raises depends on where it was cut
                if self.whole or file.tell() < self._size:
                    raise


class SqliteFile:
    whole = True  # or sqlite3 refuses it

    def __init__(self, path: Path) -> None:
        # A database that is immutable opens in a read-only folder too, but its log is ignored.
        logged = path.with_name(f"{path.name}-wal").exists()
        self._uri = f"{path.absolute().as_uri()}?{'mode=ro' if logged else 'immutable=1'}"

    def topics(self) -> dict[str, Schema]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            definitions = {}
            with suppress(sqlite3.OperationalError):  # Humble stores none
                query = "SELECT topic_type, encoded_message_definition FROM message_definitions WHERE encoding = ?"
                definitions = dict(database.execute(query, ["ros2msg"]))
            rows = database.execute("SELECT name, type FROM topics")
            return {str(name): Schema(str(kind), definitions.get(kind, "")) for name, kind in rows}

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            rows = database.execute("SELECT id, name FROM topics")
            names = {number: name for number, name in rows if name in topics}
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp, id"
            for number, time, data in database.execute(query):
                if number in names:
                    yield Message(names[number], int(time), data)
