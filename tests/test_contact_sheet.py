from PIL import Image

from scripts import contact_sheet


def test_the_sheet_has_each_set_that_can_be_drawn_and_names_the_others(tmp_path, capsys):
    data = tmp_path / "data"
    (data / "logs").mkdir(parents=True)
    for number in range(contact_sheet.MANY_FILES):
        (data / "logs" / f"{number}.csv").write_text(f"id,x,y\n{number},0,{number}\n{number},50,{number}\n")
    (data / "students001.txt").write_text("0 1 0 0\n10 1 5 3\n0 2 1 0\n10 2 5 4\n")
    (data / "names.csv").write_text("name\nnobody\n")
    contact_sheet.main([str(data), "-o", str(tmp_path / "sheet.png"), "--keep", str(tmp_path / "kept")])
    assert sorted(path.name for path in (tmp_path / "kept").iterdir()) == [
        "data-logs.png",
        "data-students001.txt.png",
    ]
    with Image.open(tmp_path / "sheet.png") as sheet:
        assert sheet.width // contact_sheet.TILE[0] == 2
    assert "names.csv" in capsys.readouterr().out
