"""Stops as discs whose area is the time spent. Stops that lie close together on the screen share a disc."""

from typing import NamedTuple

import numpy as np

from gpuflow.features.trips.finder import Findings
from gpuflow.model.arrays import Bools, Floats, Ints, Points, sums_by
from gpuflow.model.text import pluralize
from gpuflow.render.camera import Camera
from gpuflow.render.overlays.labels import duration_label

MAX_RADIUS, MIN_RADIUS = 20.0, 2.0
"""In pixels, as are the next two."""
MERGED_PIXELS, _BIN_PIXELS = 16.0, 4.0
MAX_DISCS = 5000
_MAX_IDS = 3


class StopMarks(NamedTuple):
    """The discs, the largest first."""

    places: Points
    seconds: Floats
    stops: Ints
    tracks: Ints
    longest: Floats
    ids: list[str]
    """The ids of each disc's tracks, if they are few."""
    top: float
    """The seconds of the largest disc in view, which has MAX_RADIUS."""
    hidden: int
    """The stops in view for which there was no disc left."""

    @property
    def radii(self) -> Floats:
        return radius_of(self.seconds, self.top)

    def tip(self, disc: int) -> tuple[str, list[tuple[str, str]]]:
        """Returns the heading and the rows of a disc's hover text."""
        stops, seconds = int(self.stops[disc]), float(self.seconds[disc])
        rows = [("Time spent", time_label(seconds))]
        if stops > 1:
            rows += [("Mean", time_label(seconds / stops)), ("Longest", time_label(self.longest[disc]))]
        heading = f"{pluralize(stops, 'stop')} by {pluralize(int(self.tracks[disc]), 'track')}"
        return heading, rows + [("Ids", self.ids[disc])] * bool(self.ids[disc])


def radius_of(seconds: Floats, top: float) -> Floats:
    return np.asarray(np.clip(MAX_RADIUS * np.sqrt(seconds / top), MIN_RADIUS, MAX_RADIUS))


def time_label(seconds: float) -> str:
    """Formats a total of time. Totals are compared in hours, however large."""
    return f"{seconds / 3600:,.0f} h" if seconds >= 36_000 else duration_label(seconds)


def mark_stops(found: Findings, camera: Camera, pixel_ratio: float) -> StopMarks:
    """Returns the discs of the stops that are in view, or near enough to be panned into it."""

    def are_within(pixels: Points, views: float) -> Bools:
        across, up = np.abs(2 * pixels.real / camera.width - 1), np.abs(2 * pixels.imag / camera.height - 1)
        return np.asarray(np.maximum(across, up) <= views)

    pixels = camera.pixels_of(found.stops.place)
    rows = np.flatnonzero(are_within(pixels, 1.25))
    # Bins are fixed to the map, so that discs stay as they are while it is panned.
    disc = _clusters((pixels[rows] - camera.plain.pixels_of(0j)) / pixel_ratio, found.stop_seconds[rows])
    hidden = int(np.count_nonzero(are_within(pixels[rows[disc < 0]], 1.0)))
    rows, disc = rows[disc >= 0], disc[disc >= 0]
    count, seconds = int(disc.max(initial=-1)) + 1, found.stop_seconds[rows]
    totals, longest = sums_by(disc, seconds, count), np.zeros(count)
    np.maximum.at(longest, disc, seconds)
    places = sums_by(disc, seconds * found.stops.place[rows], count) / totals
    tracks, ids = _tracks_of(found, rows, disc, count)
    order, top = (
        np.argsort(-totals, kind="stable"),
        totals[are_within(camera.pixels_of(places), 1.0)].max(initial=0),
    )
    columns = places, totals, np.bincount(disc, minlength=count), tracks, longest
    return StopMarks._make(
        [*(each[order] for each in columns), [ids[each] for each in order], top or 1.0, hidden]
    )


def _clusters(pixels: Points, seconds: Floats) -> Ints:
    """Returns each stop's disc, or -1. The place with the most time takes all that is free around it."""
    from scipy.spatial import KDTree

    bins, bin_of = np.unique(np.round(pixels / _BIN_PIXELS), return_inverse=True)
    points = np.column_stack([bins.real, bins.imag])
    tree, disc, count = KDTree(points), np.full(len(bins), -1), 0
    for seed in np.argsort(-sums_by(bin_of, seconds, len(bins)), kind="stable").tolist():
        if disc[seed] < 0:
            if count == MAX_DISCS:
                break
            near = np.array(tree.query_ball_point(points[seed], MERGED_PIXELS / _BIN_PIXELS))
            disc[near[disc[near] < 0]], count = count, count + 1
    return np.asarray(disc[bin_of])


def _tracks_of(found: Findings, rows: Ints, disc: Ints, count: int) -> tuple[Ints, list[str]]:
    _, firsts = np.unique(disc << 32 | found.stops.track[rows], return_index=True)
    tracks = np.bincount(disc[firsts], minlength=count)
    groups = np.split(found.stop_ids[rows[firsts]], np.cumsum(tracks)[:-1])
    return tracks, [
        ", ".join(str(each)[:40] for each in ids) if len(ids) <= _MAX_IDS else "" for ids in groups
    ]
