import gzip

import numpy as np
import pandas as pd
import pytest

import smoulder as sm

GAPS = [2.5, 4.5, 8.0, 5.0]


def read(tmp_path, text):
    (tmp_path / "gaps").write_text(text)
    return sm.Empirical.from_file(tmp_path / "gaps")


@pytest.mark.parametrize(
    "text",
    [
        pd.Series(GAPS).to_csv(index=False),
        pd.Series(GAPS).to_csv(),
        pd.Series(GAPS, name="gap").to_csv(),
        '"","x"\n"1",2.5\n"2",4.5\n"3",8\n"4",5\n',
        '"x"\n"1" 2.5\n"2" 4.5\n"3" 8\n"4" 5\n',
        "pair,gap\nab,2.5\nab,4.5\nbc,8\nbc,5\n",
        "Ward 3\nNo of seconds\n2.5\n4.5\n8\n5\n",
    ],
)
def test_headings_and_row_indices_are_not_gaps(tmp_path, text):
    assert read(tmp_path, text).samples.tolist() == sorted(GAPS)


def test_a_first_zero_among_whole_numbers_is_kept_with_a_note(tmp_path):
    law = read(tmp_path, "0\n3\n6\n")
    assert law.mean == 3 and "taken as a gap" in repr(law)


@pytest.mark.parametrize(
    ("text", "words"),
    [("gap\n1,5\n2,5\n3,5\n", "2 values"), ("gap,count\n1,50\n2,20\n", "histogram")],
)
def test_what_is_not_one_gap_a_line_stops(tmp_path, text, words):
    with pytest.raises(sm.InputError, match=words):
        read(tmp_path, text)


def test_a_long_file(tmp_path):
    gaps = np.random.default_rng(1).exponential(size=8000)
    text = pd.Series(gaps).to_csv(index=False)
    assert np.array_equal(read(tmp_path, text).samples, np.sort(gaps))
    with pytest.raises(sm.InputError, match="Line 8002"):
        read(tmp_path, text + "-1\n")


def test_a_small_file_that_expands_hugely_is_refused(tmp_path):
    (tmp_path / "gaps.gz").write_bytes(gzip.compress(b"1.5\n" * 2**22))
    for reader in (sm.Empirical.from_file, sm.Network):
        with pytest.raises(sm.LimitError, match="unpack it"):
            reader(tmp_path / "gaps.gz")
