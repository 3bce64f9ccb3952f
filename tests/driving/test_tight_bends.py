"""Trucks and cars in bends that are too tight for them to pass each other."""

import numpy as np
import pytest
import shapely

WIDTH, LIMIT, BEFORE, SHOULDER = 3.2, 14, 120, 4
TRUCK = {"length": 12, "width": 2.5}


def bend(radius, vehicles, **more):
    """Two lanes that turn by a right angle, to the left if the radius is positive."""
    step = 3
    turns = np.r_[np.zeros(BEFORE // step), np.full(round(np.pi / 2 * abs(radius) / step), step / radius), np.zeros(25)]
    points = np.cumsum(step * np.exp(1j * turns.cumsum()))
    line = shapely.LineString(np.c_[points.real, points.imag])
    paved = line.offset_curve(WIDTH / 2).buffer(WIDTH + SHOULDER, cap_style="flat").simplify(0.02)
    route = {"name": "main", "lanes": 2, "points": [[x, y, WIDTH] for x, y in line.coords]} | more
    road = {"road.routes": [route], "road.speed_limit": LIMIT, "road.paved": [list(paved.exterior.coords)]}
    return road | {"vehicles": vehicles, "traffic": {}, "duration": None}


def vehicle(name, lane, s, **more):
    return {"id": name, "route": "main", "lane": lane, "s": s, "speed": LIMIT, "cruise": LIMIT} | more


@pytest.mark.parametrize(("truck", "cars"), [("cav", "cav"), ("human", "cav"), ("cav", "human")])
@pytest.mark.parametrize("radius", [-15, -30, 25])
def test_cars_get_out_from_beside_a_truck_before_the_bend(drive, radius, truck, cars):
    beside = [vehicle(f"c{k}", 1, s, driver=cars) for k, s in enumerate((62, 38, 14))]
    run = drive("motorway", bend(radius, [vehicle("truck", 0, 40, driver=truck, **TRUCK), *beside]))
    assert run.summary["finished"] == 4 and run.summary["min_gap_m"] > 0.8
    assert run.table("truck")["speed"].min() > 1


def test_cars_wait_behind_a_truck_that_stands_in_the_bend_with_its_nose_in_their_lane(drive):
    stop = {"events": [{"time": 5.5, "vehicle": "truck", "do": "brake", "accel": -2}], "duration": 25, "v2x.range": 0}
    vehicles = [vehicle("truck", 0, 70, **TRUCK), vehicle("car", 1, 10)]
    run = drive("motorway", bend(-20, vehicles) | stop)
    truck, car = run.table("truck"), run.table("car")
    assert BEFORE < truck["s"][-1] < BEFORE + 30 and car["s"][-1] < truck["s"][-1] and car["speed"][-1] < 0.1


@pytest.mark.parametrize("radius", [-30, 30])
def test_two_cars_take_the_same_bend_abreast(drive, radius):
    run = drive("motorway", bend(radius, [vehicle("a", 0, 40), vehicle("b", 1, 38)]) | {"duration": 13})
    a, b = run.table("a"), run.table("b")
    in_bend = np.flatnonzero(a["s"] > BEFORE + 5)[0]
    assert abs(a["s"][in_bend] - b["s"][in_bend]) < 4.5


@pytest.mark.parametrize("driver", ["cav", "human"])
@pytest.mark.parametrize("end", [BEFORE, BEFORE + 10, BEFORE + 35])
def test_a_truck_and_a_car_whose_lane_ends_at_the_bend_do_not_wait_for_each_other(drive, end, driver):
    trucks = [vehicle(f"t{k}", 0, 70 - 28 * k, driver=own, **TRUCK) for k, own in enumerate(("human", "human", "cav"))]
    cars = [vehicle(f"c{k}", 1, 72 - 22 * k, driver=driver) for k in range(3)]
    run = drive("motorway", bend(-30, trucks + cars, spans=[{"lane": 1, "end": end}]))
    assert run.summary["finished"] == 6
