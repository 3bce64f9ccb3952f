"""The tests' own judge finds what it is there to find."""

import json
from pathlib import Path

import pytest
import shapely
from trace_judge import faults_in


def run_with(*rows):
    road = {"properties": {"kind": "drivable"}, "geometry": shapely.geometry.mapping(shapely.box(-9, -4, 99, 4))}
    Path("road.geojson").write_text(json.dumps({"features": [road]}))
    header = "time,vehicle,x,y,heading,speed,driver,length,width"
    Path("trace.csv").write_text("\n".join([header, "0,a,0,0,0,5,cav,4,2", *(f"{row},4,2" for row in rows)]))
    return faults_in(".")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("0,b,3.9,1.9,0,5,human", "a touches b"),
        ("0,b,2.9,0,1.5708,5,cav", "a touches b"),
        ("0,b,50,3.1,0,5,cav", "b is off the road"),
        ("0.1,a,0.5,0,0,3.9,cav", "faster than a car can"),
    ],
)
def test_it_names_a_fault(row, fault):
    (found,) = run_with(row)
    assert fault in found


def test_it_passes_bodies_that_only_come_near():
    assert run_with("0,b,3.1,0,1.5708,5,cav", "0,c,0,2.1,0,5,recorded", "0,d,50,3,0,5,cav") == []
