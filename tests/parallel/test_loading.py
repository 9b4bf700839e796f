import queue
import sys
import traceback

import pytest

from steadysim._loading import is_users_file, load_function


def load(folder, name="f", **files):
    folder.mkdir(exist_ok=True)
    for stem, source in files.items():
        (folder / f"{stem}.py").write_text(source)
    return load_function(f"{folder / next(iter(files))}.py:{name}")


@pytest.mark.parametrize("stem", ["queue", "simpy", "models", "my model-2.1"])
def test_any_file_name_is_fine(tmp_path, stem):
    source = "import queue, simpy\ndef f(): return queue.Queue, simpy.Environment.__name__"
    assert load(tmp_path, **{stem: source})() == (queue.Queue, "Environment")


def test_a_neighbour_does_not_hide_a_library_module_that_is_imported_later(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    model = "def f():\n    import colorsys\n    return colorsys.ONE_THIRD"
    assert load(tmp_path, model=model, colorsys="")() == 1 / 3


def test_each_file_gets_its_own_neighbours_as_they_are_now(tmp_path):
    model = "from next_door import VALUE\ndef f(): return VALUE"
    for folder, value in [("a", 1), ("a", 2), ("b", 3), ("a", 4)]:
        assert load(tmp_path / folder, model=model, next_door=f"VALUE = {value}")() == value


def test_the_file_is_not_the_main_script_and_sees_no_arguments(tmp_path):
    source = (
        "import argparse, dataclasses\n"
        "argparse.ArgumentParser().parse_args()\n"
        "@dataclasses.dataclass\nclass Shop:\n    size: 'int' = 2\n"
        "    @classmethod\n    def f(cls): return cls().size\n"
        "if __name__ == '__main__': raise SystemExit"
    )
    assert load(tmp_path, "Shop.f", model=source)() == 2


@pytest.mark.parametrize(
    ("name", "message"),
    [("bnak", "Did you mean 'bank'"), ("RATE", "not a function"), ("", "Name the function")],
)
def test_a_bad_function_name_is_explained(tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, name, model="RATE = 1\ndef bank(sim): pass")


def test_packages_installed_beside_a_model_are_not_the_users(tmp_path):
    (tmp_path / "library-1.dist-info").mkdir()
    (tmp_path / "library-1.dist-info/RECORD").write_text("library/core.py,,\nsingle.py,,")
    files = ["model.py", "library/core.py", "single.py", queue.__file__, pytest.__file__]
    assert [is_users_file(str(tmp_path / file)) for file in files] == [True, *[False] * 4]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"no file .*absent\.py"):
        load_function(f"{tmp_path}/absent.py:f")


def test_an_error_in_the_file_keeps_its_traceback(tmp_path):
    with pytest.raises(ZeroDivisionError) as caught:
        load(tmp_path, model="\nrate = 1 / 0")
    frame = traceback.extract_tb(caught.tb)[-1]
    assert (frame.filename, frame.lineno) == (str(tmp_path / "model.py"), 2)
