import csv
import os
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from steadysim._errors import InputError
from steadysim._report import check_outputs, write_outputs


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text("1\n")
    (tmp_path / "folder.png").mkdir()
    (tmp_path / "soft.csv").symlink_to("data.csv")
    (tmp_path / "hard.csv").hardlink_to("data.csv")
    return tmp_path


def outcome(frame):
    return SimpleNamespace(to_frame=lambda: frame, plot=Figure, message="Done.")


def saved_rows(frame):
    write_outputs(outcome(frame), csv="out.csv", command="")
    with open("out.csv", newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"plot": "missing/a.png"}, "folder does not exist"),
        ({"csv": "data.csv/a.csv"}, "cannot be written"),
        ({"csv": "a" * 300}, "cannot be written"),
        ({"csv": ""}, "needs a file's name"),
        ({"plot": "folder.png"}, "is a folder"),
        ({"csv": "new/"}, "is a folder"),
        ({"plot": "a.gif"}, r"\.png, \.svg or \.pdf"),
        ({"report": "a.pdf"}, r"\.html"),
        ({"plot": "a.svg", "csv": "folder.png/../a.svg"}, "also the file for --plot"),
        ({"csv": "./data.csv"}, "an input"),
        ({"csv": "soft.csv"}, "an input"),
        ({"csv": "hard.csv"}, "an input"),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(folder, outputs, cause):
    before = set(folder.iterdir())
    with pytest.raises(InputError, match=cause):
        check_outputs(**outputs, inputs=["data.csv"])
    assert set(folder.iterdir()) == before


def test_checking_leaves_everything_as_it_was(folder):
    (folder / "dangling.html").symlink_to("later.html")
    before = set(folder.iterdir())
    check_outputs(plot=folder / "A.PNG", report="dangling.html", csv="data.csv", inputs=["-"])
    check_outputs(csv=os.devnull)
    assert set(folder.iterdir()) == before
    assert (folder / "data.csv").read_text() == "1\n"


@pytest.mark.parametrize(
    ("name", "mark"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<svg"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_chooses_the_kind_of_picture(folder, name, mark):
    write_outputs(outcome(None), plot=name, command="")
    assert mark in (folder / name).read_bytes()[:300]


def test_one_failed_file_does_not_cost_the_others(folder):
    with pytest.raises(InputError, match=r"--csv gone/a\.csv"):
        write_outputs(outcome(pd.DataFrame({"a": [1]})), csv="gone/a.csv", plot="a.svg", command="")
    assert (folder / "a.svg").exists()


def test_text_in_a_csv_is_no_formula_and_numbers_stay_numbers():
    names = pd.Index(["=1+1", "+a", "-a", "@a", "\t=a", 'a=,"б"\n'], name="@target")
    frame = pd.DataFrame({"=x": -0.1 - 0.2, "mixed": [-2, "-b", None, 1, 1, 1]}, index=names)
    header, *rows = saved_rows(frame)
    assert header == ["'@target", "'=x", "mixed"]
    assert [row[0] for row in rows] == ["'=1+1", "'+a", "'-a", "'@a", "'\t=a", 'a=,"б"\n']
    assert {float(row[1]) for row in rows} == {-0.1 - 0.2}
    assert [row[2] for row in rows[:3]] == ["-2", "'-b", ""]


def test_row_numbers_are_left_out_of_a_csv_and_counts_stay_whole():
    frame = pd.DataFrame({"runs": [10**17 + 1], "coverage": [float("nan")]})
    assert saved_rows(frame) == [["runs", "coverage"], [str(10**17 + 1), ""]]
