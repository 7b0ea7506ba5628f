"""Archives and Parquet lose nothing in silence."""

import io
import tarfile
import warnings
import zipfile

import pandas as pd
import pytest

import smoulder as sm

ONE, OTHER = "t,i,j\n1,a,b\n2,b,c\n", "t,i,j\n3,c,d\n4,d,e\n"


def zipped(*members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive, warnings.catch_warnings(action="ignore"):
        for name, data in members:
            archive.writestr(name, data)
    return io.BytesIO(content.getvalue())


def tarred(*members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, data in members:
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data.encode()))
    return io.BytesIO(content.getvalue())


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["ENT.csv", "ICU.csv", "meta.csv", "license_office.csv"])
def test_every_file_of_contacts_is_read_whatever_its_name(pack, name):
    assert len(sm.read_contacts(pack(("ICU.csv", ONE), (name, OTHER)))) == 4


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_files_that_are_skipped_are_named(pack):
    beside = {"README": "Two days.", "meta.net": "name: x", "ent.net.name": "ann", ".hidden": OTHER}
    contacts = sm.read_contacts(pack(("out.net", ONE), *beside.items()))
    (note,) = contacts.notes
    assert len(contacts) == 2 and note.code == "members-skipped"
    assert all(name in note for name in beside)


@pytest.mark.parametrize("size", [1024, 1100, 1535, 1540])
def test_a_tar_that_is_cut_stops(size):
    data = tarred(("a.csv", ONE), ("b.csv", OTHER)).getvalue()
    with pytest.raises(sm.InputError, match="cut off"):
        sm.read_contacts(io.BytesIO(data[:size]))


@pytest.fixture
def arrow():
    pytest.importorskip("pyarrow.parquet")
    return pytest.importorskip("pyarrow")


def test_large_ids_beside_a_missing_one_keep_their_digits(tmp_path, arrow):
    ids = [2**60 + k for k in range(20)]
    table = {"t": range(21), "i": [*ids, ids[0]], "j": [*ids[1:], ids[0], None]}
    arrow.parquet.write_table(arrow.table({k: list(v) for k, v in table.items()}), tmp_path / "f")
    contacts = sm.read_contacts(tmp_path / "f", skip_incomplete=True)
    assert (contacts.labels, len(contacts), contacts.reading.skipped) == (ids, 20, 1)
    rounded = sm.read_contacts(pd.DataFrame(table), skip_incomplete=True)
    assert "labels-rounded" in [note.code for note in rounded.notes]


@pytest.mark.parametrize("by", [["t"], ["i"], ["t", "j"]])
def test_a_partitioned_table_is_one_recording(tmp_path, arrow, by):
    frame = pd.DataFrame({"t": [9, 10, 11, 12], "i": ["a/x", "b", "b", "c"], "j": list("bcdd")})
    frame.to_parquet(folder := tmp_path / "table", partition_cols=by)
    (folder / "_SUCCESS").touch()
    files = [(str(p.relative_to(tmp_path)), p.read_bytes()) for p in folder.rglob("*.parquet")]
    for source in (folder, zipped(*files)):
        assert sm.read_contacts(source).to_frame().values.tolist() == frame.values.tolist()
    assert sm.Network(folder).links == 4
    with pytest.raises(sm.InputError, match="folder"):
        sm.read_contacts(tmp_path)


@pytest.mark.slow
def test_text_that_is_stored_once_is_measured_before_it_is_unpacked(tmp_path, arrow):
    def write(rows):
        labels = arrow.array(["a" * 50_000, "b" * 50_000])
        ends = (arrow.DictionaryArray.from_arrays([k] * rows, labels) for k in (0, 1))
        table = arrow.table([list(range(rows)), *ends], ["t", "i", "j"])
        arrow.parquet.write_table(table, tmp_path / "f", store_schema=False)
        return tmp_path / "f"

    with pytest.raises(sm.LimitError, match="2,048 MiB"):
        sm.read_contacts(write(30_000))
    assert len(sm.read_contacts(write(15_000))) == 15_000


@pytest.mark.parametrize("empty", ["t,i,j\n", "", "# nothing today\n"])
def test_a_file_with_no_rows_is_named_and_passed_over(empty):
    contacts = sm.read_contacts(zipped(("a.csv", empty), ("b.csv", ONE), ("README", "Two days.")))
    assert len(contacts) == 2 and all(name in str(contacts.notes) for name in ("a.csv", "README"))


def test_an_empty_part_of_a_parquet_folder(tmp_path, arrow):
    frame = pd.read_csv(io.StringIO(ONE))
    frame.to_parquet(tmp_path / "a.parquet")
    frame[:0].to_parquet(tmp_path / "b.parquet")
    assert len(sm.read_contacts(tmp_path)) == 2


@pytest.mark.parametrize("name", ["ENT.csv", "ward.csv"])
@pytest.mark.parametrize("other", ["j,t,i\nd,3,c\ne,4,d\n", OTHER.replace(",", ";")])
def test_columns_are_matched_by_name(name, other):
    found = sm.read_contacts(zipped(("ICU.csv", ONE), (name, other))).to_frame().values.tolist()
    assert found == [[1, "a", "b"], [2, "b", "c"], [3, "c", "d"], [4, "d", "e"]]


def test_the_note_says_why_a_file_was_skipped():
    (note,) = sm.read_contacts(zipped(("ICU.csv", ONE), ("ENT.csv", "t,i,j,x\n3,c,d,7\n"))).notes
    assert "ENT.csv" in note and "other columns" in note
