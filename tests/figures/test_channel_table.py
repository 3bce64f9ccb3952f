"""The model of a busy channel against the published figures, on a shorter run than the manual's."""

import pytest

from figures.tables.channel import ROADS, delivered


@pytest.mark.parametrize("road", ROADS, ids=lambda road: "-".join(map(str, road[:4])))
def test_one_model_delivers_the_published_share_at_each_distance(road):
    assert delivered(road, 15.0) == pytest.approx(road.published, abs=0.1)
