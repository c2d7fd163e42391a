from itertools import pairwise

import pytest

from ground.world import land_rings


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "is_land"),
    [
        (-7.3, 110.0, True),  # Java
        (-5.0, 111.0, False),  # the Java Sea
        (42.0, 50.5, False),  # the Caspian, a hole
        (67.0, -178.0, True),  # Chukotka, beyond 180 deg
        (67.0, 0.0, False),  # where an uncut Eurasia would leave a band
        (-88.0, 10.0, True),  # Antarctica
    ],
)
def test_land_is_where_it_should_be(lat_deg, lon_deg, is_land):
    crossings = sum(
        (y0 > lat_deg) != (y1 > lat_deg) and lon_deg < x0 + (x1 - x0) * (lat_deg - y0) / (y1 - y0)
        for ring in land_rings()
        for (x0, y0), (x1, y1) in pairwise(ring)
    )
    assert crossings % 2 == is_land
