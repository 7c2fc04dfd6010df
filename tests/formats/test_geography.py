import numpy as np
import pytest

from semipath.errors import LimitExceeded
from semipath.formats.geography import metres, pairs_within
from semipath.limits import Limits


def test_a_degree_and_half_the_globe():
    assert metres(*np.array([[0, 90], [0, 0], [1, -90], [0, 0]])) == pytest.approx([111_195.08, 20_015_114.4])


@pytest.mark.parametrize("radius", [3, 150, 5000])
@pytest.mark.parametrize(("lat", "lon"), [(48.8, 2.3), (0, 180), (89.99, 0), (-33, -70)])
def test_pairs_within_equal_brute_force(lat, lon, radius):
    north, east = np.random.default_rng(radius).uniform(-1, 1, (2, 200)) * radius / 30_000
    lats, lons = np.minimum(lat + north, 90), (lon + east + 180) % 360 - 180
    lats[0] = np.nan
    near = (metres(lats[:, None], lons[:, None], lats, lons) <= radius) & ~np.eye(200, dtype=bool)
    assert near.any()
    assert np.array_equal(pairs_within(lats, lons, radius, Limits()), near.nonzero())


def test_too_many_pairs_are_refused():
    with pytest.raises(LimitExceeded, match="smaller radius"):
        pairs_within(np.zeros(50_000), np.zeros(50_000), 100, Limits())
