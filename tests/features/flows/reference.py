"""The flow summary in plain Python with exact fractions. It shares no code or idea with the kernels."""

from collections import Counter, defaultdict
from fractions import Fraction
from itertools import pairwise
from math import floor


def crossings(line, origin, cell, rounding):
    found = []
    for start, end in pairwise(line):
        shares = []
        for axis in (0, 1):
            a, b = ((Fraction(point[axis]) - origin[axis]) / cell[axis] for point in (start, end))
            low, high = sorted((floor(a), floor(b)))
            shares += [(k - a) / (b - a) for k in range(low + 1, high + 1)]
        for share in sorted(shares):
            place = tuple(rounding(start[axis] + share * (end[axis] - start[axis])) for axis in (0, 1))
            if not found or found[-1] != place:
                found.append(place)
    return found


def summarize(tracks, origin, cell, shape, directed=False, rounding=Fraction):
    """`tracks` is a list of tracks, each a list of lines, each a list of (x, y).

    Returns rows of bundles, rows of links, and the number of tracks with no chord.
    """

    def in_cells(place):
        return [(Fraction(place[axis]) - origin[axis]) / cell[axis] for axis in (0, 1)]

    chords, links, with_chord = defaultdict(list), Counter(), set()
    for number, track in enumerate(tracks):
        for line in track:
            previous = None
            for start, end in pairwise(crossings(line, origin, cell, rounding)):
                middle = [(a + b) / 2 for a, b in zip(in_cells(start), in_cells(end), strict=True)]
                if not all(0 <= middle[axis] < shape[axis] for axis in (0, 1)):
                    previous = None
                    continue
                ends = [(tuple(floor(c + Fraction(1, 2)) for c in in_cells(p)), p) for p in (start, end)]
                forward = ends[0] < ends[1]
                (vertex0, place0), (vertex1, place1) = sorted(ends)
                bundle = (*vertex0, *vertex1, directed and not forward)
                chords[bundle].append((*place0, *place1, forward, number))
                if previous not in (None, bundle):
                    links[min(previous, bundle), max(previous, bundle)] += 1
                previous = bundle
                with_chord.add(number)

    rows = {bundle: row for row, bundle in enumerate(sorted(chords))}
    bundle_rows = []
    for bundle in rows:
        *places, forwards, numbers = zip(*chords[bundle], strict=True)
        means = [Fraction(sum(column), len(column)) for column in places]
        bundle_rows.append((*bundle[:4], *means, len(numbers), sum(forwards), len(set(numbers))))
    link_rows = sorted((rows[a], rows[b], passes) for (a, b), passes in links.items())
    return bundle_rows, link_rows, len(tracks) - len(with_chord)
