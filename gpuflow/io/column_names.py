"""The names that columns have in real files. Each list of tiers runs from the surest names down."""

import re
from functools import lru_cache

_UNITS = "deg|degrees|dd|m|cm|mm|px|s|sec|secs|seconds|ms|millis|us|ns|utc|gmt|wgs84"


def _tiers(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern) for pattern in patterns]


_PLACE = "(gps|location|position|pos|decimal|geo)?"
LONGITUDE = _tiers(f"{_PLACE}(lon|lng|long|longitude|longitud)|l(ae|ä)nge(ngrad)?|经度|経度|долгота")
LATITUDE = _tiers(f"{_PLACE}(lat|latitude|latitud)|breite(ngrad)?|纬度|緯度|широта")
X = _tiers("x", "x(cor|coord|coordinate|pos|position)|(pos|position|coord|point|location)x", "(utm)?easting")
Y = _tiers("y", "y(cor|coord|coordinate|pos|position)|(pos|position|coord|point|location)y", "(utm)?northing")
POLYLINE = _tiers("polyline")
GEOMETRY = _tiers("e?wk[tb]|(the|wk[tb])?geom(etry)?(wk[tb])?")
SEGMENT = _tiers("(track|trk)seg(ment)?(id)?")

_NUMBERED = "(id|no|nr|num|number|name)?"
TRIP_ID = _tiers(
    f"(track|trajectory|traj|trace|trip|journey){_NUMBERED}|tid|trackfid",
    f"(flight|voyage|ride|walk|path){_NUMBERED[:-1]}",
)
OBJECT_ID = _tiers(
    "individuallocalidentifier|mmsi|icao24",
    "(person|pedestrian|ped|agent|individual|animal|bird|particle|object|vehicle|veh|taxi|cab|car|bus"
    f"|truck|vessel|ship|aircraft){_NUMBERED}|vehicleref",
    f"(user|driver|device|tracker|tag){_NUMBERED}|taglocalidentifier|uid|imei|callsign|icao",
)
PLAIN_ID = _tiers("id|identifier")
AMBIGUOUS_ID = _tiers("track|trace|tid|tag")
"""Names of ids that are also those of a heading, a kind of point or someone's initials."""
PLACE_ID = re.compile(
    r"\b(cell|zone|area|region|grid|tile|stop|station|link|edge|road|lane|node|room) |^tag$"
)
"""Ids of places and marks, which tracks pass without a pause."""
TOPIC = _tiers("(mqtt)?topic")
SEQUENCE = _tiers(
    r"\w*sequence(no|nr|num|number|id)?|(pt|point)?seq(no|nr|num|id)?",
    "(point|pt|vertex|path)(order|index|idx|no|nr|num|number)|order",
)
FRAME = _tiers("frame(id|no|nr|num|number|index|idx)?|(time)?step|tick")
TIME = _tiers(
    "timestamp|datetime|basedatetime|dateandtime",
    "time|t|ts|(unix|epoch|utc|gps)(time|timestamp)?|zeit|uhrzeit|zeitstempel",
    "seconds|tst|(timestep|sim|simulation)time",
)
DATE = _tiers("(utc|gps|local|lcl|fix)?date(local|ddmmyy|yymmdd|yyyymmdd)?|datum|day|ddmmyy|(yy)?yymmdd")
OFFSET = _tiers("(utc|gmt|tz|timezone|zone)offset(h|hours|min|minutes)?|utcofst|offset|timezone|tz")
CALENDAR = _tiers("year|yyyy|yr", "month|mon", "day|dd", "hours?|hh|hr", "minutes?|min", "seconds?|sec|ss")

LOOSE_LONGITUDE = re.compile(r"\b(lon|lng|long|longitude)(e\d)?\b")
LOOSE_LATITUDE = re.compile(r"\b(lat|latitude)(e\d)?\b")
LOOSE_TIME = re.compile(r"time|date|stamp|\b(at|when|utc|hhmmss|index level)\b")
LOOSE_ID = re.compile(r"\w (id|identifier)$|^id \w|^name$")


@lru_cache(4096)
def words(name: str) -> str:
    """Splits a name into lower-case words: `pickupLon` and `Pickup_LON` both become `pickup lon`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:80]).casefold()))


@lru_cache(4096)
def key(name: str) -> str:
    """Strips a name of case, punctuation and unit: `Lat (°N)`, `lat/deg` and `lat_deg` all become `lat`."""
    bare = words(re.sub(r"(?<=\w)\s*[(\[].*", "", name[:80]))
    return re.sub(f" ({_UNITS})$", "", bare).replace(" ", "")


def find(tiers: list[re.Pattern[str]], names: list[str]) -> list[int]:
    """Returns the indices of the names in the first tier that has any."""
    for tier in tiers:
        if found := [index for index, name in enumerate(names) if tier.fullmatch(key(name))]:
            return found
    return []


def find_all(tiers: list[re.Pattern[str]], names: list[str]) -> list[int]:
    """Returns the indices of the names in every tier, the surest first."""
    return [index for tier in tiers for index in find([tier], names)]


def find_loosely(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if pattern.search(words(name))]


def is_geographic(name: str) -> bool:
    exact = find(LONGITUDE + LATITUDE, [name])
    return bool(exact or find_loosely(LOOSE_LONGITUDE, [name]) or find_loosely(LOOSE_LATITUDE, [name]))


def has_positions(names: list[str]) -> bool:
    pairs = (LONGITUDE, LATITUDE), (X, Y), (POLYLINE, POLYLINE), (GEOMETRY, GEOMETRY)
    return any(find(first, names) and find(second, names) for first, second in pairs)
