"""One made-up walk, written in every format."""

import io
import json
import struct
import tarfile
import zipfile
from datetime import UTC, datetime
from functools import cache, reduce
from operator import xor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

START = int(datetime(2024, 2, 29, 23, 59, 57, tzinfo=UTC).timestamp())
WALK = [(-8.5 + n / 64, 41.25 + n / 32, START + n, 10.0 + n) for n in range(6)]
"""Longitude, latitude, seconds and height. It passes midnight at the end of a month."""
LINE = [[x, y] for x, y, _, _ in WALK]


def iso(seconds, form="%Y-%m-%dT%H:%M:%SZ"):
    return datetime.fromtimestamp(seconds, UTC).strftime(form)


TIMES = [iso(t) for _, _, t, _ in WALK]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, method)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(member)
            archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


def gpx_points(points=WALK, tag="trkpt"):
    return "".join(
        f'<{tag} lat="{y}" lon="{x}"><ele>{z}</ele><time>{iso(t)}</time><extensions>'
        f"<g:TrackPointExtension><g:hr>{z + 80}</g:hr></g:TrackPointExtension></extensions></{tag}>\n"
        for x, y, t, z in points
    )


def gpx(body=None):
    body = body or f"<trk><name>walk</name><trkseg>{gpx_points()}</trkseg></trk>"
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'.encode()


def tcx(laps=((WALK,),)):
    def track(points):
        return "".join(
            f"<Trackpoint><Time>{iso(t)}</Time><Position><LatitudeDegrees>{y}</LatitudeDegrees>"
            f"<LongitudeDegrees>{x}</LongitudeDegrees></Position><AltitudeMeters>{z}</AltitudeMeters>"
            f"<HeartRateBpm><Value>{z + 80}</Value></HeartRateBpm></Trackpoint>\n"
            for x, y, t, z in points
        )

    body = "".join(
        "<Lap>" + "".join(f"<Track>{track(each)}</Track>" for each in lap) + "</Lap>" for lap in laps
    )
    activities = f"<Activities><Activity>{body}</Activity></Activities>"
    return f"<TrainingCenterDatabase>{activities}</TrainingCenterDatabase>".encode()


def fit(stop_before=None, trigger=0):
    from fitdecode.utils import compute_crc

    def definition(local, number, fields):
        return struct.pack("<BxBHB", 0x40 | local, 0, number, len(fields)) + bytes(sum(fields, ()))

    body = definition(0, 20, [(253, 4, 0x86), (0, 4, 0x85), (1, 4, 0x85), (2, 2, 0x84), (3, 1, 2)])
    body += definition(1, 21, [(0, 1, 0), (1, 1, 0), (3, 4, 0x86)])
    for n, (x, y, t, z) in enumerate(WALK):
        body += struct.pack("<BBBI", 1, 0, 4, trigger) if n == stop_before else b""
        semicircles = round(y * 2**31 / 180), round(x * 2**31 / 180)
        body += struct.pack("<BIiiHB", 0, t - 631_065_600, *semicircles, int((z + 500) * 5), int(z + 80))
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def kml_track(points=WALK):
    whens = "".join(f"<when>{iso(t)}</when>" for _, _, t, _ in points)
    coords = "".join(f"<gx:coord>{x} {y} {z}</gx:coord>\n" for x, y, _, z in points)
    rates = "".join(f"<gx:value>{z + 80}</gx:value>" for *_, z in points)
    more = f'<SchemaData><gx:SimpleArrayData name="heart_rate">{rates}</gx:SimpleArrayData></SchemaData>'
    return f"<gx:Track>{whens}{coords}<ExtendedData>{more}</ExtendedData></gx:Track>"


def kml_points(points=WALK):
    return "".join(
        f"<Placemark><name>at {t}</name><TimeStamp><when>{iso(t)}</when></TimeStamp>"
        f"<Point><coordinates>{x},{y},{z}</coordinates></Point></Placemark>\n"
        for x, y, t, z in points
    )


def kml(body=None):
    body = body or f"<Placemark><name>walk</name>{kml_track()}</Placemark>"
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'.encode()


def sentence(text):
    return f"${text}*{reduce(xor, text.encode()):02X}\r\n"


def nmea(kinds=("RMC", "GGA")):
    text = ""
    for x, y, t, z in WALK:
        place = f"{int(y):02}{y % 1 * 60:07.4f},N,{int(-x):03}{-x % 1 * 60:07.4f},W"
        forms = {
            "GGA": f"GPGGA,%H%M%S,{place},1,08,0.9,{z},M,,M,,",
            "RMC": f"GNRMC,%H%M%S.00,A,{place},1.5,90.0,%d%m%y,,,A",
            "GLL": f"GPGLL,{place},%H%M%S,A",
        }
        text += "".join(sentence(iso(t, forms[kind])) for kind in kinds) + sentence("GPGSV,1,1,00")
    return text.encode()


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def geojson_points():
    return [feature("Point", [x, y, z], trip="walk", time=iso(t)) for x, y, t, z in WALK]


def moving_point():
    heights = {"datetimes": TIMES, "height": {"type": "Measure", "values": [z for *_, z in WALK]}}
    moving = {"type": "MovingPoint", "coordinates": LINE, "datetimes": TIMES}
    return json.dumps(
        {"type": "Feature", "temporalGeometry": moving, "temporalProperties": [heights]}
    ).encode()


def records():
    return [{"trip": "walk", "time": iso(t), "lon": x, "lat": y, "height": z} for x, y, t, z in WALK]


def json_lines(items):
    return "".join(json.dumps(item) + "\n" for item in items).encode()


def xlsx_members(sheets):
    """`sheets` has rows of numbers, text and datetimes for each name."""

    def cell(place, value):
        if isinstance(value, datetime):
            days = (value - datetime(1899, 12, 30)).total_seconds() / 86_400
            return f'<c r="{place}" s="1"><v>{days}</v></c>'
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    members = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": '<Relationships><Relationship Id="w" Target="xl/workbook.xml" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    }
    listed = related = ""
    for n, (name, rows) in enumerate(sheets.items()):
        listed += f'<sheet name="{name}" sheetId="{n + 1}" r:id="r{n}"/>'
        related += (
            f'<Relationship Id="r{n}" Target="worksheets/{n}.xml" '
            'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>'
        )
        cells = [
            "".join(cell(f"{chr(65 + c)}{r}", v) for c, v in enumerate(row)) for r, row in enumerate(rows, 1)
        ]
        data = "".join(f'<row r="{r}">{row}</row>' for r, row in enumerate(cells, 1))
        members[f"xl/worksheets/{n}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
    members["xl/workbook.xml"] = f'<workbook xmlns:r="r"><sheets>{listed}</sheets></workbook>'
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{related}</Relationships>"
    return members


def sheet_rows(trip=7):
    rows = [[trip, datetime.fromisoformat(iso(t)[:-1]), x, y, z] for x, y, t, z in WALK]
    return [["Walks of the week"], [], ["Trip", "Time", "Lon", "Lat", "Height"], *rows]


def by_gdal(name, layers, crs="EPSG:4326"):
    """The files that GDAL writes for {layer: (geometries, fields)}."""
    import pyogrio.raw
    import shapely

    with TemporaryDirectory() as folder:
        for layer, (geometries, fields) in layers.items():
            kind = geometries[0].geom_type + (" Z" if geometries[0].has_z else "")
            columns = [
                np.array(values, object if isinstance(values[0], str) else None) for values in fields.values()
            ]
            wkb = shapely.to_wkb(geometries)
            pyogrio.raw.write(
                f"{folder}/{name}", wkb, columns, list(fields), layer=layer, geometry_type=kind, crs=crs
            )
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def point_layer(points=LINE):
    import shapely

    return shapely.points(points), {"trip": ["walk"] * len(WALK), "time": TIMES}


def plt():
    header = (
        "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
    )
    rows = (
        f"{y},{x},0,{z},{t / 86_400 + 25_569:.10f},{iso(t, '%Y-%m-%d,%H:%M:%S')}\n" for x, y, t, z in WALK
    )
    return (header + "".join(rows)).replace("\n", "\r\n").encode()


def e7(x, y):
    return {"latitudeE7": round(y * 1e7), "longitudeE7": round(x * 1e7)}


def google_records(points=WALK, **more):
    return [e7(x, y) | {"timestamp": iso(t), "accuracy": 5} | more for x, y, t, _ in points]


def semantic_history():
    path = [
        {"latE7": round(y * 1e7), "lngE7": round(x * 1e7), "timestampMs": f"{t}000"} for x, y, t, _ in WALK
    ]
    activity = {
        "startLocation": e7(*LINE[0]),
        "endLocation": e7(*LINE[-1]),
        "duration": {"startTimestamp": TIMES[0], "endTimestamp": TIMES[-1]},
        "activityType": "WALKING",
        "waypointPath": {"waypoints": [{"latE7": 1, "lngE7": 2}]},
        "simplifiedRawPath": {"points": path[1:-1]},
    }
    return json.dumps({"timelineObjects": [{"activitySegment": activity}]}).encode()


def android_timeline(**more):
    path = [{"point": f"{y}°, {x}°", "time": iso(t)} for x, y, t, _ in WALK]
    segment = {"startTime": TIMES[0], "endTime": TIMES[-1], "timelinePath": path}
    return json.dumps({"semanticSegments": [segment], **more}, ensure_ascii=False).encode()


def owntracks(points=WALK, **more):
    return [{"_type": "location", "tid": "ab", "lat": y, "lon": x, "tst": t} | more for x, y, t, _ in points]


def rec(messages):
    return "".join(f"{iso(each['tst'])}\t*    \t{json.dumps(each)}\n" for each in messages).encode()


def trace(points=WALK, new_leg=None):
    rows = [[t - START, y, x, z, 200.0, 60, 2 * (t == new_leg), 0, None] for x, y, t, z in points]
    return json.dumps({"icao": "00ab12", "t": "A320", "timestamp": START, "trace": rows}).encode()


def aircraft(point, age=0):
    x, y, t, z = point
    return {
        "now": t + age,
        "aircraft": [{"hex": "00ab12", "lat": y, "lon": x, "alt_baro": z, "seen_pos": age}],
    }


def fcd(steps, comment=""):
    body = "".join(f'<timestep time="{time}">{movers}</timestep>\n' for time, movers in steps)
    return f'<?xml version="1.0"?>\n<!-- {comment} -->\n<fcd-export>{body}</fcd-export>'.encode()


def igc(date="HFDTE290224"):
    lines = ["AXXX001", date, "I023636LAD3737LOD"]
    for x, y, t, z in WALK:
        north, west = (f"{each:0{n}}" for each, n in ((int(y), 2), (int(-x), 3)))
        lat, lon = (f"{round(each % 1 * 600_000):06}" for each in (y, -x))
        lines.append(f"B{iso(t, '%H%M%S')}{north}{lat[:5]}N{west}{lon[:5]}WA-0012{int(z):05}{lat[5]}{lon[5]}")
    return "".join(line + "\r\n" for line in lines).encode()


def traj(points=WALK, start="*T*,92d181d1-0745-445a-8432-f432a5982a1c,terrestrial"):
    rows = ",".join(f"007,{iso(t, '%Y-%m-%d %H:%M:%S')},{x},{y},{z}" for x, y, t, z in points)
    return f"{start},{len(points)},1,kind,2,ferry,*P*,terrestrial,2,1,1,1,height,1,{rows}\n".encode()


def feed_message(points=WALK, sent=START + 9, vehicle="bus"):
    reports = [
        {"vehicle": {"id": vehicle}, "trip": {"tripId": "t1"}, "timestamp": str(t)}
        | {"position": {"latitude": y, "longitude": x}, "currentStatus": "STOPPED_AT"}
        for x, y, t, _ in points
    ]
    entities = [{"id": str(n), "vehicle": each} for n, each in enumerate(reports)]
    return {"header": {"gtfsRealtimeVersion": "2.0", "timestamp": str(sent)}, "entity": entities}


def protobuf(message):
    from google.protobuf.json_format import ParseDict
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    return ParseDict(message, FeedMessage()).SerializeToString()


WALKS = {
    "records.json": lambda: json.dumps({"locations": google_records()}).encode(),
    "semantic.json": semantic_history,
    "timeline.json": android_timeline,
    "walk.rec": lambda: rec(owntracks()),
    "owntracks.json": lambda: json.dumps({"count": 6, "data": owntracks()}).encode(),
    "trace.json": trace,
    "aircraft.jsonl": lambda: json_lines(map(aircraft, WALK)).replace(b"00ab12", b"00cd34"),
    "fcd.xml": lambda: fcd(
        [(t, f'<vehicle id="v" x="{x}" y="{y}"/>') for x, y, t, _ in WALK], '<fcd-output.geo value="true"/>'
    ),
    "walk.igc": igc,
    "walk.traj": traj,
    "vehicles.pb": lambda: protobuf(feed_message()),
    "vehicles.json": lambda: json.dumps(feed_message(vehicle="tram")).encode(),
    "walk.gpx": gpx,
    "walk.tcx": tcx,
    "walk.fit": fit,
    "walk.kml": kml,
    "points.kml": lambda: kml(kml_points()),
    "walk.kmz": lambda: zipped({"doc.kml": kml(), "files/icon.png": b"\x89PNG"}),
    "walk.nmea": nmea,
    "points.geojson": lambda: collection(*geojson_points()),
    "points.geojsonl": lambda: json_lines(geojson_points()),
    "line.geojson": lambda: collection(feature("LineString", LINE, coordTimes=TIMES)),
    "measured.geojson": lambda: collection(feature("LineString", [[x, y, z, t] for x, y, t, z in WALK])),
    "moving.json": moving_point,
    "walk.jsonl": lambda: json_lines(records()),
    "list.json": lambda: json.dumps(records(), indent=1).encode(),
    "wrapped.json": lambda: json.dumps({"count": 6, "data": records()}).encode(),
    "walk.xlsx": lambda: zipped(xlsx_members({"Walks": sheet_rows()})),
    "walk.gpkg": lambda: by_gdal("walk.gpkg", {"walk": point_layer()})["walk.gpkg"],
    "shapefile.zip": lambda: zipped(by_gdal("walk.shp", {"walk": point_layer()})),
    "walk.plt": plt,
    "walk.tar": lambda: tarred({"a/walk.gpx": gpx(), "a/README.txt": b"A walk."}),
}
PEDESTRIANS = {
    "forum.txt": lambda: (
        b"% Total number of trajectories in file are  2\n\nProperties.R1=[2 9 18];\n"
        b" TRACK.R1=[[601 23 9];[595 24 18]];\nProperties.R2=[1 9 9];\n TRACK.R2=[[5 6 9]];\n"
    ),
    "000001.txt": lambda: b"525\r\n122\r\n0\r\n541\r\n141\r\n20\r\n",
    "mot.txt": lambda: b"".join(b"%d,7,%d,20,4,10,0.9,-1,-1,-1\n" % (n + 1, n) for n in range(6)),
    "petrack.txt": lambda: (
        b"# PeTrack project: a.pet\n# framerate: 25 fps\n# id frame x/m y/m z/m\n"
        + b"".join(b"7\t%d\t%d.5\t2.0\t1.76\n" % (n, n) for n in range(6))
    ),
}


@cache
def sample(name):
    return (WALKS | PEDESTRIANS)[name]()
