from pathlib import Path

import pytest

serialization = pytest.importorskip("rclpy.serialization")
msg = pytest.importorskip("cav_msgs.msg")

DEFINITIONS = sorted(Path(__file__).parents[1].glob("msg/*.msg"))


@pytest.mark.parametrize("file", DEFINITIONS, ids=lambda file: file.stem)
def test_a_message_is_built_from_its_definition_and_survives_the_wire(file):
    lines = (line.partition("#")[0].split() for line in file.read_text("utf-8").splitlines())
    fields = [words[1] for words in lines if words and "=" not in "".join(words[1:3])]
    kind = getattr(msg, file.stem)
    assert list(kind.get_fields_and_field_types()) == fields
    assert serialization.deserialize_message(serialization.serialize_message(kind()), kind) == kind()
