"""A converted file, read in parts."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

import gpuflow
from benchmarks.scenes import request_of
from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.datasets.partitioned import budget, row_groups, sums
from gpuflow.datasets.partitioned import sample as sampling
from gpuflow.datasets.partitioned import scan as scanning
from gpuflow.datasets.partitioned.scan import scan
from gpuflow.io.writers import parquet_writer
from tests.datasets.partitioned.logs import daily_rows, write_logs, written

SUMMARY = "summarize in.parquet -o b.csv --links l.csv", "b.csv", "l.csv"
PICTURE = "render in.parquet -o map.png --size 320x240 --grid 24 --view -8.64,41.12,-8.56,41.18"


@pytest.fixture
def tracks():
    """One of them fills several row groups, and only one has a ferry."""
    days = daily_rows()
    days[3] += [row | {"id": "long"} for row in days[2]]
    days[3][7]["mode"] = "ferry"
    gpuflow.write_tracks(gpuflow.read(write_logs(days), max_gap="5h"), "in.parquet")
    return gpuflow.read("in.parquet")


@pytest.mark.parametrize(
    "flags", ["", "--cell 300 --directed", "--grid 9x5 --bounds -8.62,41.1,-8.5,41.2", "--max-speed 1"]
)
def test_the_summary_has_the_same_bytes(tracks, flags):
    command, *outputs = SUMMARY
    assert written(f"{command} {flags} --memory 1G", *outputs) == written(f"{command} {flags}", *outputs)


@pytest.mark.parametrize("flags", ["", "--max-gap 20m --max-speed 1", "--planar"])
def test_converting_it_again_gives_the_same_bytes(tracks, flags):
    command = f"convert in.parquet -o out.parquet {flags}"
    assert written(f"{command} --memory 1G", "out.parquet") == written(command, "out.parquet")


def test_a_summary_reads_only_the_columns_that_it_needs(tracks, monkeypatch):
    each, names = row_groups._RowGroupReader._map_groups, set()
    monkeypatch.setattr(
        row_groups._RowGroupReader,
        "_map_groups",
        lambda self, name, work: names.add(name) or each(self, name, work),
    )
    written(SUMMARY[0] + " --memory 1G")
    assert names == {
        "gpuflow_track",
        "gpuflow_x",
        "gpuflow_y",
        "track_segment",
        "time",
        "gpuflow_limit",
    }
    written("convert in.parquet -o plain.parquet --max-gap none --max-speed none")
    names.clear()
    written(SUMMARY[0].replace("in.parquet", "plain.parquet") + " --memory 1G")
    assert names == {"gpuflow_track", "gpuflow_x", "gpuflow_y"}


def test_threads_that_ask_at_once_read_a_column_once(tracks, monkeypatch):
    part, read, calls = next(scan("in.parquet").map(lambda part: part)), row_groups._RowGroupReader.x, []
    monkeypatch.setattr(
        row_groups._RowGroupReader, "x", lambda *given: calls.append(time.sleep(0.02)) or read(*given)
    )
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: len(part.x), range(3)))) == len(calls) == 1


def test_the_sample_has_the_extent_period_and_labels_of_all_however_it_is_cut(tracks, monkeypatch):
    monkeypatch.setattr(sampling, "MAX_READ_POINTS", 100)
    samples = [scan("in.parquet").tracks]
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", 400)
    samples.append(scan("in.parquet").tracks)
    for sample in samples:
        assert 50 < sample.points < 350 and np.array_equal(sample.x, samples[0].x)
        assert (sample.extent, sample.period) == (tracks.extent, tracks.period)
        assert sample.columns["mode"].labels.tolist() == tracks.columns["mode"].labels.tolist()

    def rows(each):
        ids, mode = np.repeat(each.ids, np.diff(each.offsets)), each.columns["mode"]
        return set(
            zip(
                ids,
                each.x,
                each.y,
                each.time,
                mode.labels[mode.values],
                each.columns["load"].values,
                strict=True,
            )
        )

    assert rows(samples[0]) < rows(tracks)


@pytest.mark.parametrize(
    "flags", ["--layer curves", "--layer bundles --where mode=ferry,bus --hours 0-2 --colour speed"]
)
def test_the_picture_is_that_of_all_the_tracks(tracks, flags):
    assert written(f"{PICTURE} {flags} --memory 2G", "map.png") == written(f"{PICTURE} {flags}", "map.png")


def test_the_window_opens_on_parts_and_its_view_reopens(tracks, open_app, monkeypatch):
    written(PICTURE.replace("map.png", "v.gpuflow") + " --memory 2G")
    assert "memory" not in Path("v.gpuflow").read_text()
    monkeypatch.setattr(scanning, "memory_limit", lambda: 1000)
    session = open_app(request_of(["v.gpuflow"], {}, {})).session
    assert not session.scene.dataset.is_complete and session.scene.tracks.points < tracks.points
    assert session.canvas.content.counts == (len(tracks), tracks.points)


def test_a_saved_view_cannot_name_a_scheduler(tracks):
    written(PICTURE.replace("map.png", "v.gpuflow"))
    view = json.loads(Path("v.gpuflow").read_text())
    view["settings"]["scheduler"] = "tcp://127.0.0.1:1"
    Path("v.gpuflow").write_text(json.dumps(view))
    assert "scheduler" not in request_of(["v.gpuflow"], {}, {}).options.given


def test_a_file_too_large_for_the_machine_is_taken_in_parts_unasked(tracks, monkeypatch, capsys):
    expected = written(*SUMMARY)
    assert "in parts" not in capsys.readouterr().err
    monkeypatch.setattr(scanning, "memory_limit", lambda: 1000)
    assert written(*SUMMARY) == expected and "in parts" in capsys.readouterr().err


def test_too_many_bundles_are_refused_with_the_least_that_works(tracks, monkeypatch, capsys):
    monkeypatch.setattr(sums, "BYTES_PER_BUNDLE", 100_000)
    command, *outputs = SUMMARY
    assert run(f"{command} --memory 600M".split()) == 2
    least = budget.parse_memory(re.search(r"bundles. Give --memory (\S+)", capsys.readouterr().err)[1])
    assert written(f"{command} --memory {least}", *outputs) == written(command, *outputs)
    assert run(f"{command} --memory {least - 51 * budget.MB}".split()) == 2


@pytest.mark.parametrize("checks_pages", [True, False], ids=["pages", "only row groups, as in older files"])
def test_damage_is_noticed(tracks, checks_pages, capsys, monkeypatch):
    if not checks_pages:
        writer = pyarrow.parquet.ParquetWriter
        monkeypatch.setattr(parquet_writer, "PAGE_CHECKSUMS", "other")
        monkeypatch.setattr(
            pyarrow.parquet,
            "ParquetWriter",
            lambda *given, **options: writer(*given, **options | {"write_page_checksum": False}),
        )
        gpuflow.write_tracks(tracks, "in.parquet")
    assert written(SUMMARY[0] + " --memory 1G", *SUMMARY[1:]) == written(*SUMMARY)
    metadata, content = (
        pyarrow.parquet.read_metadata("in.parquet"),
        bytearray(Path("in.parquet").read_bytes()),
    )
    column = metadata.row_group(2).column(metadata.schema.names.index("gpuflow_x"))
    content[column.data_page_offset + column.total_compressed_size - 20] ^= 1
    Path("in.parquet").write_bytes(content)
    assert run(f"{SUMMARY[0]} --memory 1G".split()) == 2
    assert re.search("Error: in.parquet: .* is damaged", capsys.readouterr().err)


def test_a_change_is_noticed(tracks, capsys):
    scanned, table = scan("in.parquet"), pyarrow.parquet.read_table("in.parquet")
    pyarrow.parquet.write_table(table.slice(100), "in.parquet")
    with pytest.raises(GpuflowError, match="has changed since"):
        list(scanned.map(len))
    assert written(SUMMARY[0] + " --memory 1G", *SUMMARY[1:]) == written(*SUMMARY)
    assert capsys.readouterr().err.count("cleaned afresh") == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            f"{SUMMARY[0]} --memory 100M",
            "100M of memory is too little for gpuflow itself. Give --memory 550M or",
        ),
        (f"{SUMMARY[0]} --memory 4", "4 bytes of memory"),
        (f"{SUMMARY[0]} --memory lots", "such as 4G"),
        (f"{SUMMARY[0]} --memory -4G", "such as 4G"),
        (f"{PICTURE} --memory 600M", "too little for this picture"),
        (f"{PICTURE} --memory 2G --regions rooms.geojson", "--regions needs all the tracks in memory"),
        ("convert - -o out.parquet --memory 1G", "Save it to a file"),
        ("convert in.parquet -o in.parquet --memory 1G", "also an input"),
        ("convert memory://in.parquet -o out.parquet --memory 1G", "Only local files"),
    ],
)
def test_what_cannot_work_is_refused(tracks, command, message, capsys):
    assert run(command.split()) == 2 and message in capsys.readouterr().err


def test_the_python_api_takes_a_scan_for_tracks(tracks, monkeypatch):
    scanned = gpuflow.scan(Path("in.parquet"), memory=2e9)
    assert gpuflow.summarize(scanned, 9).sums.same_as(gpuflow.summarize(tracks, 9).sums)
    looks = {"grid": 9, "view": (-8.64, 41.12, -8.56, 41.18), "size": "200x150", "layer": "bundles"}
    assert np.array_equal(gpuflow.plot(scanned, **looks).pixels, gpuflow.plot(tracks, **looks).pixels)
    with pytest.raises(GpuflowError, match="all the tracks in memory"):
        gpuflow.plot(scanned, regions="rooms.geojson")
    with pytest.raises(TypeError, match="scan takes paths"):
        gpuflow.scan(tracks)
    with pytest.raises(TypeError, match="timezone"):
        gpuflow.scan("in.parquet", timezone="UTC")
    monkeypatch.setattr(sums, "MAX_PASSES", 3)
    with pytest.raises(GpuflowError, match="limit of 3 passes"):
        gpuflow.summarize(scanned, 4)


def test_a_picture_of_one_part_is_framed_as_in_memory(tracks, monkeypatch):
    monkeypatch.setattr(budget, "MAX_POINTS_PER_PARTITION", tracks.points)
    command = "render in.parquet -o map.png --size 200x150 --colour mode"
    assert written(f"{command} --memory 2G", "map.png") == written(command, "map.png")


def test_sizes():
    sizes = ["4G", "4 gb", "1.5GiB", ".5t", "800M", 2e9]
    assert list(map(budget.parse_memory, sizes)) == [4e9, 4e9, 1.5 * 2**30, 5e11, 8e8, 2e9]
