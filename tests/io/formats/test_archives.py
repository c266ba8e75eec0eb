"""Compressed files, archives, standard input, and the limits on all input."""

import bz2
import gzip
import io
import lzma
import random
import re
import struct
import subprocess
import sys
import tarfile
import zipfile

import pyarrow as pa
import pytest

import gpuflow
from gpuflow import GpuflowError
from gpuflow.cli.main import run
from tests.io.formats.samples import gpx, sheet_rows, tarred, xlsx_members, zipped
from tests.io.formats.test_every_format import mutated

ROWS = b"id,x,y\n7,1,2\n7,3,4\n"
PACKERS = {
    "gz": gzip.compress,
    "bz2": lambda content: bz2.compress(content, 1),
    "xz": lambda content: lzma.compress(content, preset=0),
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "zip": lambda content: zipped({"rows": content}),
    "tar": lambda content: tarred({"a.csv": content}),
    "tar.gz": lambda content: gzip.compress(tarred({"a.csv": content})),
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_packed_files_alone_in_folders_and_damaged(suffix, write, tmp_path, lines):
    path = write(packed := PACKERS[suffix](ROWS), f"a.csv.{suffix}")
    assert lines(gpuflow.read(path)) == lines(gpuflow.read(tmp_path)) == [("7", [(1, 2), (3, 4)])]
    rng = random.Random(suffix)
    for _ in range(10):
        try:
            assert gpuflow.read(write(mutated(packed, rng), path.name)).points
        except GpuflowError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_packed_file_cut_short_keeps_its_whole_rows(suffix, write, lines):
    rows = "x,y\n" + "".join(f"{n},{n * 7919 % 10007}\n" for n in range(40_000))
    packed = PACKERS[suffix](rows.encode())
    tracks = gpuflow.read(write(packed[: len(packed) * 3 // 4], "cut"))
    assert tracks.points > 10_000 and tracks.report.dropped == {"file cut short": 1}
    assert lines(tracks)[0][1] == [(n, n * 7919 % 10007) for n in range(tracks.points)]


def test_an_archive_is_read_like_a_folder(write, lines):
    members = {
        "b/2.csv.gz": gzip.compress(b"id,x,y\n7,5,6\n"),
        "a.zip": zipped({"1.csv": ROWS, "empty.csv": b""}),
        "__MACOSX/._a.csv": b"\0\5\26\7",
        "README.txt": b"Some rows.",
    }
    assert lines(gpuflow.read(write(zipped(members), "all.zip"))) == [("7", [(1, 2), (3, 4), (5, 6)])]
    with pytest.raises(GpuflowError, match=r"all\.zip/b/bad\\n\.csv: No position columns"):
        gpuflow.read(write(zipped(members | {"b/bad\n.csv": b"a,b\n1,2\n"}), "all.zip"))


def test_an_archive_beside_its_own_content_is_not_read_twice(write, tmp_path):
    (
        write(zipped({"1.csv": ROWS}), "day.zip"),
        write(ROWS, "day/1.csv"),
        write(gzip.compress(ROWS), "day/1.csv.gz"),
    )
    assert gpuflow.read(tmp_path).points == 2


def test_members_are_never_written_and_links_never_followed(write, tmp_path, monkeypatch):
    secret, content = write(b"id,x,y\nsecret,1,1\n", "secret.csv"), io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, str(secret)
        archive.addfile(link)
        link_size = archive.offset
    members = tarred({"../out.csv": ROWS, str(tmp_path / "absolute.csv"): ROWS})
    path = write(content.getvalue()[:link_size] + members, "in/a.tar")
    monkeypatch.chdir(path.parent)
    tracks = gpuflow.read(path)
    assert (tracks.ids.tolist(), tracks.points) == (["7"], 4)
    assert sorted(each.name for each in tmp_path.rglob("*")) == ["a.tar", "in", "secret.csv"]


@pytest.mark.parametrize(
    "content", [ROWS, gzip.compress(gpx()), zipped({"a.csv": ROWS})], ids=["csv", "gpx", "zip"]
)
def test_standard_input(content, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert run(["info", "-", "--json"]) == 0
    assert '"tracks": 1' in capsys.readouterr().out


def _declaring(archive, size):
    """A zip whose directory gives its last member another size."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


def _past_the_limits():
    """Unchecked, each would take from 4 GB up, or never end. Compressed streams can be joined end to end."""
    zeros = bytes(1 << 20)
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    entry = zipped({"a.csv": ROWS})
    directory = entry[entry.index(b"PK\x01\x02") : entry.index(b"PK\x05\x06")]
    sheet = xlsx_members({"a": sheet_rows()})
    stray = sheet["xl/worksheets/0.xml"].replace('r="E9"', 'r="XFD1048576"')
    nested = ROWS
    for _ in range(5):
        nested = zipped({"a.zip": nested})
    size = "limit of 64 MB plus 200 times"
    return {
        **{suffix: (PACKERS[suffix](zeros) * 4096, size) for suffix in ("gz", "bz2", "xz", "zst")},
        "zip": (_declaring(entry, 2**32 - 2), size),
        "lying.zip": (_declaring(zipped({"a.csv": zeros}), 100), "damaged"),
        "bzip2.zip": (zipped({"a.csv": ROWS}, zipfile.ZIP_BZIP2), "other than Deflate"),
        "many.zip": (entry.replace(directory, directory * 100_001), "limit of 100,000 files"),
        "nested.zip": (nested, "limit of 4 times"),
        "laughs.gpx": (f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{laughs}]><gpx>&e10;</gpx>', "entities.*limit"),
        "outside.kml": ('<!DOCTYPE kml [<!ENTITY e SYSTEM "a.gz">]><kml>&e;</kml>', "entities.*limit"),
        "deep.gpx": ("<gpx>" + "<a>" * 10**6, "limit of 64 levels"),
        "deep.json": ("[" * 10**6, "limit of 64 levels"),
        "deep.geojson": ('{"features": [' + '{"a":' * 10**5, "limit of 64 levels"),
        "deep.csv": (
            'id,wkt\n1,"' + "GEOMETRYCOLLECTION(" * 10**5 + "LINESTRING(0 0,1 1)" + ")" * 10**5 + '"\n',
            "limit of 64 levels",
        ),
        "deep.tsv": (
            "id\tgeom\n1\t" + "010700000001000000" * 10**5 + "0101" + "0" * 38 + "\n",
            "limit of 64 levels",
        ),
        "stray.xlsx": (zipped(sheet | {"xl/worksheets/0.xml": stray}), "limit of 5,000,000 cells"),
        "strings.xlsx": (
            zipped(sheet | {"xl/sharedStrings.xml": f'<sst uniqueCount="{10**11}"/>'}),
            "<Tracks",
        ),
    }


_UNDER_A_CAP = """
import re, resource, sys, gpuflow, python_calamine, shapely
gpuflow.read(sys.argv[1])
used = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_DATA, (used + (400 << 20),) * 2)
for path in sys.argv[2:]:
    try:
        print(gpuflow.read(path))
    except gpuflow.GpuflowError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set from /proc")
def test_input_past_the_limits_is_refused_within_400_mb(write):
    cases = _past_the_limits()
    paths = [write(content, f"a.{name}") for name, (content, _) in cases.items()]
    result = subprocess.run(
        [sys.executable, "-c", _UNDER_A_CAP, write(ROWS), *paths], capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    for path, (_, message), line in zip(paths, cases.values(), result.stdout.splitlines(), strict=True):
        assert re.match(f"({re.escape(str(path))}.*)?{message}", line) and "does not fit" not in line
