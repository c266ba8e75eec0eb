import os
import threading
from itertools import product

import numpy as np
import pytest
from PIL import Image

from gpuflow.cli import main
from gpuflow.render.requests import source
from tests.datasets.live.feeding import csv_lines, records


@pytest.fixture(autouse=True)
def rings(tmp_path, monkeypatch):
    """And a crowd of small ones, which gets a lens."""
    monkeypatch.chdir(tmp_path)
    rows = records(0, 40, tracks=12)
    crowd = [
        r | {"id": r["id"] + "c", "lon": -8.59 + (r["lon"] + 8.6) / 40, "lat": 41.1 + (r["lat"] - 41.1) / 40}
        for r in records(0, 200, 12)
    ]
    (tmp_path / "rings.csv").write_text(csv_lines(rows + crowd, header=True))


def render(flags, name="rings.csv"):
    assert main.run(f"render {name} -o out.png {flags}".split()) == 0
    return np.array(Image.open("out.png"), int)


def assert_same(tile, part):
    """But for rounding in the shaders."""
    difference = np.abs(tile - part)
    assert part.std() > 5 and (difference > 2).mean() < 1e-4 and difference.mean() < 0.01


@pytest.mark.parametrize(("flags", "bezel"), [("", (0, 0)), ("--fisheye auto --bezel 20x8", (20, 8))])
def test_four_tiles_joined_are_the_whole_picture(flags, bezel, caplog):
    whole = render(f"--size {600 + bezel[0]}x{460 + bezel[1]} " + flags.partition("--bezel")[0])
    assert "lens" not in caplog.text
    for column, row in product(range(2), repeat=2):
        left, top = column * (300 + bezel[0]), row * (230 + bezel[1])
        tile = render(f"--size 300x230 --wall 2x2 --tile {column},{row} {flags}")
        assert_same(tile, whole[top : top + 230, left : left + 300])


def test_a_tile_of_an_8k_wall():
    tile = render("--size 480x270 --wall 16x16 --tile 8,7 --layer curves")
    assert tile.shape == (270, 480, 3) and tile.std() > 5


def test_a_piped_feed_is_drawn_whole_or_as_tiles(monkeypatch):
    def piped(flags):
        reader, writer = os.pipe()

        def write():
            with open(writer, "w") as pipe:  # noqa: PTH123
                pipe.write(csv_lines(records(0, 90), header=True))

        threading.Thread(target=write).start()
        monkeypatch.setattr(source, "STDIN_DESCRIPTOR", reader)
        picture = render(f"--window 20 --view -8.62,41.08,-8.58,41.12 --grid 30 {flags}", "-")
        os.close(reader)
        return picture

    assert_same(piped("--size 250x300 --wall 2x1 --tile 1,0"), piped("--size 500x300")[:, 250:])


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("render rings.csv -o a.png --wall 2x2", "--tile"),
        ("render rings.csv -o a.png --wall 2x2 --tile 2,0", "no tile 2,0"),
        ("render rings.csv -o a.png --wall 2 --tile 0,0", "3x2"),
        ("render rings.csv -o a.png --wall 2x2 --tile 0,0 --bezel -3", "--bezel"),
        ("render rings.csv -o a.png --wall 900x1 --tile 0,0", "limit"),
        ("render rings.csv -o a.svg --wall 2x2 --tile 0,0", "PNG"),
        ("render rings.csv -o a.png --follow --wall 2x2 --tile 0,0", "agree on the view"),
        ("render rings.csv -o a.mp4 --follow", ".png"),
        ("render rings.csv -o a.png --window soon", "--window"),
        ("render rings.parquet -o a.png --follow", "replay"),
        ("view rings.csv --keep kept", "MQTT"),
        ("view rings.csv --rotate 30s", "two or more"),
        ("view rings.csv --monitor 2", "--kiosk"),
        ("view --kiosk", "something to show"),
        ("view rings.csv --steer mqtt://127.0.0.1/a/#", "one topic"),
        ("replay rings.csv --speed 0", "--speed"),
        ("replay rings.csv --to rings.csv", "exists"),
    ],
)
def test_refusals(words, said, caplog):
    assert main.run(words.split()) == 2 and said in caplog.text
