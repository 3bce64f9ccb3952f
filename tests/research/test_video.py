"""cav-merge video, decoded again."""

from pathlib import Path

import numpy as np
import pytest

from cav_core.road import road_of
from cav_tools import api
from cav_tools.report.stage import Stage
from cav_tools.steps import read_steps

av, Image = pytest.importorskip("av"), pytest.importorskip("PIL.Image")
PX_PER_M = 1280 / 260


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = {"vehicles": [{"id": "a", "route": "main", "s": 100, "speed": 22.2}], "duration": 1}
    return api.run(api.load("ramp", settings), tmp_path_factory.mktemp("run")).folder


def places(path):
    """The x of the blue car in each frame, in px."""
    with av.open(str(path)) as film:
        frames = [frame.to_ndarray(format="rgb24")[:200].astype(int) for frame in film.decode(video=0)]
    return np.array([np.nonzero(frame[..., 2] - frame[..., 0] > 100)[1].mean() for frame in frames])


@pytest.mark.parametrize("name", ["film.gif", "folder/film.MP4"])
def test_the_car_moves_as_in_the_trace(name, run, invoke):
    assert invoke("video", run, "--out", name).exit_code == 0
    assert places(name) == pytest.approx(640 + PX_PER_M * (100 - 130 + 22.2 * np.arange(21) / 20), abs=2)


def test_a_part_of_the_run_is_filmed_at_another_speed_and_a_car_is_followed(run, invoke):
    invoke("video", run, "--out", "a.gif", "--from", 0.2, "--to", 0.6, "--speed", 2, "--follow", "a")
    assert places("a.gif") == pytest.approx([640] * 5, abs=3)
    with Image.open("a.gif") as film:
        assert (film.info["duration"], film.info["loop"]) == (50, 0)


def test_any_merge_of_a_motorway_can_be_filmed(invoke):
    settings = {"vehicles": [{"id": "a", "route": "main", "lane": 1, "s": 1150, "speed": 30}], "duration": 0.2}
    invoke("video", api.run(api.load("motorway_small", settings)).folder, "--out", "a.gif", "--at", "ramp2")
    assert places("a.gif") == pytest.approx(640 + 1280 / 315 * 1.5 * np.arange(5), abs=2)


def test_latin_greek_and_cyrillic_letters_show(run):
    """A font draws every letter that it lacks as the same box."""
    from cav_tools.video.painter import Painter

    painter = Painter(Stage(road_of(api.load("ramp"))), [("cav", "main")], None, None)
    row, letters = next(read_steps(run / "trace.csv")).rows()[0], "üßłğΩλЖяї\U0010fffd"
    frames = {painter.frame(0, [row._replace(vehicle=f"M{letter}ller")]).tobytes() for letter in letters}
    assert len(frames) == len(letters)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--out", "a.avi"], ".gif or .mp4"),
        (["--out", "mine.gif"], "--force"),
        (["--out", "a.gif", "--follow", "b"], "no vehicle 'b'"),
        (["--out", "a.gif", "--at", "main"], "allowed: 'ramp'"),
        (["--out", "a.gif", "--from", 5], "from 0 to 1 s"),
        (["--out", "a.gif", "--speed", "nan"], "--speed"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(words, cause, run, invoke):
    Path("mine.gif").write_text("mine")
    result = invoke("video", run, *words)
    assert result.exit_code == 2 and cause in result.output
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
