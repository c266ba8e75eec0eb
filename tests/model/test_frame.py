import math

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuflow import GpuflowError
from gpuflow.model.box import Box
from gpuflow.model.frame import Frame

SIZES = st.floats(-1e12, 1e12).map(lambda value: round(value, 9))
WEB_MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)


@given(SIZES, SIZES, SIZES, SIZES)
def test_a_planar_frame_holds_its_extent_with_a_power_of_two_step(a, b, c, d):
    (x0, x1), (y0, y1) = sorted((a, b)), sorted((c, d))
    frame = Frame.planar(Box(x0, y0, x1, y1))
    assert math.frexp(frame.resolution)[0] == 0.5
    assert np.abs(frame.to_fixed([x0, x1], [y0, y1])).max() < 2**31 - 1


@given(st.floats(-180, 180), st.floats(-84.5, 84.5))
def test_steps_are_web_mercator_below_the_caps(longitude, latitude):
    frame = Frame.geographic()
    metres = np.multiply(frame.to_fixed(longitude, latitude), frame.resolution)
    assert metres == pytest.approx(WEB_MERCATOR.transform(longitude, latitude), abs=1e-4)


def test_latitudes_keep_their_order_and_fit_up_to_the_poles():
    latitudes = np.linspace(-90, 90, 3601)
    frame = Frame.geographic()
    x, y = frame.to_fixed(np.zeros(3601), latitudes)
    assert (np.diff(y) > 0).all()
    assert np.abs(y).max() < 2**31 - 1
    assert frame.from_fixed(x, y)[1] == pytest.approx(latitudes, abs=1e-9)


def test_a_box_over_the_date_line():
    frame = Frame.geographic(central_longitude=180)
    box = frame.box_to_fixed(Box(170, -10, -170, 10), "--view")
    assert (box.x0, box.x1) == pytest.approx((-(2**32) / 36, 2**32 / 36))
    assert frame.from_fixed([box.x0, box.x1], [0, 0])[0] == pytest.approx([170, -170])


@pytest.mark.parametrize(
    ("box", "message"), [(Box(0, 5, 1, 4), "lower left"), (Box(0, 0, 5e5, 4e6), "off the")]
)
def test_bad_boxes_are_refused_by_name(box, message):
    with pytest.raises(GpuflowError, match=f"`view` .*{message}"):
        Frame.geographic().box_to_fixed(box, "--view")


def test_step_length_is_measured_on_the_ground():
    frame = Frame.geographic()
    x, y = frame.to_fixed([10, 10.001], [60, 60])
    metres = pyproj.Geod(ellps="WGS84").inv(10, 60, 10.001, 60)[2]
    assert (x[1] - x[0]) * frame.ground_resolution(y[0]) == pytest.approx(metres, rel=0.005)
