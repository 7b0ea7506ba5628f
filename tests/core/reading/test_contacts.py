import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder.reading.table import delimited, shortcuts
from smoulder.reading.values import cleaning, labels

ROWS = [(20 * (k // 2) + 100, 1 + k % 5, 1 + (k + 1 + k // 5 % 3) % 5) for k in range(30)]


def read(text, **options):
    return sm.read_contacts(io.StringIO(text), **options)


def rows(contacts):
    return [tuple(row) for row in contacts.to_frame()[["t", "i", "j"]].itertuples(index=False)]


def written(form, head=""):
    return head + "".join(
        form.format(t=t, i=i, j=j, k=k) + "\n" for k, (t, i, j) in enumerate(ROWS)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("thiers_2011.csv", (126, 1709, 28561, 1, 28539)),
        ("detailed_list_of_contacts_Hospital.dat", (75, 1139, 32424, 0, 32424)),
        ("primaryschool.csv", (242, 8317, 125773, 0, 125773)),
        ("tij_InVS.dat", (92, 755, 9827, 0, 9827)),
        ("tnet_malawi_pilot.csv.gz", (86, 347, 102293, 0, 102293)),
        ("CollegeMsg.txt", (1899, 13838, 59835, 0, 59795)),
        ("out.radoslaw_email_email", (167, 3250, 82927, 51, 82281)),
    ],
)
def test_real_files(real_data, name, counts):
    c = sm.read_contacts(real_data / name)
    assert (c.nodes, c.pairs, c.reading.rows, c.reading.self_loops, len(c)) == counts


@pytest.mark.parametrize(
    ("form", "head"),
    [
        ("{t} {i} {j}", ""),
        ("  {t}   {i}\t{j} ", "\n\n"),
        ("{t}\t{i}\t{j}\tA b\tC", ""),
        ("{t}\t\t{i}\t{j}", ""),
        ("{t} {i} {j} 1", ""),
        ("{t} {i} {j} {k} # seen", ""),
        ("{i} {j} {t}", "# Contacts over time\n"),
        ("{i} {j} 1\t{t}", "% sym unweighted\n% 30 5 5\n"),
        ("{i},{j},{j},{t}", ""),
        ("{i},{j},{t},1", ""),
        ("{k} {t} {i} {j}", ""),
        ("{k},{i},{j},{t}", ""),
        ("{k},{t},{i},{j}", ",0,1,2\n"),
        ('"{k}" {t} "{i}" "{j}"', '"t" "i" "j"\n'),
        ("{t},{i},{j}", "V1,V2,V3\n"),
        ("{t},{i},{j},", "t,i,j\n"),
        ("{t}, {i}, {j}", "t, i, j\n"),
        ("{t}|{i}|{j}", ""),
        ("{t},0 {i} {j}", ""),
        ("{j};{t},00;{i}\n;;", "Ward 3, 2024;;\n\nTARGET;Time (s);SOURCE\n"),
        ("{t},{i},{j},-70", "# timestamp, user_a, user_b, rssi\n"),
        ("{i}\t{j}\t{t}", "# FromNodeId\tToNodeId\tTimeStamp\n# 30 rows\n"),
        ("{j} {t} {i}\n# checked", "% columns: v t u\n"),
        ("{k},{t},{k},{i},{j}", "start_time,time,day,id1,id2\n"),
        ("{k},{t},3,{i},{j}", ",contact_time,day,id1,id2\n"),
        ("{t},{i},{j},20", "when,badge,seen,duration\n"),
        ("{t} {i} {j}", "Contacts over time\n"),
        ("{t},{i},{j}", "a,b,c\n"),
        ("{t},{i},{j}", "t,i,j,remark\n"),
    ],
)
def test_layouts_need_no_flags(form, head):
    assert rows(read(written(form, head))) == ROWS


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("span", [60, 1000, 10**6])
@pytest.mark.parametrize("order", [[0, 1, 2], [1, 2, 0]])
def test_time_is_never_taken_for_a_node(seed, span, order):
    rng = np.random.default_rng(seed)
    i = rng.integers(60, size=400)
    table = np.c_[rng.integers(span, size=400), i, (i + rng.integers(1, 60, 400)) % 60]
    table = table[np.argsort(table[:, seed % 3])] if seed < 3 else table
    try:
        contacts = read("".join("{} {} {}\n".format(*row) for row in table[:, order]))
    except sm.InputError as error:
        assert span == 60 and "columns=" in str(error)
    else:
        assert contacts.reading.columns["time"] == f"column {order.index(0) + 1}"


def test_decimal_commas_and_thousands():
    assert read("t;i;j\n" + "0,5;a;b\n" * 400 + "1.234,5;a;b\n").times.tolist() == [0.5, 1234.5]
    assert read("1 234,5;a;b\n1 234 567;a;b\n").times.tolist() == [1234.5, 1234567]
    assert read("1,234,567 a b\n2,000 a b\n").times.tolist() == [2000, 1234567]


def test_points_that_may_mark_thousands_are_not_guessed():
    text = "980\ta\tb\n1.800\ta\tc\n1.820\tb\tc\n"
    with pytest.raises(sm.InputError, match="or 1800; give decimal="):
        read(text)
    assert read(text, decimal="comma").times.tolist() == [980, 1800, 1820]
    assert read(text, decimal="point").times.tolist() == [1.8, 1.82, 980]


@pytest.mark.slow
def test_very_long_labels():
    label = "1" * 500_000 + "x"
    assert read(f"t,i,j\n1,{label},b\n").labels == [label, "b"]


@pytest.mark.slow
def test_a_file_read_in_pieces_is_the_same_file(monkeypatch):
    text = written("{t} {i} {j}") * 12 + "\n\n\n900.5 1 2\n901 x 2\n"
    whole = read(text)
    monkeypatch.setattr(delimited, "_PIECE", 1)
    assert rows(read(text)) == rows(whole) and read(text).reading == whole.reading
    with pytest.raises(sm.InputError, match="line 366 has 4 fields"):
        read(text + "902 1 2 3\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    "last", ["900 007 7", "900  1 2", " \t", "900 4000000000 2", "900 9 9", "900 0x1 2"]
)
@pytest.mark.parametrize("size", [1, 2, 7])
def test_the_size_of_the_blocks_changes_nothing(monkeypatch, last, size):
    text = "t i j\n" + written("{t} {i} {j}") * 12 + last + "\n"
    whole = read(text)
    for module, name in [(shortcuts, "_PIECE"), (labels, "_BLOCK"), (cleaning, "_BLOCK")]:
        monkeypatch.setattr(module, name, size)
    monkeypatch.setattr(delimited, "_PIECE", 500 * size)
    parted = read(text)
    assert (rows(parted), parted.labels) == (rows(whole), whole.labels)
    assert parted.reading == whole.reading and whole.reading.repeats == 330


@pytest.mark.parametrize("form", ["1 {k} {next}\n", "{k} {next} 0\n"])
@pytest.mark.parametrize("count", [3, 12])
def test_a_short_chain_at_one_time_is_not_guessed(form, count):
    with pytest.raises(sm.InputError, match=r"columns='t,i,j'.*columns='i,j,t'"):
        read("".join(form.format(k=k, next=k + 1) for k in range(count)))


def test_a_column_of_dates_does_not_displace_a_finer_time():
    unix = read(written("1560396{t} {i} {j} 13/06/2019"))
    assert (unix.start, unix.end, len(unix)) == (1560396100, 1560396380, 30)
    with pytest.raises(sm.InputError, match=r"column 1 .* or column 4"):
        read(written("{t} {i} {j} 2019-06-13"))


@pytest.mark.parametrize("head", ["% sym posweighted\n", "%%MatrixMarket matrix coordinate\n"])
def test_the_weights_of_a_static_graph_are_not_times(head):
    with pytest.raises(sm.InputError, match="third column a weight"):
        read(written("{i} {j} {t}", head))
    assert len(read(written("{i} {j} {t}", head), columns="i,j,t")) == 30


@pytest.mark.parametrize("first", ["x,a,b", ",a,b"])
def test_a_bad_first_row_is_not_a_header(first):
    with pytest.raises(sm.InputError, match="line 1 may be a header, or a contact"):
        read(first + "\n40,b,c\n60,a,c\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("day,time,i,j\n1,0,a,b\n1,90,a,c\n2,20,a,b\n2,40,b,c\n", "day was not used"),
        ("".join(f"{k % 97} {k % 89 + 5} {k % 3 + 1}\n" for k in range(900)), "not a weight"),
        (written("{i} {j} 1 {t}", "% bip unweighted\n"), "bipartite"),
        ("t,i,j\n0,1,-1\n0,2,-2\n9,1,2\n9,2,-1\n", "-2 or -1, in 3 rows"),
    ],
    ids=lambda value: value[-20:],
)
def test_doubts_about_the_columns_are_noted(text, words):
    assert words in " ".join(read(text).reading.notes)


def test_a_konect_header_settles_the_layout():
    assert read("% sym positive\n1 2 9 2\n2 3 40 1\n").times.tolist() == [1, 2]


def test_labels_come_back_as_given():
    assert read("10 007 7\n20 7 8\n30 8 007\n").labels == ["007", "7", "8"]
    assert read("t,i,j\n1,NA,null\n2,True,1.0\n").labels == ["1.0", "NA", "True", "null"]
    assert read(written("{t} {i} {j}") * 20 + "900 +1 01\n").labels[:3] == ["+1", "01", "1"]
    assert read(f"t,i,j\n1,{2**70},{2**70 + 1}\n").labels == [2**70, 2**70 + 1]
    assert read('t,i,j\n1,"Lee, Ann", Bo #2 \n').labels == ["Bo #2", "Lee, Ann"]


def test_cleaning_is_counted_and_keeps_the_order_of_ties():
    contacts = read("t i j\n5 c d\n5 b a\n1 a b\n5 a b\n5 e e\n")
    assert rows(contacts) == [(1, "a", "b"), (5, "c", "d"), (5, "b", "a")]
    assert (contacts.reading.self_loops, contacts.reading.repeats, contacts.nodes) == (1, 1, 4)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("2024-01-13 10:00:00", "2024-01-13 10:00:30"),
        ("2024-01-13T10:00:00Z", "2024-01-13T11:00:30+01:00"),
        ("13/01/2024 10:00", "13/01/2024 10:00:30"),
        ("1/13/24 10:00 AM", "1/13/24 10:00:30 AM"),
        ("13.01.2024 10:00:00", "13.01.2024 10:00:30"),
        ("2024/1/13 10:00", "2024/1/13 10:00:30"),
        ("13 Jan 2024 10:00", "13-Jan-2024 10:00:30"),
        ("20240113100000", "20240113100030"),
        ("2024-01-13,10:00:00", "2024-01-13,10:00:30"),
    ],
)
def test_dates(one, other):
    for mark in (",", " ")[: 1 if "Jan" in one else 2]:
        contacts = read(f"{other},a,b\n{one},b,c\n".replace(",", mark))
        assert contacts.dated and contacts.times.tolist() == [1705140000, 1705140030]


def test_a_time_of_day_is_joined_to_its_day():
    text = "date,time,i,j\n2024-01-14,9:00,a,b\n2024-01-13,10:00,a,b\n"
    assert np.diff(read(text).times) == 23 * 3600
    assert np.diff(read(text.replace("date", "day").replace("2024-01-", "")).times) == 23 * 3600


def test_nanoseconds_keep_their_last_digit(tmp_path):
    base = 1_700_000_000_123_456_789
    contacts = read(f"{base} a b\n{base + 1} a b\n{base + 3} b c\n")
    assert (contacts.origin, contacts.times.tolist()) == (base, [0, 1, 3])
    contacts.to_csv(tmp_path / "c.csv")
    assert rows(sm.read_contacts(tmp_path / "c.csv"))[1] == (base + 1, "a", "b")


@pytest.mark.parametrize(
    ("text", "words", "option", "end"),
    [
        ("1 2 3\n2 3 4\n3 4 5\n4 5 6\n", "columns='t,i,j'.*i,j,t", {"columns": "i,j,t"}, 6),
        ("sent,created,i,j\n1,2,a,b\n", "sent,i,j.*created,i,j", {"columns": "created,i,j"}, 2),
        ("a b 5 7\nb c 9 11\n", "column 3.*column 4", {"columns": "4,1,2"}, 11),
        ("01/02/1970,a,b\n", "day-first.*month-first", {"dates": "month-first"}, 86400),
        ("t;i;j\n1,234;a;b\n", "1.234 or 1234.*decimal=", {"decimal": "comma"}, 1.234),
        ("t;i;j\n1.234;a;b\n", "decimal=", {"decimal": "comma"}, 1234),
        ("t,i,j\n2h1970,a,b\n", "no finite times", {"dates": "%Hh%Y"}, 7200),
    ],
)
def test_two_readings_are_named_and_a_flag_settles_them(text, words, option, end):
    with pytest.raises(sm.InputError, match=words):
        read(text)
    assert read(text, **option).end == end


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# nothing\n\n", "empty"),
        ("t,i,j\n", "no contacts"),
        ("1 2\n2 3\n", "two columns"),
        ("a, b\nb, c\n", "two columns"),
        ("nan 1 2\ninf 2 3\n", "no finite times"),
        ("a b c\nd e f\n", "no finite times"),
        ("i,j,t\na,b,inf\n", "no finite times"),
        (",time,day,id1\n0,20,1,7\n", "no two columns of nodes"),
        ("1 a a\n", "itself"),
        ("<html>\n<p>Not found here</p>", "HTML"),
        (written("{t} {i} {j}", "# x\n\n") + "soon 1 2\n", "line 33 has the time 'soon'"),
        ("soon 1 2\n" + written("{t} {i} {j}"), "line 1 has the time"),
        (written("{t} {i} {j}") * 20 + "\nnan 1 2\n", "line 602"),
        (written("{t} {i} {j}") * 20 + "900 1\n", "line 601 has 2 fields"),
        (written("{t} {i} {j}") * 20 + "900 Ann Lee 2\n", "line 601 has 4 fields"),
        (written("{t},{i},{j}", "t,i,j\n") + "900,,2\n", "line 32 lacks a node"),
        (written("{t},{i},{j}") + '900,"1,2\n901,1,2\n', "line 31 opens a quote"),
        (written("{t}\t{i}\t{j}\tA\tB") * 20 + "900\t1\t2", "cut off"),
        (written("{i} {j} {t}") + "1 2 4", "cut off"),
        ("2024-01-13,a,b\n2024-13-01,a,b\n", "line 2 .* valid date"),
        ("13/01/2024,a,b\n14/01/2024,a,b\n01/15/2024,a,b\n", "line 3"),
        ("#N/A 1 2\n" + written("{t} {i} {j}"), "line 1 has the time '#N/A'"),
        ("a #b 1\n#b a 2\n", "comment or a contact"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_input_names_its_cause(text, words):
    with pytest.raises(sm.InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,i,j\n1,Ann,bo\n2,ann,bo\n", "'Ann' and 'ann'"),
        ("t,i,j\n1,a,b\n#2,a,b\n", "look like rows: 1"),
        ("54.120\ta\tb\n", "decimal point"),
        ("Ward 3, 2024\n10 a b\n20 b c\n30 a c\n", "Line 1, 'Ward 3, 2024'"),
        ("Ward 3\nt,i,j\n1,a,b\n", "Line 1, 'Ward 3'"),
    ],
)
def test_doubts_are_noted(text, words):
    assert words in read(text).reading.notes[0]


def test_tables_and_arrays():
    t, i, j = np.array(ROWS).T
    frame = pd.DataFrame({"Target": j, "source": i, "time": t})
    for source in (
        ROWS,
        np.array(ROWS, float),
        (t, i, j),
        (i, j, t),
        frame,
        frame.set_index("time"),
    ):
        assert rows(sm.read_contacts(source)) == ROWS
    assert rows(sm.read_contacts([(0, 0, 1), (1, 1, 2), (2, 2, 3)]))[1] == (1, 1, 2)
    dated = sm.read_contacts([(datetime(1970, 1, 2), (0, 1), "b")])
    assert (dated.start, dated.labels) == (86400, [(0, 1), "b"])
    with pytest.raises(sm.InputError, match=r"row 1 .* lacks a node"):
        sm.read_contacts({"t": [1, 2], "i": ["a", None], "j": ["b", "c"]})
    with pytest.raises(sm.InputError, match="Give a path"):
        sm.read_contacts(3)


def test_groups_are_kept_only_if_each_node_has_one():
    assert read("10 a b X Y\n20 c a Y X\n").groups == {"a": "X", "b": "Y", "c": "Y"}
    assert read("10 a b X Y\n20 c a Y Y\n").groups is None


LABELS = st.sampled_from(
    ["=1+1", "'=x", "-a", "@b", "007", "7", "NA", "#c", 'a"b', "a,b", "é ü", "t"]
)


@pytest.mark.slow
@given(st.lists(st.tuples(st.floats(-1e15, 1e15), LABELS, st.just("+z")), min_size=1))
def test_csv_reads_back_the_same(tmp_path_factory, table):
    path = tmp_path_factory.mktemp("csv") / "contacts.csv"
    contacts = sm.read_contacts(table, columns="t,i,j")
    contacts.to_csv(path)
    assert ",=" not in path.read_text() and rows(sm.read_contacts(path)) == rows(contacts)


def test_exports_and_window():
    contacts = read("10 a b X Y\n20 c a Y X\n30 b a Y X\n")
    graph = contacts.to_networkx()
    assert graph["a"]["b"] == {"weight": 2, "times": [10, 30]} and graph.nodes["c"]["group"] == "Y"
    part = contacts.between(15, 40)
    assert (len(part), part.start, part.end, part.nodes) == (2, 15, 40, 3)
    assert contacts.plot().patches[0].get_data().values.sum() == 3
