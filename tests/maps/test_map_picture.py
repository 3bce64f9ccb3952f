"""What the picture of an import shows, measured on the page."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from made_maps import WIDTH, P, lane, motorway, moved, sumo_net

pytest.importorskip("sumolib")
pytest.importorskip("matplotlib")

from matplotlib.text import Text

from cav_tools.maps.files import read_map
from cav_tools.maps.layout import lay_out
from cav_tools.maps.picture import figure_of
from cav_tools.maps.ramps import find_ramps


def drawn(lanes, title="map"):
    network = read_map(Path(sumo_net(lanes)))
    ramps = find_ramps(network)
    figure = figure_of(network, ramps, ramps[0], lay_out(network, ramps[0]), title)
    figure.canvas.draw()
    return figure


def test_an_island_is_not_paved():
    ramp = lane(0, P, lambda x: -WIDTH + 0.2 * (1 - x / P) - 20 * np.sin(np.pi * x / P) ** 2, [5])
    figure = drawn(motorway() | {4: ramp})
    scenario_axes, pixels = figure.axes[1], np.asarray(figure.canvas.buffer_rgba())
    assert len(scenario_axes.patches[0].get_path().to_polygons()) == 2
    x, y = scenario_axes.transData.transform((P / 2, -12)).astype(int)
    assert pixels[-y, x].tolist() == [255, 255, 255, 255]


def test_a_long_title_fits_and_numbers_keep_apart():
    lanes = {}
    for number in range(8):
        lanes |= moved(motorway(first=10 * number + 1), lambda z, number=number: z + 40j * number)
    figure = drawn(lanes | {99: lane(20_000, 20_100, 0)}, title="W" * 200)
    title = figure.texts[0]
    box = title.get_window_extent()
    assert box.x0 > 0 and box.x1 < figure.bbox.x1 and box.y1 < figure.bbox.y1
    assert title.get_text().count("W") == 200 and title.get_text().endswith("ends")
    numbers = figure.axes[0].texts
    assert [number.get_text() for number in numbers] == list("12345678")
    boxes = [Text.get_window_extent(number) for number in numbers]  # without the line to the ramp
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
