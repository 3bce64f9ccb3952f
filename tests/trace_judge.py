"""Judges a run's folder from its trace and its road. It shares no code with the product."""

import csv
import json
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import numpy as np
import shapely

OVER_THE_EDGE = 0.05  # m
HARDEST = 10.0  # m/s²
SIZE = ("x", "y", "heading", "speed", "length", "width")


def corners(row):
    """(4, 2), going round the body."""
    cos, sin = np.cos(row["heading"]), np.sin(row["heading"])
    along, across = row["length"] / 2 * np.array([cos, sin]), row["width"] / 2 * np.array([-sin, cos])
    return np.array([row["x"], row["y"]]) + np.array([along + across, across - along, -along - across, along - across])


def touch(first, second):
    """Two rectangles are apart only if their shadows on one of their sides are."""
    if np.hypot(first["x"] - second["x"], first["y"] - second["y"]) > first["length"] + second["length"]:
        return False
    a, b = corners(first), corners(second)
    sides = [a[1] - a[0], a[2] - a[1], b[1] - b[0], b[2] - b[1]]
    return all((a @ side).max() >= (b @ side).min() and (b @ side).max() >= (a @ side).min() for side in sides)


def faults_in(folder):
    """A sentence on each contact of an automated vehicle, each body off the road, and each impossible step."""
    by_time, latest, found = defaultdict(list), {}, []
    with Path(folder, "trace.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            by_time[float(row["time"])].append(row | {key: float(row[key]) for key in SIZE})
    features = json.loads(Path(folder, "road.geojson").read_text())["features"]
    paved = [shapely.geometry.shape(each["geometry"]) for each in features if each["properties"]["kind"] == "drivable"]
    road = shapely.union_all(paved).buffer(OVER_THE_EDGE)
    shapely.prepare(road)
    for time, rows in sorted(by_time.items()):
        for first, second in combinations(rows, 2):
            if {first["driver"], second["driver"]} & {"cav", "external"} and touch(first, second):
                found.append(f"{first['vehicle']} touches {second['vehicle']} at {time} s")
        for row in (row for row in rows if row["driver"] != "recorded"):
            if not shapely.intersects_xy(road, corners(row)).all():
                found.append(f"{row['vehicle']} is off the road at {time} s")
            then, speed = latest.get(row["vehicle"], (time, row["speed"]))
            if abs(row["speed"] - speed) > HARDEST * (time - then):
                found.append(f"{row['vehicle']} changes its speed faster than a car can at {time} s")
            latest[row["vehicle"]] = time, row["speed"]
    return found
