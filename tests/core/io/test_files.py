import csv
import gzip
import json
import math
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder._io.files import strict_json, whole_file, write_csv, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_no_cell_runs_as_a_formula_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=head": ["=1+1", "@x", "-2", "plain"], "value": [-1.5, 2, 3, 4]})
    write_csv(tmp_path / "t.csv", table)
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=head,value", "'=1+1,-1.5", "'@x,2.0", "-2,3.0", "plain,4.0"]


def test_json_is_strict():
    text = strict_json({"a": np.array([1.0, math.inf]), "b": np.float32("nan"), "c": np.int64(2)})
    assert json.loads(text) == {"a": [1.0, None], "b": None, "c": 2}


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400, 0o755])
def test_a_replaced_file_keeps_its_permissions_and_is_never_more_open(tmp_path, mode):
    path = tmp_path / "private.csv"
    path.write_text("old")
    path.chmod(mode)
    with whole_file(path) as temporary:
        assert temporary.stat().st_mode & 0o077 == mode & 0o077
        temporary.write_text("new")
    assert (path.stat().st_mode & 0o777, path.read_text()) == (mode, "new")


def test_a_new_file_has_the_usual_permissions_and_a_tilde_is_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "usual").touch()
    write_text("~/new", "text")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_ends_the_process_leaves_no_half_written_file(tmp_path, stop):
    code = f"""
import signal
from smoulder._io.files import whole_file
signal.signal({stop:d}, signal.SIG_DFL)
with whole_file("first.csv"):
    pass
assert signal.getsignal({stop:d}) is signal.SIG_DFL
with whole_file("second.csv") as temporary:
    temporary.write_text("half")
    signal.raise_signal({stop:d})
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -stop
    assert [file.name for file in tmp_path.iterdir()] == ["first.csv"]


TABLE = pd.DataFrame({"t": [1, 2], "i": ["é", "b,c"], "j": ["x", "y"]})


@pytest.mark.parametrize("name", ["c.csv.gz", "c.csv.bz2", "c.CSV.XZ", "c.csv.zip", "c.tsv.gz"])
def test_a_table_is_written_as_its_name_says(tmp_path, name):
    write_csv(tmp_path / name, TABLE)
    found = pd.read_csv(tmp_path / name, sep="\t" if "tsv" in name else ",")
    pd.testing.assert_frame_equal(found, TABLE)
    assert set(sm.read_contacts(tmp_path / name).labels) == {"é", "b,c", "x", "y"}


def test_what_is_unpacked_has_the_files_own_name(tmp_path):
    write_csv(tmp_path / "c.csv.zip", TABLE)
    write_csv(tmp_path / "c.csv.gz", TABLE)
    with zipfile.ZipFile(tmp_path / "c.csv.zip") as archive:
        assert archive.namelist() == ["c.csv"]
    packed = (tmp_path / "c.csv.gz").read_bytes()
    assert packed[10:16] == b"c.csv\0" and gzip.decompress(packed).startswith(b"t,i,j\n")


@pytest.mark.parametrize("name", ["c.xlsx", "c.csv.zst", "c.parquet", "c.tar.gz", "c.json.gz"])
def test_a_name_that_promises_another_format_is_refused(tmp_path, name):
    with pytest.raises(sm.InputError, match=r"End the name in \.csv"):
        write_csv(tmp_path / name, TABLE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("label", ["a\r=1+1", "a\n=1+1", "a\r\n=1+1", '"\r=1+1'])
@pytest.mark.parametrize("in_heading", [False, True])
def test_a_line_break_in_a_label_starts_no_row(tmp_path, label, in_heading):
    heading, cell = (label, "x") if in_heading else ("node", label)
    write_csv(tmp_path / "t.csv", pd.DataFrame({"n": [1], heading: pd.Categorical([cell])}))
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["n", heading], ["1", cell]]
