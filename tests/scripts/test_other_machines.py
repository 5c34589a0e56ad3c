"""Scripts where packages and paths lie otherwise than here."""

import importlib
import sys
from pathlib import Path

import pytest

from nashbed.scripts.from_objects import as_script
from nashbed.scripts.working_directory import without_copies
from studies import write_files


@pytest.mark.parametrize(("folder", "imported"), [("site-packages", True), ("study", False)])
def test_any_folder_of_packages_on_the_path_counts_as_installed(monkeypatch, folder, imported):
    write_files(Path(folder), {"far_library.py": "K = 2"})
    monkeypatch.syspath_prepend(Path(folder).resolve())
    library = importlib.import_module("far_library")
    _, text = as_script({"cost": lambda x, sigma: library.K * x})
    del sys.modules["far_library"]
    assert ("import far_library" in text, "compiled code" not in text) == (imported, imported)


def test_a_windows_path_into_a_copy_is_recognised(monkeypatch):
    monkeypatch.setenv("NASHBED_SCRATCH", r"C:\Temp\nashbed-a1")
    path = r"C:\Temp\nashbed-a1\0f3e\script\data\t.csv"
    assert without_copies(path) == r"data\t.csv"
    assert without_copies(repr(path)) == repr(r"data\t.csv")
    assert without_copies(r"C:\Temp\t.csv") == r"C:\Temp\t.csv"
