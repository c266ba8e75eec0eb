"""FIT and NMEA against fitdecode and pynmea2, on seeded files."""

import random
import struct

import fitdecode
import numpy as np
import pynmea2
import pytest
from fitdecode.utils import compute_crc

import gpuflow
from gpuflow.io.text import nmea_sentences
from tests.io.formats.samples import sentence

RECORD = fitdecode.profile.MESSAGE_TYPES[20].fields
PACKED = {8: (5, 6), 18: (19,), 28: (29,)}
"""Fields that hold part of a running total, and the fields that a device then leaves out."""


def define(slot, number, fields, order="<", developer=()):
    head = struct.pack(
        f"{order}BxBHB", 0x40 | 0x20 * bool(developer) | slot, order == ">", number, len(fields)
    )
    return (
        head + bytes(sum(fields, ())) + (bytes([len(developer), *sum(developer, ())]) if developer else b"")
    )


def with_checksum(content):
    return content + struct.pack("<H", compute_crc(content))


def random_fit(dice):
    """Records in three layouts, one with compressed times and totals, among other messages."""
    body = define(4, 207, [(3, 1, 2)]) + b"\4\0"
    body += define(4, 206, [(0, 1, 2), (1, 1, 2), (2, 1, 2), (3, 8, 7)]) + b"\4\0\5\x84Power\0\0\0"
    body += define(4, 999, [(253, 4, 0x86), (0, 3, 7)])
    plain = sorted(set(RECORD) - {0, 1, 253, 30, 42, 49, 62, *PACKED, *sum(PACKED.values(), ())})
    layouts, seconds = [], 10**9
    for slot, packed in enumerate([[5, 6], [], list(PACKED)]):
        order, numbers = dice.choice("<>"), [*dice.sample(plain, 12), *packed]
        sizes = [
            3 if each == 8 else RECORD[each].base_type.size * dice.choice([1] * 9 + [2]) for each in numbers
        ]
        sizes = [
            RECORD[n].base_type.size if n in (2, 6, 18, 28, 99) else s
            for n, s in zip(numbers, sizes, strict=True)
        ]
        fields = [(n, size, RECORD[n].base_type.identifier) for n, size in zip(numbers, sizes, strict=True)]
        place = [(0, 4, 0x85), (1, 4, 0x85), *[(253, 4, 0x86)] * (slot < 2)]
        body += define(slot, 20, place + fields, order, [(5, 2, 0)] * (slot == 1))
        layouts.append((order, sizes + [2] * (slot == 1)))
    for at in range(60):
        if at % 20 == 0:
            body += b"\4" + struct.pack("<I", seconds := seconds + 100) + b"abc"
        seconds += dice.randrange(1, 30)
        order, sizes = layouts[slot := dice.randrange(3)]
        body += bytes([slot if slot < 2 else 0x80 | slot << 5 | seconds % 32])
        body += struct.pack(f"{order}ii", 5 * 10**8 + 900 * at, -(10**8) + 700 * at)
        body += struct.pack(f"{order}I", seconds) * (slot < 2)
        body += b"".join(b"\xff" * size if dice.random() < 0.1 else dice.randbytes(size) for size in sizes)
    header = struct.pack("<BBHI4s", 14, 32, 2100, len(body), b".FIT")
    return with_checksum(with_checksum(header) + body)


def fit_records(content):
    frames = fitdecode.FitReader(content, processor=None, check_crc=fitdecode.CrcCheck.RAISE)
    for frame in frames:
        if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name == "record":
            numbers = [field for field in frame.fields if isinstance(field.value, int | float)]
            # A narrow field counts before its enhanced twin.
            numbers.sort(key=lambda field: not field.name.startswith("enhanced_"))
            yield {
                f.name.removeprefix("enhanced_").replace("altitude", "elevation"): f.value for f in numbers
            }


@pytest.mark.parametrize("seed", range(12))
def test_fit_gives_what_fitdecode_does(seed, write):
    content = random_fit(random.Random(seed))
    tracks, records = gpuflow.read(write(content, "a.fit")), list(fit_records(content))
    assert (tracks.time // 10**6 - 631_065_600).tolist() == [each.pop("timestamp") for each in records]
    places = (
        np.array([(each.pop("position_long"), each.pop("position_lat")) for each in records]) * 180 / 2**31
    )
    assert tracks.bounds == pytest.approx([*places.min(axis=0), *places.max(axis=0)], abs=2e-7)
    assert set(tracks.columns) == {name for each in records for name in each} > {"Power"}
    for name, column in tracks.columns.items():
        np.testing.assert_array_equal(column.values, [each.get(name, np.nan) for each in records], name)


def test_fit_files_may_be_chained_or_cut_but_not_changed(write):
    dice = random.Random(0)
    content = random_fit(dice)
    assert gpuflow.read(write(content * 2, "a.fit")).points == 120
    for lost, points in [(1, 60), (2, 60), (3, 59)]:
        tracks = gpuflow.read(write(content[:-lost], "a.fit"))
        assert (tracks.points, tracks.report.dropped) == (points, {"file cut short": 1})
    for at in dice.sample(range(len(content) - 900, len(content)), 20):
        changed = content[:at] + bytes([content[at] ^ 1 << dice.randrange(8)]) + content[at + 1 :]
        with pytest.raises(gpuflow.GpuflowError, match="damaged"):
            gpuflow.read(write(changed, "a.fit"))


def random_nmea(dice):
    for at in range(150):
        clock = f"1200{at // 3:02}" if dice.random() < 0.9 else ""
        place = f"{4100 + at // 2 / 100:.3f},S,{800 + at // 2 / 50:09.3f},W"
        for kind in dice.sample(range(4), dice.randrange(1, 4)):
            status, height = dice.choice("AAAAAAV"), dice.choice(["", "12.5", "-3", "x"])
            text = [
                f"GPRMC,{clock},{status},{place},1.5,90,010324,,",
                f"GNGGA,{clock},{place},{int(status == 'A')},08,0.9,{height},M,,M,,",
                f"IIGLL,{place},{clock},{status}",
                f"GNGNS,{clock},{place},N{'A' if status == 'A' else 'N'},11,1.1,{height},,,",
            ][kind]
            yield sentence(text).replace(",S,", ",N,") if at and dice.random() < 0.05 else sentence(text)


def nmea_fixes(lines):
    """Returns each moment's places by kind of sentence, and its first clock and height."""
    fixes = []
    for line in lines:
        try:
            found = pynmea2.parse(line, check=True)
        except pynmea2.ChecksumError:
            continue
        if not (found.mode_indicator != "NN" if found.sentence_type == "GNS" else found.is_valid):
            continue
        values = {found.sentence_type: (found.longitude, found.latitude), "clock": found.timestamp}
        values = {name: value for name, value in values.items() if value is not None}
        if not fixes or any(fixes[-1].get(name, value) != value for name, value in values.items()):
            fixes.append({"latitude": found.latitude})
        if (height := getattr(found, "altitude", None)) not in (None, "", "x"):
            values["height"] = float(height)
        fixes[-1] = values | fixes[-1]
    return fixes


@pytest.mark.parametrize("seed", range(6))
def test_nmea_gives_what_pynmea2_does(seed, write, monkeypatch, lines):
    monkeypatch.setattr(nmea_sentences, "_BLOCK_BYTES", 3000 if seed % 2 else 1 << 20)
    log = list(random_nmea(random.Random(seed)))
    tracks, fixes = gpuflow.read(write("".join(log), "a.nmea")), nmea_fixes(log)
    assert [y for _, y in lines(tracks)[0][1]] == pytest.approx([fix["latitude"] for fix in fixes], abs=2e-6)
    np.testing.assert_array_equal(
        tracks.columns["elevation"].values, [fix.get("height", np.nan) for fix in fixes]
    )
    seconds = [fix["clock"].second for fix in fixes if "clock" in fix]
    assert (tracks.time[tracks.time > 0] // 10**6 - 1_709_294_400).tolist() == seconds
    assert tracks.report.dropped["sentence with a wrong checksum"] == sum(",N," in line for line in log)
