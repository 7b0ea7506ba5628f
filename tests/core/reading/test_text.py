import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from datetime import datetime

import openpyxl
import pytest

import smoulder as sm
from smoulder.reading.opening import packing, text
from smoulder.reading.table.dialect import Rows

TEXT = "t,i,j\n1,Zoë,b\n"


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(data):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:bz2") as archive:
        for name in ("net/README.net", "net/out.net"):
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, bz2.compress, lzma.compress, tarred, lambda b: zipped(a=b, readme="")],
)
def test_any_packing_and_encoding(tmp_path, pack, encoding):
    (tmp_path / "f").write_bytes(pack(TEXT.replace("\n", "\r\n").encode(encoding)))
    assert packing.read_text(tmp_path / "f") == TEXT


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About"])
    sheet = book.create_sheet("data")
    for row in (["Ward"], [], ["time", "from", "to"], [datetime(1970, 1, 2), "NA", 7]):
        sheet.append(row)
    sheet["C4"].number_format = "000"
    book.save(tmp_path / "f.xlsx")
    contacts = sm.read_contacts(tmp_path / "f.xlsx")
    assert (contacts.labels, contacts.start) == (["007", "NA"], 86400)
    assert "'data'" in contacts.reading.notes[0]


def test_rows_keep_their_line_numbers(tmp_path):
    (tmp_path / "f").write_text('# graph\na; "b;c"\n\n;\nd;e\n')
    assert Rows.of(packing.load(tmp_path / "f")).rows == [(2, ["a", "b;c"]), (5, ["d", "e"])]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (bytes(range(256)), "binary"),
        (gzip.compress(b"1 2 3\n" * 99)[:-9], "cut off"),
        (lzma.compress(b"1 2 3\n" * 99)[:-20], "cut off"),
        (zipped(a="1 2 3")[:-9], "cut off"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (zipped(a="1", b="2"), "2 files"),
        (zipped(**{"xl/workbook.xml": "<"}), "workbook is damaged"),
        ("é\n".encode() + "é\n".encode("cp1252"), "line 2"),
        (gzip.compress(b"1" * 2**21), "line 1 is past the limit"),
    ],
    ids=range(9),
)
def test_damage_is_named(data, words):
    with pytest.raises(sm.InputError, match=words):
        packing.load(io.BytesIO(data))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
def test_limits(monkeypatch, limit):
    monkeypatch.setattr(text, limit, 1000)
    with pytest.raises(sm.LimitError):
        packing.load(io.BytesIO(gzip.compress(b"1 2 3\n" * 2000)))


@pytest.mark.parametrize("value", ["x", None])
def test_a_workbook_with_cells_far_to_the_right_is_refused(tmp_path, value):
    book = openpyxl.Workbook()
    for row in range(1, 300):
        book.active.cell(row, 1, row)
        book.active.cell(row, 16_384, value).number_format = "0.0"
    book.save(tmp_path / "f.xlsx")
    with pytest.raises(sm.LimitError, match="delete the columns"):
        sm.read_contacts(tmp_path / "f.xlsx")
