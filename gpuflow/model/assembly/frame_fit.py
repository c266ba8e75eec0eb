"""The choice of a frame for geographic or planar fixes, and the dropping of positions that fit none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuflow.errors import GpuflowError
from gpuflow.model import mercator
from gpuflow.model.arrays import Bools, Floats, Ints, Ints32, Points
from gpuflow.model.assembly.decisions import LOCAL_DECIDER, Decider, NoFixes
from gpuflow.model.assembly.order import FixOrder, hash64, run_starts
from gpuflow.model.box import Box
from gpuflow.model.crs import WGS84, is_projected, to_wgs84
from gpuflow.model.fixes import Fixes
from gpuflow.model.frame import Frame
from gpuflow.model.parallel import chunks
from gpuflow.model.report import Report

_MAX_GLITCH_FRACTION = 0.05
"""The fraction of fixes off the Earth past which the columns are not what they are taken for."""
_MAX_NO_DATA_VALUES = 2


def in_degrees(fixes: Fixes, report: Report, decider: Decider = LOCAL_DECIDER) -> Fixes:
    """Returns the fixes that are on the Earth, as WGS 84 with longitudes from -180 to 180."""
    given = fixes
    if fixes.crs is not None and fixes.crs != WGS84:
        transformer = to_wgs84(fixes.crs)
        if is_projected(fixes.crs) and not decider.ever("metres", not _on_earth(fixes.x, fixes.y).all()):
            report.notes.append(f"The positions look like degrees, but were read as {fixes.crs} (--crs).")
        longitude, latitude = transformer.transform(fixes.x, fixes.y)
        fixes = replace(fixes, x=np.asarray(longitude), y=np.asarray(latitude), crs=WGS84)
    west, east = fixes.x.min(), fixes.x.max()
    if decider.any(not _on_earth(np.array([west, east]), np.array([fixes.y.min(), fixes.y.max()])).all()):
        off = ~_on_earth(fixes.x, fixes.y)
        decider.check(_refuse_unless_glitches, _glitches(given, off))
        fixes = fixes.without(off, "off the Earth", report)
        if not len(fixes):
            raise NoFixes("Every position is off the Earth. Check --crs, --x and --y.")
        west, east = fixes.x.min(), fixes.x.max()
    if decider.ever("wrapped", west < -180 or east > 180):
        report.notes.append("Longitudes beyond 180 degrees were wrapped into the range -180 to 180.")
        fixes = replace(fixes, x=mercator.wrap_longitude(fixes.x))
    return fixes


def central_longitude(longitude: Floats, order: FixOrder, decider: Decider = LOCAL_DECIDER) -> float:
    """Returns 0, or for data across the date line, the meridian opposite the widest empty range."""
    if not decider.decide(_spans_half_the_earth, (longitude.min(), longitude.max())):
        return 0.0
    occupied = np.zeros(361, bool)
    for part in chunks(len(longitude)):
        occupied[(longitude[part] + 180).astype(np.intp)] = True
    has_long_step = len(steps_longer_than(180, order.of(longitude), order.track)) > 0
    return decider.decide(_opposite_the_widest_gap, (occupied, has_long_step))


def _spans_half_the_earth(ranges: Sequence[tuple[float, float]]) -> bool:
    return bool(np.ptp(ranges) > 180)


def _opposite_the_widest_gap(parts: Sequence[tuple[Bools, bool]]) -> float:
    occupied, has_long_step = zip(*parts, strict=True)
    degrees = np.flatnonzero(np.any(occupied, axis=0)) - 180
    gaps = np.diff(degrees, append=degrees[0] + 360) - 1
    widest = int(gaps.argmax())
    fits_half_the_earth = gaps[widest] >= 180
    is_across = fits_half_the_earth or any(has_long_step)
    if not is_across or gaps[widest] <= max(gaps[-1], 0):
        return 0.0
    cut = degrees[widest] + 1 + gaps[widest] / 2
    return float(cut + 180)


def steps_longer_than(limit: float, x: Floats | Ints32, track: Ints32) -> Ints:
    """Returns the fixes that are more than `limit` along x from the one before them in their track."""
    if float(x.max()) - float(x.min()) <= limit:
        return np.empty(0, np.int64)
    found = []
    for part in chunks(len(x) - 1):
        lengths = np.abs(np.subtract(x[1:][part], x[part], dtype=np.float64))
        found.append(np.flatnonzero(lengths > limit) + part.start + 1)
    ends: Ints = np.concatenate(found)
    return np.compress(track[ends] == track[ends - 1], ends)


def _on_earth(longitude: Floats, latitude: Floats) -> Bools:
    return (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)


class _GlitchEvidence(NamedTuple):
    crs: str | None
    examples: list[complex]
    """The first position off the Earth, and then a few distinct ones."""
    nears_a_pole: bool
    """Whether any fix on the Earth is near a pole."""
    counts: tuple[int, int, int, int]
    """The numbers of all fixes and of those off the Earth; and of each, those that fit if swapped."""


def _glitches(fixes: Fixes, off: Bools) -> _GlitchEvidence:
    places = np.column_stack([fixes.x[off], fixes.y[off]]).view(complex)
    fit_swapped = _on_earth(fixes.y, fixes.x)
    examples = [*places[:1, 0], *np.unique(places)[: _MAX_NO_DATA_VALUES + 1]]
    counts = len(fixes), len(places), int(fit_swapped.sum()), int(fit_swapped[off].sum())
    return _GlitchEvidence(fixes.crs, examples, bool(((np.abs(fixes.y) > 89) & ~off).any()), counts)


def _refuse_unless_glitches(parts: Sequence[_GlitchEvidence]) -> None:
    fixes, off, fit_swapped, off_fit_swapped = np.sum([part.counts for part in parts], axis=0)
    crs, examples = parts[0].crs, [place for part in parts for place in part.examples]
    varied = len(set(examples)) > _MAX_NO_DATA_VALUES
    widespread = off == fixes or (varied and off / fixes > _MAX_GLITCH_FRACTION)
    example = f"({examples[0].real:.10g}, {examples[0].imag:.10g})"
    if crs != WGS84:
        if widespread:
            raise GpuflowError(
                f"Positions such as {example} are off the Earth in {crs}. Check --crs, --x and --y."
            )
        return
    # Swapped tracks may only just pass the 90th meridian. Glitches do not walk up to it.
    walks_past_90 = varied and any(part.nears_a_pole for part in parts)
    fits_swapped = off_fit_swapped / off > 0.9 and fit_swapped / fixes > 0.9
    if fits_swapped and (widespread or walks_past_90):
        raise GpuflowError(
            f"The latitude of {example} is past 90, so latitude and longitude look swapped. "
            "Give the longitude as --x and the latitude as --y."
        )
    if widespread:
        raise GpuflowError(
            f"Positions such as {example} are not degrees of longitude and latitude. Give their "
            "coordinate system with --crs, or use --planar."
        )


_FINE_RESOLUTION = 2.0**-6
_MIN_BULK_RADIUS_UNITS = 2.0**16
"""The fewest fixed-point units from the middle of the bulk of the data to its edge."""
_SAMPLE = 10_000
_MAX_VALUE, _MIN_VALUE = 1e300, 1e-290
"""The range of magnitudes beyond which the frame's own arithmetic would overflow."""
_ABSURD = "absurdly far from the rest"


def fit_plane(fixes: Fixes, report: Report, decider: Decider = LOCAL_DECIDER) -> tuple[Fixes, Frame]:
    """Drops the fixes that are absurdly far from the rest, and returns the others with their frame."""
    extent = Box.around(fixes.x, fixes.y)
    if max(map(abs, extent)) > _MAX_VALUE:
        fixes = drop_overflowing(fixes, report)
        if not len(fixes):
            raise NoFixes(f"Every position is beyond {_MAX_VALUE:g}. Check --x and --y.")
        extent = Box.around(fixes.x, fixes.y)
    frame = decider.decide(_frame_around, extent)
    if frame.resolution <= _FINE_RESOLUTION:
        return fixes, frame
    bulk = decider.decide(_bulk_of, _sample_positions(fixes.x, fixes.y))
    if bulk is not None and frame.resolution > (wanted := bulk[1]):
        centre = bulk[0]
        absurd = np.maximum(np.abs(fixes.x - centre.real), np.abs(fixes.y - centre.imag)) > wanted * 2.0**29
        if decider.any(absurd.any()):
            fixes = fixes.without(absurd, _ABSURD, report)
            if not len(fixes):
                raise NoFixes("Every position is absurdly far from the rest. Check --x and --y.")
            return fit_plane(fixes, report, decider)
    step = frame.resolution
    report.notes.append(f"The positions spread so far that they were rounded to steps of {step:g}.")
    return fixes, frame


def drop_overflowing(fixes: Fixes, report: Report) -> Fixes:
    return fixes.without(np.maximum(np.abs(fixes.x), np.abs(fixes.y)) > _MAX_VALUE, _ABSURD, report)


def _frame_around(extents: Sequence[Box]) -> Frame:
    extent = Box.union_of(extents)
    return Frame.planar(extent.grown(_MIN_VALUE) if 0 < max(map(abs, extent)) < _MIN_VALUE else extent)


def _sample_positions(x: Floats, y: Floats) -> Points:
    """Samples distinct positions, so that a no-data value counts once however many rows have it.

    They are picked by their hashes, so the samples of partitions contain that of the whole.
    """
    if len(x) > _SAMPLE:
        hashes = hash64(hash64((x + 0.0).view(np.uint64)) + (y + 0.0).view(np.uint64))
        ordered = np.sort(hashes)
        picked = hashes <= ordered[run_starts(ordered)[:_SAMPLE][-1]]
        x, y = x[picked], y[picked]
    return np.unique(x + 1j * y)


def _bulk_of(samples: Sequence[Points]) -> tuple[complex, float] | None:
    """Returns the middle of the bulk of the positions, and the resolution that it needs."""
    pooled = np.concatenate(samples)
    places = _sample_positions(pooled.real, pooled.imag)
    if len(places) < 3:
        return None
    x, y = (np.quantile(values, 0.5, method="lower") for values in (places.real, places.imag))
    distances = np.maximum(np.abs(places.real - x), np.abs(places.imag - y))
    radius = float(np.quantile(distances, 0.75, method="lower"))
    return complex(x, y), max(_FINE_RESOLUTION, radius / _MIN_BULK_RADIUS_UNITS)
