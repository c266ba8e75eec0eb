"""What lenses must do on simulated travel, judged in the picture from the places that were simulated."""

import numpy as np
import pytest

from gpuflow.datasets.dataset import MemoryDataset
from gpuflow.features.lenses.layer import with_lenses
from gpuflow.features.lenses.options import LensOptions
from gpuflow.model.lens import warp
from gpuflow.render.scene import Scene
from tests import travels
from tests.features.lenses.test_placement import assert_apart
from tests.travels import BEIJING, CHINA, SEATTLE, city, moved

SIZE = (1600, 1000)
CITY_RADIUS = 3000


class Picture:
    def __init__(self, trips, cities):
        self.tracks, self.cities = travels.as_tracks(trips), np.array(cities)
        scene = with_lenses(Scene(MemoryDataset(self.tracks)), LensOptions.of({"fisheye": "auto"}))
        self.camera, self.lenses = scene.framed(SIZE).camera(SIZE), scene.lenses
        self.places = travels.fixed(self.tracks, self.cities)

    @property
    def magnifications(self):
        """How many times as wide each city is with the lenses, from the area of a square on it."""
        corners = travels.fixed(self.tracks, moved(self.cities, CITY_RADIUS * 1j ** np.arange(4)[:, None]))
        plain, shown = (
            np.abs(((each[2] - each[0]).conj() * (each[3] - each[1])).imag)
            for each in (corners, warp(corners, self.lenses))
        )
        return np.sqrt(shown / plain)

    @property
    def depths(self):
        """Where each city is shown, as a share of its lens's radius. It is over 1 outside all lenses."""
        shown = warp(self.places, self.lenses)
        return np.min([np.abs(shown - lens.centre) / lens.radius for lens in self.lenses], axis=0)

    def check(self):
        assert_apart(self.lenses)
        assert all(lens.strength >= 1.5 and lens.radius * self.camera.scale >= 24 for lens in self.lenses)
        assert ((self.depths < 0.82) | (self.depths > 1)).all(), "no city is squeezed against a rim"
        shown = warp(self.places, self.lenses)
        assert self.camera.visible.holds(shown.real, shown.imag).all()
        return self


@pytest.mark.parametrize(("away_trips", "distance"), [(20, 1e6), (60, 3e5), (30, 1.5e5), (100, 2e6)])
def test_one_person_gets_a_good_lens_on_each_city(away_trips, distance):
    trips, cities = travels.one_person(np.random.default_rng(away_trips), away_trips, distance)
    picture = Picture(trips, cities).check()
    assert (picture.depths < 0.3).all() and (picture.magnifications > 3).all()
    away = min(picture.lenses, key=lambda lens: abs(lens.centre - picture.places[1]))
    assert away.radius * picture.camera.scale > 50


@pytest.mark.parametrize("seed", range(4))
def test_a_neighbour_that_touches_a_city_gets_no_useless_lens(seed):
    rng, home, away = np.random.default_rng(seed), 11 + 48j, 13 + 49j
    beside = moved(away, rng.uniform(7e3, 11e3) * np.exp(2j * np.pi * rng.random()))
    trips = city(rng, home, 3000, 400) + city(rng, away, 2000, 100) + city(rng, beside, 700, 80)
    picture = Picture([*trips, travels.journey(rng, home, away)], [home, away, beside]).check()
    assert (picture.magnifications > 2).all() and len(picture.lenses) == 2


def test_standing_at_home_does_not_shrink_the_lens_of_the_second_city():
    rng, cities = np.random.default_rng(0), [11 + 48j, 20 + 48j]
    trips = city(rng, cities[0], 3000, 200) + city(rng, cities[1], 3000, 50)
    home, away = Picture([*trips, travels.parked(rng, cities[0], 200_000)], cities).check().lenses
    assert home.radius / away.radius == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_a_city_with_nine_tenths_of_the_world_swallows_no_other(seed):
    picture = Picture(
        travels.mostly_one_city(np.random.default_rng(seed)), [BEIJING, SEATTLE, *CHINA]
    ).check()
    assert (picture.magnifications[:2] > 30).all() and np.count_nonzero(picture.depths < 1) >= 4
    assert picture.lenses[0].radius * picture.camera.scale > 80


@pytest.mark.parametrize("count", [5, 9, 14])
@pytest.mark.parametrize("falloff", [1, 2])
def test_each_of_very_unequal_cities_is_magnified_unless_it_has_no_room(count, falloff):
    picture = Picture(*travels.worldwide(np.random.default_rng(count + falloff), count, falloff)).check()
    apart = np.abs(picture.places[:, None] - picture.places) + np.diag(np.full(count, np.inf))
    has_room = apart.min(axis=1) > 0.15 * picture.tracks.extent.longer_side
    assert (picture.magnifications[has_room] > 20).all() and picture.magnifications[0] > 2
    assert np.mean(picture.depths < 1) >= 0.75


@pytest.mark.parametrize("seed", range(4))
def test_clusters_of_cities_are_all_opened_up(seed):
    rng = np.random.default_rng(seed)
    offsets = np.array([0, 4e5, 9e5]) * np.exp(2j * np.pi * rng.random((3, 3)))
    cities = moved(np.array([[5 + 50j], [-95 + 40j], [135 - 25j]]), offsets).ravel()
    trips = [trip for each in cities for trip in city(rng, each, 4000, rng.integers(30, 300), 40)]
    picture = Picture(trips, cities).check()
    assert (picture.depths < 1).all() and (picture.magnifications > 1.5).all()
