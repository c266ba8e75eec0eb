"""Summaries for a GIS, read back by GeoPandas."""

import json

import geopandas
import numpy as np
import pandas
import pytest
import shapely

import gpuflow
from gpuflow import GpuflowError
from gpuflow.cli.main import run
from gpuflow.io.writers import table_writer

SUFFIXES = [".geojson", ".gpkg", ".parquet"]


def read_back(path):
    return geopandas.read_parquet(path) if path.suffix == ".parquet" else geopandas.read_file(path)


def summary_of(crs, x, y):
    return gpuflow.summarize(gpuflow.Tracks.from_arrays(x, y, crs=crs), grid=5)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("crs", "corner", "size"), [("EPSG:4326", -8, 1), ("EPSG:27700", 400_000, 900), (None, 0, 40)]
)
def test_lines_and_columns_match_the_summary(suffix, crs, corner, size, tmp_path):
    summary = summary_of(crs, corner + size * np.array([0, 0.7, 1]), corner + size * np.array([0, 1, 0.3]))
    summary.save(tmp_path / f"b{suffix}", links=tmp_path / f"l{suffix}")
    bundles, links = read_back(tmp_path / f"b{suffix}"), read_back(tmp_path / f"l{suffix}")
    if suffix != ".geojson":
        assert bundles.crs is None if crs is None else bundles.crs.equals(crs, ignore_axis_order=True)
    elif crs:
        assert "crs" not in json.loads((tmp_path / "b.geojson").read_text()) and bundles.crs == "EPSG:4326"
        bundles, links = bundles.to_crs(crs), links.to_crs(crs)
    assert list(bundles) == ["bundle", *summary.bundles, "geometry"] and len(links) > 3
    for name, values in summary.bundles.items():
        assert bundles[name].to_numpy() == pytest.approx(values, abs=1e-6)
    ends = np.column_stack([summary.bundles[name] for name in ("x0", "y0", "x1", "y1")])
    assert shapely.get_coordinates(bundles.geometry).reshape(-1, 4) == pytest.approx(ends, abs=size * 2e-5)
    middles = (ends[:, :2] + ends[:, 2:]) / 2
    joined = np.hstack([middles[links["a"]], middles[links["b"]]])
    assert shapely.get_coordinates(links.geometry).reshape(-1, 4) == pytest.approx(joined, abs=size * 1e-4)
    assert links["passes"].tolist() == summary.links["passes"].tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("latitudes", [[0, 1], [1, 0]])
def test_a_line_is_cut_at_the_date_line(suffix, latitudes, tmp_path):
    summary_of("EPSG:4326", [179, -179], latitudes).save(tmp_path / f"b{suffix}")
    lines = read_back(tmp_path / f"b{suffix}").geometry.to_numpy()
    x, y = shapely.get_coordinates(lines).T
    assert (x.min(), x.max()) == (-180, 180) and shapely.length(lines).max() < 0.5
    assert y[np.abs(x) == 180] == pytest.approx([0.5, 0.5], abs=1e-3)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_summary_with_no_bundles(suffix, tmp_path):
    summary_of("EPSG:4326", [1], [2]).save(tmp_path / f"b{suffix}", tmp_path / f"l{suffix}")
    assert len(read_back(tmp_path / f"b{suffix}")) == len(read_back(tmp_path / f"l{suffix}")) == 0


def test_the_command_and_the_geodataframe_agree_with_the_csv(write, tmp_path):
    path = write("lon,lat\n1,1\n2,3\n4,2\n")
    assert (
        run(
            [
                "summarize",
                str(path),
                "--grid",
                "4",
                "-o",
                f"{tmp_path}/b.GPKG",
                "--links",
                f"{tmp_path}/l.csv",
            ]
        )
        == 0
    )
    summary = gpuflow.summarize(gpuflow.read(path), grid=4)
    frame = summary.to_geodataframe()
    assert frame.crs == "EPSG:4326" and frame.geom_equals_exact(read_back(tmp_path / "b.GPKG"), 0).all()
    links = summary.to_geodataframe(links=True).drop(columns="geometry")
    assert links.to_dict("list") == pandas.read_csv(tmp_path / "l.csv").to_dict("list")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_write_leaves_the_old_file(suffix, write, tmp_path, monkeypatch):
    def interrupted(layer, stream):
        writer(layer, stream)
        raise KeyboardInterrupt

    writer, path = table_writer._WRITERS[suffix], write("old", f"b{suffix}")
    monkeypatch.setitem(table_writer._WRITERS, suffix, interrupted)
    summary = summary_of(None, [0, 9], [0, 7])
    with pytest.raises(KeyboardInterrupt):
        summary.save(path)
    for links, message in [(tmp_path / "l.shp", r"ends in \.csv"), (path, "its own file")]:
        with pytest.raises(GpuflowError, match=message):
            summary.save(path, links)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
