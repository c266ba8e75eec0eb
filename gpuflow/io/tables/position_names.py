"""The pairs of columns that names propose for the position."""

import re
from typing import NamedTuple

from gpuflow.io import column_names

_AXES = (
    (re.compile(r"\b(lon|lng|long|longitude)(?= ?e\d\b|\b)"), re.compile(r"\b(lat|latitude)(?= ?e\d\b|\b)")),
    (re.compile(r"\b(x|easting)\b"), re.compile(r"\b(y|northing)\b")),
)
_NO_POSITION = re.compile(
    r"^[vad]$|\b(vel|velocity|speed|spd|acc|accel\w*|accuracy|jerk|rate|delta|diff|err\w*|std\w*|sd|sigma|var"
    r"|variance|cov\w*|rms|uncertainty|precision|resolution|size|dim\w*|extent|scale|span|gyr\w*|mag|magnet\w*"
    r"|grav\w*|rot|rotation|quat\w*|orientation|angle|angular|heading|force|wind|dir|direction|hem\w*|ref|sign"
    r"|indicator|min|max|dist|distance)\b"
)
"""The words of other vectors, which are as smooth as positions are."""
START = re.compile(
    r"\b(start(ed|ing)?|begin|pick ?up|pu|origin|orig|o|from|depart(ure)?|dep|source|src|checkout)\b"
)
END = re.compile(
    r"\b(end(ed|ing)?|stop|finish|drop ?off|do|destination|dest|d|to|arrival|arr|target|dst|return)\b"
)
_ELSEWHERE = re.compile(rf"{START.pattern}|{END.pattern}|\b(home|goal|next|prev\w*|station|base)\b")
"""The words of places other than that of the fix."""


class PositionColumns(NamedTuple):
    columns: tuple[int, ...]
    """The columns x and y; or those of a trip's start and then of its end; or one that holds everything."""
    rank: int = 0
    """How sure the names are, from 0 for the surest."""


def position_candidates(names: list[str], wants_plane: bool) -> list[PositionColumns]:
    """Returns the pairs, the surest first. Those of a rank above 1 have other words in their names."""
    exact = [
        _pairs(column_names.find(x, names), column_names.find(y, names))
        for x, y in ((column_names.LONGITUDE, column_names.LATITUDE), (column_names.X, column_names.Y))
    ]
    degrees, plane = (_qualified(names, *axes) for axes in _AXES)
    tiers = [*exact[::-1], plane, degrees] if wants_plane else [*exact, degrees, plane]
    elsewhere = [each for each in degrees + plane if _ELSEWHERE.search(column_names.words(names[each[0]]))]
    tiers[2:] = [*([each for each in tier if each not in elsewhere] for tier in tiers[2:]), elsewhere]
    found: dict[tuple[int, ...], int] = {}
    for rank, tier in enumerate(tiers):
        for columns in tier:
            found.setdefault(columns, rank)
    # The ends of a trip say where a row's vehicle is going, if the row also says where it is.
    others = [columns for columns in found if len(columns) == 2]
    return [PositionColumns(*each) for each in found.items() if len(each[0]) == 2 or not others]


def partner_of(given: int, axis: int, names: list[str]) -> list[int]:
    """Returns the columns that names pair with one that was given as x (axis 0) or as y."""
    pairs = (each for axes in _AXES for each in _qualified(names, *axes))
    return [
        each[at + 1 - axis] for each in pairs for at in range(0, len(each), 2) if each[at + axis] == given
    ]


def _pairs(xs: list[int], ys: list[int]) -> list[tuple[int, ...]]:
    if len(xs) == len(ys):
        return list(zip(xs, ys, strict=True))
    return [(x, y) for x in xs[:4] for y in ys[:4]]


def _qualified(names: list[str], x_word: re.Pattern[str], y_word: re.Pattern[str]) -> list[tuple[int, ...]]:
    """Pairs the names that differ only in their axis, such as `xCenter` and `yCenter`."""
    spelt = [
        re.sub(r"\b(pickup|dropoff|start|end)(?=l[aon])", r"\1 ", column_names.words(name)) for name in names
    ]
    xs, ys = (
        {_rest(word, text): at for at, text in reversed(list(enumerate(spelt))) if word.search(text)}
        for word in (x_word, y_word)
    )
    if len(xs) == len(ys) == 1 and x_word is _AXES[0][0]:
        ys = dict(zip(xs, ys.values(), strict=True))
    pairs = {
        rest: (x, ys[rest])
        for rest, x in sorted(xs.items(), key=lambda each: each[1])
        if ys.get(rest, x) != x
    }
    starts, ends = ([rest for rest in pairs if word.search(rest)] for word in (START, END))
    trips: list[tuple[int, ...]] = []
    if len(starts) == len(ends) == 1 and starts != ends:
        trips = [pairs.pop(starts[0]) + pairs.pop(ends[0])]
    return [*(pair for rest, pair in pairs.items() if not _NO_POSITION.search(rest)), *trips]


def _rest(axis: re.Pattern[str], text: str) -> str:
    return " ".join(re.sub(r"\b(n s|e w|[nsew]|north|east)\b", "", axis.sub("", text)).split())
