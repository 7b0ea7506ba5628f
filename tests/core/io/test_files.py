import json
import math

import numpy as np
import pandas as pd
import pytest

from smoulder._io.files import strict_json, whole_file, write_csv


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
