"""Opens a bag in any of the forms that rosbag2 writes, and names whatever is missing or damaged."""

from __future__ import annotations

import errno
import re
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml
import zstandard

from cav_core.config.scenario import load_scenario
from cav_core.config.text_file import read_text
from cav_core.errors import InputError
from cav_core.settings import Scenario
from cav_tools.bags import topics
from cav_tools.bags.definitions import ADDED, decoded, known_types, types_for
from cav_tools.bags.files import MAX_RECORD, MCAP_MAGIC, SQLITE_MAGIC, McapFile, Message, SqliteFile
from cav_tools.bags.location import METADATA, bag_at, has_metadata, storage_files

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
ROS1_MAGIC = b"#ROSBAG V"

Loader = Callable[[Path, Sequence[str]], Scenario]


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """``path`` is a bag's folder, one of its files, or the folder of a run that has a bag."""
    found = bag_at(path)
    if found is None:
        raise InputError(f"{path} is no bag: it has no {METADATA}, and no .mcap or .db3 file")
    with tempfile.TemporaryDirectory() as scratch:
        yield Bag(found, Path(scratch))


class Bag:
    def __init__(self, path: Path, scratch: Path) -> None:
        self.path, self._scratch = path, scratch
        closed = has_metadata(path)
        sources = _listed(path / METADATA) if closed else _in_order(storage_files(path)) if path.is_dir() else [path]
        self._files = {source: self._open(source, number) for number, source in enumerate(sources)}
        self._schemas = {}
        for source, file in self._files.items():
            if closed and not file.whole:
                raise InputError(f"{source} is damaged: its end is missing. Name that file itself to read the rest")
            with _reading(source):
                self._schemas.update(file.topics())
            if not file.whole:
                note(f"{source} has no end, as after a kill; reading what was written.")
        self.kinds = {topic: schema.kind for topic, schema in self._schemas.items()}  # the message type of each topic
        self._types_for = cache(types_for)

    def require(self, topic: str, purpose: str) -> None:
        if topic not in self.kinds:
            raise self._lacks(topic, purpose)

    def messages(self, wanted: Collection[str]) -> Iterator[Message]:
        """In the order of recording, and only of the first run."""
        scenario, read = None, {*wanted, topics.SCENARIO}
        for source, file in self._files.items():
            with _reading(source):
                for message in file.messages(read):
                    if message.data.startswith(ZSTD_MAGIC):  # which no CDR does
                        message = message._replace(data=_decompressed(message.data))
                    if message.topic == topics.SCENARIO:
                        text = self.decode(message).data
                        if scenario not in (None, text):
                            note(f"{self.path} goes on with another run, which is left out.")
                            return
                        scenario = text
                    if message.topic in wanted:
                        yield message

    def decode(self, message: Message) -> Any:
        """An object with the fields of rclpy's message."""
        schema = self._schemas[message.topic]
        try:
            return decoded(message.data, schema.kind, self._types_for(*schema))
        except Exception as error:  # generated code on bytes of any sort
            raise self.damaged(message.topic, error) from error

    def as_of_today(self, message: Message) -> bytes:
        """Its bytes, with the fields that its type has gained since it was recorded."""
        kind = self.kinds[message.topic]
        return bytes(known_types().serialize_cdr(self.decode(message), kind)) if kind in ADDED else message.data

    def damaged(self, topic: str, error: Exception) -> InputError:
        return InputError(f"{self.path}: a message on {topic} is damaged or of another type ({_words(error)})")

    def scenario(
        self, topic: str = topics.SCENARIO, overrides: Sequence[str] = (), load: Loader = load_scenario
    ) -> Scenario:
        message = next(self.messages([topic]), None) if topic in self.kinds else None
        if message is None:
            raise self._lacks(topic, "the scenario")
        file = self._scratch / "scenario.yaml"
        try:
            file.write_text(self.decode(message).data, encoding="utf-8")
        except (AttributeError, TypeError) as error:
            raise self.damaged(topic, error) from error
        try:
            return load(file, overrides)
        except InputError as error:
            raise InputError(str(error).replace(str(file), f"{self.path}: {topic}")) from error

    def _lacks(self, topic: str, purpose: str) -> InputError:
        return InputError(f"{self.path} lacks the topic {topic}, which holds {purpose}")

    def _open(self, source: Path, number: int) -> McapFile | SqliteFile:
        path = source
        if _beginning(path).startswith(ZSTD_MAGIC):
            path = self._scratch / str(number)
            with _reading(source), zstandard.open(source) as packed, path.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        beginning = _beginning(path)
        if beginning.startswith(SQLITE_MAGIC):
            return SqliteFile(path)
        # A recorder that is killed just after a split leaves the next file empty.
        if beginning.startswith(MCAP_MAGIC) or (number and not beginning):
            return McapFile(path)
        if beginning.startswith(ROS1_MAGIC):
            raise InputError(
                f"{source} is a ROS 1 bag, and only those of ROS 2 are read. Convert it with:\n"
                f"  rosbags-convert --src {shlex.quote(str(source))} --dst {shlex.quote(f'{source.stem}-ros2')}"
            )
        raise InputError(
            f"{source} is damaged, or no bag: it is {'neither MCAP nor sqlite3' if beginning else 'empty'}"
        )


@contextmanager
def _reading(source: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # four libraries, on bytes of any sort
        if isinstance(error, OSError) and (error.filename or error.errno == errno.ENOSPC):
            raise
        raise InputError(f"{source} is damaged ({_words(error)})") from error


def _words(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}".rstrip(": ")


def _beginning(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(SQLITE_MAGIC))


def _decompressed(data: bytes) -> bytes:
    if zstandard.frame_content_size(data) > MAX_RECORD:
        raise ValueError("a message is too large")
    return zstandard.decompress(data, MAX_RECORD)


def _listed(metadata: Path) -> list[Path]:
    """Every version of the metadata lists the files, and they tell all the rest themselves."""
    text = read_text(metadata)
    with _reading(metadata):
        try:
            names = yaml.safe_load(text)["rosbag2_bagfile_information"]["relative_file_paths"]
            files = [metadata.with_name(PureWindowsPath(name).name) for name in names]  # which splits at either slash
        except (KeyError, TypeError):
            raise InputError(f"{metadata} is damaged: it lists no files. Remove it to read those beside it") from None
    for file in files:
        if not file.is_file():
            raise InputError(f"{file} is missing, though {METADATA} lists it")
    return files


def _in_order(files: list[Path]) -> list[Path]:
    """bag_2 comes before bag_10. A file that was being compressed is still there as it was."""
    plain = (file for file in files if file.with_suffix("") not in files)
    return sorted(plain, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name))
