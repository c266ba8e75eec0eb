"""The signatures of files that are not tables of text, so that they are refused by name and never misread."""

import re

from gpuflow.io.sources.files import File
from gpuflow.io.text_encoding import wide_encoding

JSON = "JSON or GeoJSON"
NMEA = "an NMEA log"
_STOPS = "a GTFS table of stops"

_AS_TABLE = "and save the table as CSV or Parquet."
_REFUSED = {
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", f"Open it with xarray, call to_dataframe(), {_AS_TABLE}"),
    rb"\x89HDF\r\n|\x0e\x03\x13\x01": (
        "an HDF5, HDF4 or NetCDF-4 file", f"Open it with xarray, h5py or pandas.read_hdf, {_AS_TABLE}",
    ),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "Save a row for each fix as CSV, with writetable."),
    rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]\0": ("R data", "Load it in R, and save it with write.csv."),
    rb"\x80(?:[\x04\x05]\x95|[\x02\x03][c\]}(])": (
        "a Python pickle", f"Loading one can run code. If you trust it, open it with pandas, {_AS_TABLE}",
    ),
    rb"\x93NUMPY": ("a NumPy array", "Save it as CSV with numpy.savetxt, with a header."),
    rb"SQLite format 3": (
        "a GeoPackage or SQLite database", "Export the table of fixes as CSV, with sqlite3 -header -csv.",
    ),
    rb".{8}DUCK": ("a DuckDB database", "Copy the table of fixes to Parquet."),
    rb"\0\x01\0\0Standard (?:Jet|ACE)": ("an Access database", "Export the table of fixes as CSV."),
    rb"\xd0\xcf\x11\xe0": (
        "an old Excel workbook (.xls), or an office document that is old or has a password",
        "Save it as .xlsx or CSV, with no password.",
    ),
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": ("an OpenDocument file", "Save it as .xlsx or CSV."),
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81\x60": ("a Stata, SPSS or SAS file", "Export it as CSV."),
    rb"ARROW1|FEA1": ("an Arrow IPC file", "Open it with pyarrow.feather, and save it as Parquet."),
    rb"Obj\x01|ORC[\0-\x1f]": ("an Avro or ORC file", "Convert it to Parquet."),
    rb"#ROSBAG V|\x89MCAP": ("a ROS bag or MCAP log", "Export the topic of positions as CSV."),
    rb"\xb5\x62[\x01-\x29]": ("a u-blox UBX log", "Convert it to GPX or NMEA, with u-center or RTKLIB."),
    rb"ULog\x01\x12\x35|\xa3\x95\x80": (
        "a PX4 or ArduPilot flight log", "Export its GPS messages, with ulog2csv or Mission Planner.",
    ),
    rb"MsRc[df]": ("a Garmin GDB or MapSource file", "Export it as GPX, with BaseCamp or GPSBabel."),
    rb"\0\0\0.\n\tOSMHeader": ("an OpenStreetMap map", "It holds roads, not tracks: give it with --roads."),
    rb"fgb\x03fgb": ("a FlatGeobuf file", "Convert it to GeoPackage, with ogr2ogr or QGIS."),
    rb"7z\xbc\xaf|Rar!\x1a": ("a 7z or RAR archive", "Unpack it, and give the folder."),
    rb"\x04\x22\x4d\x18": ("an LZ4 file", "Unpack it with lz4 -d."),
}  # fmt: skip
"""The binary formats that people bring, each with its name and the way to something that is read."""
_REFUSED_XML = {
    "osm osmChange": "an OpenStreetMap map. It holds roads, not tracks: give it with --roads.",
    "events population plans network": (
        "a MATSim file, which has links and activities but no fixes. Export the agents' positions as CSV, "
        "with Via or matsim-tools."
    ),
    "net routes tripinfos netstate meandata summary configuration sumoConfiguration": (
        "a SUMO file other than floating car data. Run sumo with its option fcd-output, and give that file."
    ),
    "HealthData ClinicalDocument": (
        "Apple Health's list of records, which has no positions. Give the whole export, or its folder "
        "workout-routes."
    ),
    "Workbook": "an Excel 2003 XML workbook. Save it as .xlsx or CSV.",
    "Siri": "a SIRI message. Give the same feed as GTFS-realtime, or its positions as CSV.",
}
_ADVICE = dict(_REFUSED.values()) | {
    "a log of raw AIS messages": "Decode it to CSV, with pyais or gpsdecode.",
    _STOPS: "Stops are no track. Give the whole feed, or its shapes.txt.",
    "a Git LFS pointer": "Fetch the file itself with git lfs pull.",
    "GTFS-realtime as printed text": "Give the feed's own protobuf, or JSON.",
}
_ROOT = re.compile(
    r"\s*(?:(?:<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)\s*)*+<(?:\w+:)?([\w-]+)", re.DOTALL
)
_BINARY = {
    **{signature: kind for signature, (kind, _) in _REFUSED.items()},
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\x00{4}": "a picture",
    rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3": "a video",
    rb"%PDF": "a PDF document",
    rb"PK\x03\x04": "an office document",
    rb"\x00\x00\x27\x0a": "part of a shapefile",
    rb".{8}\.FIT": "a FIT file",
}
_ANY_BINARY = re.compile(b"|".join(b"(?:%s)" % signature for signature in _BINARY), re.DOTALL)
_TEXT = {
    r"(?i)\s*<(\?xml|!doctype|!--|html|svg|[\w-]+ xmlns|osm\b|fcd-export)": "XML or HTML",
    r"([\s\x1e]|(//|```).*\n)*+(\{\s*[\"}]|\[\s*[\[{\]])": JSON,
    r"\\[a-z]:[^\n\\]*\\![A-Z]{2}VD[MO],": "a log of raw AIS messages",
    r"(?s)(.*\n)?[$!][A-Z]{5},[^\n]*\*[0-9A-F]{2}\s": NMEA,
    r"version https://git-lfs": "a Git LFS pointer",
    r"(?![^\n]*(trip|_time\b|stamp|seq|vehicle|route))(?=[^\n]*\bstop_id\b)[^\n]*\bstop_lat\b": _STOPS,
    r"header \{\s+gtfs_realtime_version": "GTFS-realtime as printed text",
}
_HEAD = 4096


def head_text(file: File, size: int = _HEAD) -> str:
    head = bytes(file.content[:size])
    return head.decode(wide_encoding(head) or "utf-8-sig", "replace")


def xml_root(file: File) -> str | None:
    """Returns the name of the root element, which may follow a long comment."""
    root = _ROOT.match(head_text(file)) or _ROOT.match(head_text(file, 16 * _HEAD))
    return root[1] if root else None


def refusal(file: File) -> str | None:
    """Names a known format that is not read, and says how to get one that is."""
    if (kind := sniff_kind(file)) == "a video":
        return "This is a video. Find its tracks with gpuflow track, or view it by itself."
    if kind in _ADVICE:
        return f"This is {kind}. {_ADVICE[kind]}"
    root = xml_root(file)
    return next((f"This is {text}" for roots, text in _REFUSED_XML.items() if root in roots.split()), None)


def sniff_kind(file: File) -> str | None:
    """Returns what a file is, such as "a picture", or None if it may be a table of text."""
    head = bytes(file.content[:_HEAD])
    if _ANY_BINARY.match(head):
        return next(kind for signature, kind in _BINARY.items() if re.match(signature, head, re.DOTALL))
    text = head_text(file)
    for pattern, kind in _TEXT.items():
        if re.match(pattern, text):
            return kind
    # NULs are left out of the count: they pad the text of fixed-width exports.
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    return "binary data" if controls > len(text) / 100 or text.count("\0") > len(text) * 0.9 else None
