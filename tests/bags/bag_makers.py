"""Reads and rewrites bags with none of the project's code."""

import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import yaml
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

SAMPLES = Path(__file__).absolute().parent / "samples"
SAMPLE = SAMPLES / "bag_v1"
# As the world wrote it in the run that the sample is of, and with the column that has been added since.
HEADER, *ROWS = (SAMPLES / "bag_v1_trace.csv").read_text().splitlines()
TRACE = f"{HEADER},lane\n" + "".join(f"{row},0\n" for row in ROWS)
INFORMATION = "rosbag2_bagfile_information"


def decoded(bag):
    """Every message by topic, as mcap-ros2-support reads it."""
    found = defaultdict(list)
    with next(Path(bag).glob("*.mcap")).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            found[channel.topic].append(message)
    return dict(found)


def rewrite(source, target, storage="MCAP", compression="NONE", keep=None, change=None, repeats=1):
    """``keep(topic, number)`` chooses among the messages. ``change`` has ``function(message, repeat)`` by topic."""
    writer = Writer(Path(target), version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with AnyReader([Path(source)]) as reader, writer:
        store, connections, messages = reader.typestore, {}, list(reader.messages())
        for repeat in range(repeats):
            for number, (old, time, data) in enumerate(messages):
                if keep and not keep(old.topic, number):
                    continue
                if old.topic not in connections:
                    connections[old.topic] = writer.add_connection(old.topic, old.msgtype, typestore=store)
                if old.topic in (change or {}):
                    message = store.deserialize_cdr(data, old.msgtype)
                    change[old.topic](message, repeat)
                    data = store.serialize_cdr(message, old.msgtype)
                writer.write(connections[old.topic], time + repeat * reader.duration, data)
    return Path(target)


def split(source, target, parts, **how):
    """As `ros2 bag record --max-bag-size` does."""
    with AnyReader([Path(source)]) as reader:
        count = reader.message_count
    target, names = Path(target), []
    target.mkdir()
    for part in range(parts):
        folder = rewrite(source, f"{target}_{part}", keep=lambda _, n, part=part: n * parts // count == part, **how)
        metadata = yaml.safe_load((folder / "metadata.yaml").read_text())
        names += metadata[INFORMATION]["relative_file_paths"]
        (folder / names[-1]).rename(target / names[-1])
    metadata[INFORMATION]["relative_file_paths"] = names
    (target / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return target


def as_on_humble(source, target):
    """sqlite3, with no message definitions."""
    bag = rewrite(source, target, "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    return bag


def without_metadata(bag):
    (bag / "metadata.yaml").unlink()
    return bag
