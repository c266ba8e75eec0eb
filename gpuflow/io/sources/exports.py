"""The choice of the files that hold tracks, in an export or a folder that also holds other tables.

A file is skipped only for a positive reason: its place in a known export, or a sound start that shows it
to be something else. Any doubt keeps it, so that a damaged file of tracks gives its error.
"""

import csv
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gpuflow.errors import GpuflowError
from gpuflow.io import column_names
from gpuflow.io.tables.result_tables import result_kind
from gpuflow.model.report import Report
from gpuflow.model.text import short_list

HEAD_BYTES = 1 << 14
Peek = Callable[[str], bytes]
"""Returns the first HEAD_BYTES of a file, by its name in the listing."""

GOOGLE_HISTORY = re.compile(
    r'"(timelineObjects|semanticSegments|rawSignals|timelineEdits)"\s*:'
    r'|"latitudeE7"\s*:|"durationMinutesOffsetFromStartTime"|"(placeLocation|start)"\s*:\s*"geo:'
)


class _Export(NamedTuple):
    name: str
    marks: tuple[str, ...]
    """Patterns of paths from its top folder, all of which it has."""
    tracks: str
    """The pattern of the paths that hold its tracks."""
    advice: str
    """What to say if there are none."""
    extent: str = ".*"
    """The pattern of the paths that belong to it."""


_GTFS_TABLES = r"(?!(?:[^/]*(?:gps|avl|track|position)))[a-z_]+\.txt|locations\.geojson"
_EXPORTS = [
    _Export(
        "a GTFS feed", (r"stops\.txt", r"(trips|stop_times|routes)\.txt"), r"shapes\.txt",
        "It has no shapes.txt, and its stops are no tracks. Give the agency's GTFS-realtime positions.",
        _GTFS_TABLES,
    ),
    _Export(
        "a Strava export", (r"activities\.csv", r"activities/.*|followers\.csv"), "activities/.*",
        "It has no folder of activities, and activities.csv only sums them up. Give the whole export.",
    ),
    _Export(
        "an Apple Health export", (r"export_cda\.xml|workout-routes/[^/]*",), "workout-routes/.*",
        "It has no folder workout-routes. Export again after a workout outdoors.",
        r"[^/]*\.xml|(workout-routes|electrocardiograms|clinical-records)/.*",
    ),
    _Export(
        "a Garmin export", ("DI_CONNECT/.*",), r".*(Uploaded.?Files.*\.zip|\.(fit|gpx|tcx))",
        "It has no uploaded files. Give the whole export, or FIT files from Garmin Connect.",
        r"(DI[_-]|IT_|customer_data|[A-Z_]+/).*",
    ),
    _Export(
        "an OwnTracks store", (r"last/[^/]+/[^/]+/[^/]+\.json", r"rec/.*\.rec"), "rec/.*", "",
        "(rec|last|cards|config|msg|waypoints)/.*",
    ),
    _Export(
        "a readsb folder", (r"receiver\.json", r"(aircraft|history_0)\.json"), r"aircraft\.json", "",
        r"(aircraft|receivers?|stats|status|outline)\.json",
    ),
]  # fmt: skip
_TAKEOUT = re.compile(r"(^|/)(Takeout|Semantic Location History)/")
_TAKEOUT_TRACKS = re.compile(r"(^|/)(Records|Location ?History|Timeline|\d{4}_[A-Z]+)\.json$|gps_location")
_RECORDINGS = (".gpx", ".fit", ".tcx", ".igc", ".nmea", ".plt", ".rec", ".traj", ".pb")
_TABLES = (".csv", ".tsv", ".txt", ".json")
_MAX_KINDS = 200
"""With more kinds of name than this and no recordings, the tables are all taken for tracks, unseen."""

_TRACK_XML = re.compile(r"<(\w+:)?(fcd-export|gpx|kml|TrainingCenterDatabase)\b|<fcd-output ")
_ELEMENT = re.compile(r"<[A-Za-z]")
_POSITION_WORD = re.compile(
    r"\b(lat|lon|lng|long|latlng|[xy]|[xy]?(pos|coord|cor)\w*|(lat|long)itud\w*|easting|geo\w*|wk[tb]|polyline"
    r"|locations?|points?|trace|features|entity|aircraft|gtfs\w*|timeline\w*|semantic)\b"
)
_FINE_PAIR = re.compile(r"\d\.\d{4,}[^\d\n]{1,24}\d{1,7}\.\d{4}")
_TIME_WORD = re.compile(r"time|date|stamp|frame|seq|\b(t|ts|tst|at|when|step|order)\b")
_PLACE_NAME = re.compile(r"((stop|place|station|poi|site) )?(name|title|address)|descricao")
_SUMMARY = re.compile(r"\b(elapsed|moving) time|\bduration|\bcalories")


def choose_tracks(names: list[str], peek: Peek, where: str, report: Report) -> list[str]:
    """Returns those of `names`, relative POSIX paths in the folder or archive `where`, that may be tracks."""
    # Files whose paths differ only in their numbers are all of one kind, which is quick to see.
    kinds = set(re.sub(r"\d+", "0", "\n".join(names)).split("\n"))
    if len(kinds) == 1 and _suffix(names[0]) != ".xml":
        return names
    for export in _EXPORTS:
        names = _in_export(export, names, where, report)
    top = PurePosixPath(where.replace("\\", "/")).name
    if takeout := [name for name in names if _TAKEOUT.search(f"{top}/{name}")]:
        # The semantic history may be all that marks the folder of a location history.
        parts = (name.partition("Semantic Location History/") for name in takeout)
        roots = tuple({root for root, found, _ in parts if found})
        takeout = list({*takeout, *(name for name in names if name.startswith(roots))})
        skipped = _beside_takeout_tracks(takeout, peek)
        advice = "It has no location history. Export the Timeline from the phone's settings."
        names = _without(names, skipped, "a Google Takeout", advice, where, report)
    xml = {name for name in names if _suffix(name) == ".xml" and _is_other_xml(_head(peek, name))}
    # If there is nothing else, the first is read, so that its refusal says what it is.
    others = xml | _other_tables([name for name in names if name not in xml], peek)
    return names[:1] if len(others) == len(names) else _without(names, others, "", "", where, report)


def is_zipped_export(path: Path) -> bool:
    """Whether a file is the zip of a known export, whose tracks may lie far from its start."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False
    return any(map(_TAKEOUT.search, names)) or any(_roots(export, names) for export in _EXPORTS)


def _roots(export: _Export, names: list[str]) -> set[str]:
    """Returns the top folders of the exports of one kind, each with its final slash."""
    listing = "\n".join(names)
    roots: set[str] | None = None
    for mark in export.marks:
        found = re.finditer(rf"(?m)(?:^|/)(?P<own>{mark})$".replace("[^/]", r"[^/\n]"), listing)
        starts = (each.start("own") for each in found)
        own = {listing[listing.rfind("\n", 0, start) + 1 : start] for start in starts}
        if not (roots := own if roots is None else roots & own):
            break
    return roots or set()


def _in_export(export: _Export, names: list[str], where: str, report: Report) -> list[str]:
    roots = _roots(export, names)
    inside = [(name, name[len(root) :]) for root in roots for name in names if name.startswith(root)]
    skipped = {
        name
        for name, path in inside
        if re.fullmatch(export.extent, path) and not re.fullmatch(export.tracks, path)
    }
    return _without(names, skipped, export.name, export.advice, where, report)


def _without(
    names: list[str], skipped: set[str], kind: str, advice: str, where: str, report: Report
) -> list[str]:
    if not skipped:
        return names
    if len(skipped) == len(names):
        raise GpuflowError(f"This is {kind} with no tracks. {advice}")
    listed = short_list([repr(PurePosixPath(name).name) for name in names if name in skipped])
    if kind:
        report.notes.append(f"{where} holds {kind}. Its tracks were read, and not {listed}.")
    else:
        report.notes.append(f"Files in {where} that hold no tracks were skipped: {listed}.")
    return [name for name in names if name not in skipped]


def _beside_takeout_tracks(names: list[str], peek: Peek) -> set[str]:
    """Folders and files have names in the account's language, so histories are also known by content."""
    heads = {name: _head(peek, name) or "" for name in names if _suffix(name) == ".json"}
    garbled = {name for name, head in heads.items() if not head.lstrip().startswith(("{", "["))}
    raw = {name for name, head in heads.items() if re.match(r'\s*\{\s*"locations"\s*:\s*\[\s*\{', head)}
    derived = {name for name, head in heads.items() if re.match(r'\s*\{\s*"timeline(Objects|Edits)"', head)}
    phones = {name for name, head in heads.items() if re.search(r'"semanticSegments"|"geo:', head)}
    kept = {name for name in names if _suffix(name) in _RECORDINGS or _TAKEOUT_TRACKS.search(name)}
    kept = (kept | raw | phones) - derived if raw else kept | derived | phones
    return set(names) - kept - garbled


def _other_tables(names: list[str], peek: Peek) -> set[str]:
    """Finds the tables that hold no tracks, if other files do. One named like a file of tracks is kept."""
    kinds = defaultdict(list)
    for name in names:
        if _suffix(name) in _TABLES:
            kinds[re.sub(r"\d+", "0", name.rpartition("/")[2])].append(name)
    has_recordings = any(_suffix(name) in _RECORDINGS for name in names)
    if not has_recordings and not 1 < len(kinds) <= _MAX_KINDS:
        return set()
    heads = {kind: _head(peek, alike[0]) for kind, alike in kinds.items()}
    if not has_recordings and not any(map(_is_timed_table, heads.values())):
        return set()
    others = set()
    for kind, alike in kinds.items():
        rest = (_head(peek, name) for name in alike[1:])
        if _is_other_table(heads[kind], has_recordings) and all(
            _is_other_table(h, has_recordings) for h in rest
        ):
            others.update(alike)
    return others


def _is_timed_table(head: str | None) -> bool:
    header = next(iter(_rows(head or "")), [])
    return column_names.has_positions(header) and bool(_TIME_WORD.search(_words(header)))


def _is_other_table(head: str | None, has_recordings: bool) -> bool:
    if not head or not head.strip():
        return False
    if head.lstrip()[0] in "[{":
        keys = re.findall(r'"([^"\n]{1,80})"\s*:', head)
        return bool(keys) and not _POSITION_WORD.search(_words(keys)) and not _FINE_PAIR.search(head)
    header, *rows = _rows(head) or [[]]
    is_header = len(header) > 1 and all(re.match(r"[^\W\d]", name) for name in header[1:])
    if not is_header or result_kind(header) or any(len(row) != len(header) for row in rows[:-1]):
        return False
    words = _words(header)
    if not (column_names.has_positions(header) or _POSITION_WORD.search(words)):
        is_summary = has_recordings and _SUMMARY.search(words)
        return bool(is_summary) or not _FINE_PAIR.search(head)
    if has_recordings and _SUMMARY.search(words) and re.search(r"\b(start|begin) (lat|position)", words):
        return True
    if _TIME_WORD.search(words) or len(rows) < 2:
        return False
    # Each row of a table of places has a name of its own, or shares it only with the stop across the road.
    named = [at for at, name in enumerate(header) if _PLACE_NAME.fullmatch(column_names.words(name))]
    has_shapes = column_names.find(column_names.GEOMETRY + column_names.POLYLINE, header)
    distinct = (len({row[at] for row in rows if at < len(row)}) for at in named)
    return not has_shapes and any(count > len(rows) * 2 / 3 for count in distinct)


def _is_other_xml(head: str | None) -> bool:
    if head is None or _TRACK_XML.search(head):
        return False
    return _ELEMENT.search(re.sub(r"(?s)<!--.*?(-->|\Z)", "", head)) is not None


def _rows(head: str) -> list[list[str]]:
    lines = [line for line in head.splitlines(keepends=True) if line.strip()]
    try:
        rows = csv.reader(lines, delimiter=max(",;\t|", key=lines[0].count)) if lines else iter(())
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error:
        return []


def _words(names: Iterable[str]) -> str:
    return ", ".join(map(column_names.words, names))


def _suffix(name: str) -> str:
    return "." + re.sub(r"\.(gz|bz2|xz|zst)$", "", name.lower()).rpartition(".")[2]


def _head(peek: Peek, name: str) -> str | None:
    """Returns the start of a file, or None unless that is sound text."""
    try:
        head = peek(name)
        if head.startswith(b"\x1f\x8b"):
            head = zlib.decompressobj(31).decompress(head, HEAD_BYTES)
    except (OSError, zlib.error):
        return None
    text = head.decode("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    is_garbled = "\N{REPLACEMENT CHARACTER}" in text.partition("\n")[0][:-1]
    return None if is_garbled or re.search(r"[\0-\x08]", text) else text
