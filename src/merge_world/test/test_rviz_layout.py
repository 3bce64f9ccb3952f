import cmath
import json

import numpy as np
import pytest
import yaml

from cav_core.road import road_of
from merge_world.prepare import prepare
from merge_world.ros import scene
from merge_world.ros.rviz import CANVAS, layout_for


def in_utm():
    routes = json.loads(prepare("ramp").road.model_dump_json())["routes"]
    for route in routes:
        moved = [(complex(x, y) * cmath.rect(1, 2.4) + 690_123 + 5_300_456j, width) for x, y, width in route["points"]]
        route["points"] = [(point.real, point.imag, width) for point, width in moved]
    return prepare("ramp", [f"road.routes={json.dumps(routes)}"])


@pytest.mark.parametrize("source", ["ramp", "f1tenth", "flow", "crossroads", "t_junction", "utm"])
def test_every_vehicle_and_the_merge_are_in_view_at_the_start(source):
    scenario = in_utm() if source == "utm" else prepare(source)
    road, layout = road_of(scenario), yaml.safe_load(layout_for(scenario))["Visualization Manager"]
    view, frame = layout["Views"]["Current"], layout["Global Options"]["Fixed Frame"]
    assert frame == ("scene" if source == "utm" else "map") and abs(view["Y"]) < 1000
    places = [road.routes[start.route].lane.pose(start.s)[0] for start in scenario.vehicles]
    for merge in filter(None, (route.merge for route in road.routes.values())):
        places += [merge.target.pose(s)[0] for s in (merge.start, merge.end)]
    centre = scene.origin_of(road) + complex(view["X"], view["Y"])
    pixels = (np.array(places) - centre) * cmath.rect(view["Scale"], -view["Angle"])
    assert np.abs(pixels.real).max() < CANVAS[0] / 2 and np.abs(pixels.imag).max() < CANVAS[1] / 2
    assert np.ptp(pixels.real) > CANVAS[0] / 10


def test_on_several_lanes_the_view_follows_a_vehicle_and_each_merge_has_a_saved_one():
    views = yaml.safe_load(layout_for(prepare("motorway_small")))["Visualization Manager"]["Views"]
    assert views["Current"]["Target Frame"] == "cav1/base_link" and views["Current"]["Scale"] > 3
    centres = {view["Name"]: round(view["X"]) for view in views["Saved"]}
    assert centres == {"Follow cav1": 0, "End of ramp": 550, "End of ramp2": 1150, "Whole road": 750}
    without_vehicles = yaml.safe_load(layout_for(prepare("motorway")))["Visualization Manager"]["Views"]["Current"]
    assert (without_vehicles["Target Frame"], round(without_vehicles["X"])) == ("<Fixed Frame>", 550)
