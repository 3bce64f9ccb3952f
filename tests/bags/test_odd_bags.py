"""Bags whose metadata says nothing, and bags of ROS 1."""

import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from bag_makers import SAMPLE, TRACE, rewrite

from cav_tools.bags.bag import open_bag


@pytest.mark.parametrize(
    "content", [b"", b"\xef\xbb\xbf\r\n# nothing\r\n---\r\n", bytes(4096)], ids=["0", "blank", "zeros"]
)
def test_a_bag_with_empty_metadata_opens_as_if_it_had_none(invoke, content):
    (rewrite(SAMPLE, "b") / "metadata.yaml").write_bytes(content)
    assert invoke("report", "b", "--out", "out").exit_code == 0
    assert Path("out/trace.csv").read_text() == TRACE


def test_metadata_that_was_cut_short_is_named_with_the_remedy(invoke):
    (rewrite(SAMPLE, "b") / "metadata.yaml").write_text("rosbag2_bagfile_information:\n")
    result = invoke("report", "b")
    assert result.exit_code == 2 and "lists no files. Remove it" in result.output


def test_the_command_for_a_ros_1_bag_converts_it(invoke):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    Path("drives").mkdir()
    store, kind = get_typestore(Stores.ROS1_NOETIC), "std_msgs/msg/String"
    with Writer("drives/day 1.bag") as writer:
        connection = writer.add_connection("/words", kind, typestore=store)
        writer.write(connection, 1, store.serialize_ros1(store.types[kind]("hello"), kind))
    for named in ("drives", "drives/day 1.bag"):
        result = invoke("report", named)
        assert result.exit_code == 2 and "is a ROS 1 bag" in result.output
    program, *words = shlex.split(result.output.splitlines()[-1])
    subprocess.run([Path(sys.executable).with_name(program), *words], check=True, timeout=60)
    with open_bag(Path(words[-1])) as bag:
        assert bag.kinds == {"/words": kind}
