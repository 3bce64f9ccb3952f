"""A vehicle list as people keep it gives the same vehicles as the clean one, and a doubtful one is refused."""

from pathlib import Path

import pytest

from cav_core.errors import InputError
from merge_world.prepare import prepare

HEADER = "id,route,s,speed,max_accel,notes\n"
ROWS = "a,main,62.5,15,,first\nb,ramp,60,19,3,second\n"
SAME = {
    "routes in other letter case": HEADER + ROWS.replace("main", "Main").replace("ramp", "RAMP"),
    "units": HEADER + ",,m,m/s,m/s²,\n" + ROWS,
    "units in brackets": HEADER + "[-],[-],[m],[m/s],[m/s^2],free text\n" + ROWS,
    "units in words": HEADER + "Unit,text,(metres),in m/s,m/s2\n" + ROWS,
    "only dashes for units": HEADER + "-,-,-,-,-,-\n" + ROWS,
    "units between semicolons": (HEADER + ",,m,m/s,,\n" + ROWS).replace(",", ";").replace(".", ","),
    "a note on several lines": HEADER + ROWS.replace("first", '"says ""go"",\n\nthen stops, 3, 4"'),
    "such a note from Windows": (HEADER + ROWS.replace("second", '"one\ntwo"')).replace("\n", "\r\n"),
    "such a note first": 'notes,id,route,s,speed,max_accel\n"one\ntwo",a,main,62.5,15,\n,b,ramp,60,19,3\n',
}
REFUSED = {
    "line 2: the column speed is in km/h": HEADER + ",,m,km/h,,\n" + ROWS,
    "line 2: a quotation mark is not closed": HEADER + ROWS.replace("first", '"first'),
    "a quotation mark is not closed": HEADER + ROWS.replace("first", '"first').replace("second", 'second"'),
    "line 3: a quotation mark": HEADER + ROWS.replace("b,", '"b\nc",'),
    "line 4: .*speed": HEADER + ROWS.replace("first", '"one\ntwo"').replace("19", "fast"),
    "stands under no column": HEADER + ",,,,,,a,main,5,5\n" + ROWS,
    "has route 'mainn'": HEADER + ROWS.replace("main", "mainn"),
}


def read(text, *overrides):
    Path("v.csv").write_bytes(text.encode())
    return prepare("ramp", ["vehicles=v.csv", *overrides])


@pytest.mark.parametrize("form", SAME)
def test_it_gives_the_same_scenario_as_the_clean_list(form):
    assert read(SAME[form]) == read(HEADER + ROWS)


@pytest.mark.parametrize("cause", REFUSED)
def test_a_doubtful_list_is_refused(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


def test_routes_that_differ_only_in_letter_case_must_be_named_exactly():
    routes = "road.routes=[{name: up, points: [[0, 0, 4], [200, 0, 4]]}, {name: UP, points: [[0, 9, 4], [200, 9, 4]]}]"
    assert [start.route for start in read(HEADER + "a,UP,9,5\nb,up,9,5\n", routes).vehicles] == ["UP", "up"]
    with pytest.raises(InputError, match="has route 'Up'; allowed: up, UP"):
        read(HEADER + "a,Up,9,5\n", routes)
