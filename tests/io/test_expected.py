"""Layouts that people really have, each against its known answer. They skip where the files are absent."""

import csv
import json
import shlex
from datetime import datetime

import pytest

from gpuflow.cli import main
from tests.conftest import REAL_DATA

FOLDER = REAL_DATA.parent / "inputs"
ANSWERS = FOLDER / "expected.tsv"
ROWS = (
    list(csv.DictReader(ANSWERS.read_text("utf-8").splitlines(), delimiter="\t")) if ANSWERS.exists() else []
)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_a_layout_gives_its_known_answer(row, capsys):
    flags = [] if row["flags"] == "-" else shlex.split(row["flags"])
    assert main.run(["info", str(FOLDER / row["file"]), "--json", *flags]) == 0, capsys.readouterr().err
    found = json.loads(capsys.readouterr().out)
    assert (found["tracks"], found["points"]) == (int(row["tracks"]), int(row["points"]))
    assert found["bounds"] == pytest.approx([float(row[name]) for name in ("x0", "y0", "x1", "y1")], abs=1e-6)
    for name in ("start", "end"):
        wanted = None if row[name] == "-" else datetime.fromisoformat(row[name])
        assert (found[name] and datetime.fromisoformat(found[name])) == wanted
