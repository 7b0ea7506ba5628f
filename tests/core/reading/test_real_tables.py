"""Tables as people in the field have them: each is read rightly, or the user is told."""

import io
import sys
import threading
import warnings
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder import simulate
from smoulder.reading.table import delimited
from smoulder.reading.values import cleaning


def read(text, **options):
    """Rows are parted by ' / ', to keep the tables short."""
    return sm.read_contacts(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def counts(contacts):
    return contacts.nodes, contacts.pairs, len(contacts)


def notes(contacts):
    return " ".join(contacts.reading.notes)


NA_PARTNER = (
    '"timegroup","ID1","ID2" / 1,41,42 / 1,43,NA / 1,44,NA / 2,42,43 / 2,41,NA / 2,45,NA'
    " / 3,44,45 / 3,42,NA / 4,41,42 / 4,43,NA"
)
BLANK_PARTNER = (
    "DateTime\tActor\tRecipient\tAct / 2023-05-14 08:00\tTarn\t\trest"
    " / 2023-05-14 08:05\tTarn\tMoss\tgroom / 2023-05-14 08:10\tFern\t\tfeed"
    " / 2023-05-14 08:20\tMoss\tFern\tplay / 2023-05-14 08:30\tMoss\t\trest"
)
SIGNS = (
    "41 42 + 100 / 41 42 - 160 / 42 43 + 300 / 42 43 - 420 / 43 44 + 500 / 41 43 + 540"
    " / 43 44 - 700 / 41 43 - 760 / 41 42 + 900 / 41 42 - 990"
)
OPENINGS = [(0, "0 1"), (300, "1 2"), (700, "2 3"), (1100, "0 3"), (1600, "1 3"), (2200, "0 1")]
TRACE = " / ".join(f"{t} CONN {pair} up / {t + 90} CONN {pair} down" for t, pair in OPENINGS)
DURATIONS = "time,id1,id2,duration / 0,Moss,Fern,1000 / 400,Tarn,Moss,20 / 2000,Reed,Gorse,20"
HOUSEHOLDS = (
    "h1,m1,h2,m2,duration,day,hour / P,1,P,2,20,1,9 / P,1,P,2,40,1,15 / P,2,P,3,20,2,9"
    " / Q,1,Q,2,60,1,9 / Q,1,Q,2,20,2,15 / Q,2,Q,3,20,2,9"
)
USERS = "user_id,item_id,timestamp,state_label,feature_list / " + " / ".join(
    f"{user},{item},{35.0 * k},0,0.5,-0.25,0.75"
    for k, (user, item) in enumerate(zip("011202313023", "010122021002", strict=True))
)
METADATA = " / ".join(
    f"{node} {colour} {'FM'[node % 2]}"
    for node, colour in zip(
        [512, 307, 846, 129, 733, 260, 958, 405], ["Blue", "Red"] * 4, strict=True
    )
)


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        (SIGNS, (4, 4, 5), "'-' in column 3 end"),
        (TRACE, (4, 5, 6), "'down'"),
        ("t,i,j,event / 1,a,b,Open / 4,b,a,Close / 6,a,c,Open", (3, 2, 2), "'close'"),
        ("% sym dynamic / 1 2 1 10 / 1 2 -1 20 / 2 3 1 30", (3, 2, 2), "'-1'"),
        ("t,i,j,sign / 1,a,b,- / 2,a,c,- / 3,b,c,- / 4,c,d,+", (4, 4, 4), "read as contacts"),
        (DURATIONS, (5, 3, 3), "duration"),
        ("0.5 CONN p1 p2 up / 9 CONN p1 p2 down / 12 CONN p1 p3 up", (3, 2, 2), "'down'"),
        ("timestamp,caller,callee,duration / 1,1,2,-1 / 7,2,3,30", (3, 2, 2), "negative"),
        ("t,i,j / 10,1,2 / 20,1,-999 / 30,2,-999", (3, 3, 3), "-999, in 2 rows"),
        ("patient,nurse,time / 1,1,4 / 1,2,5 / 2,1,7 / 2,2,9", (2, 1, 2), "of one kind"),
        ("date,time,i,j / 2023-05-14,830,a,b / 2023-05-15,1100,a,b", (2, 1, 2), "'date'"),
        ("a b 4 / b c 3 / c d 7 / a d 1", (4, 4, 4), "not a weight"),
        ("onset,terminus,tail,head / 1,5,a,b / 2,3,b,c", (3, 2, 2), "terminus"),
        ("i,j,t,weight / 41,42,0,1 / 41,43,0,0 / 42,43,1,1 / 41,44,1,0.0", (3, 2, 2), "2 dropped"),
        ("% sym positive / 1 2 0 10 / 2 3 2 20 / 3 4 1 30", (3, 2, 2), "1 dropped"),
        (USERS, (7, 11, 12), "'user 0'"),
        ("% bip unweighted / 1 1 1 10 / 1 2 1 20 / 2 1 1 30", (4, 3, 3), "bipartite"),
        ("date,from,to / 2023-05-14,Tarn,Moss / 2023-05-15,Moss,Fern; Tarn", (3, 2, 2), "lists"),
        ("t,i,j,rssi / 1,a,b,-60 / 2,a,c,-99", (3, 2, 2), "'rssi'"),
        ("t,i,j,met / 1,a,b,TRUE / 2,a,c,FALSE", (3, 2, 2), "'met'"),
        ("t,i,j / 1,Tarn,NA / 2,Moss,Tarn", (3, 2, 2), "'NA' was taken as the name"),
        ("start_node,end_node,time / Tarn,Moss,10 / Moss,Fern,50 / Fern,Reed,90", (4, 3, 3), ""),
        ("t,i,j / 1,41,42.0 / 2,42,43.0 / 3,1e+05,100000", (3, 2, 2), "only self-loops"),
        (",t,day,i,j,site / 0,10,1,a,b,x / 1,20,1,b,c,x / 2,90,2,a,c,x", (3, 3, 3), ""),
    ],
    ids=lambda value: str(value)[:20],
)
def test_rows_are_read_for_what_they_are(text, expected, words):
    contacts = read(text)
    assert counts(contacts) == expected
    assert words in notes(contacts) and bool(words) == bool(notes(contacts))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (NA_PARTNER, "line 3 lacks a node .*'NA'.*skip_incomplete=True"),
        (BLANK_PARTNER, "line 2 lacks a node.*skip_incomplete=True"),
        (HOUSEHOLDS, "a node and a time each span two columns.*day\\+hour,h1\\+m1,h2\\+m2"),
        ("t,hh1,id1,hh2,id2 / 1,P,1,P,2 / 2,Q,1,Q,2", "hh1\\+id1,hh2\\+id2"),
        ("source,target,weight / Tarn,Moss,4 / Moss,Fern,3", "no time column"),
        ("from,to,n_contacts / 1,2,4 / 2,3,3", "no time column"),
        (
            "ID,X,Y,datetime / Tarn,41.5,92.25,2023-05-14 08:00 / Moss,4.0,9.75,2023-05-15",
            "not contacts",
        ),
        ("t,id,x,y / 1,7,3,4 / 2,7,4,4 / 1,8,3,3", "not contacts"),
        ("animal,time,lat,lon / a,1,51.5,0.1 / b,1,51.6,0.2", "not contacts"),
        ("10 7 0.5 1.25 / 20 7 0.75 1.5 / 10 8 2.5 3.25 / 20 8 2.25 3.5", "not contacts"),
        (METADATA, "not contacts"),
        ("id,class,age / 1,3,9 / 2,3,10 / 3,4,9", "not contacts"),
        ("start,end,i,j / 5,2,a,b", "line 2 ends before it starts"),
        ("100 160 1 2 / 120 400 2 3 / 500 520 1 3 / 700 900 3 4", "start,end,i,j"),
        ("t,i,j,weight / 1,a,b,0", "none of its rows"),
        ("a b 5 7 / b c 9 11", "columns='i,j,start,end' if contacts last"),
        ('<?xml version="1.0"?><gexf>' + "<node/>" * 200_000, "XML"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_stops(text, words):
    with pytest.raises(sm.InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected", "skipped"), [(NA_PARTNER, (5, 3, 4), 6), (BLANK_PARTNER, (3, 2, 2), 3)]
)
def test_incomplete_rows_are_skipped_and_counted(text, expected, skipped):
    contacts = read(text, skip_incomplete=True)
    assert (counts(contacts), contacts.reading.skipped) == (expected, skipped)
    assert f"lacking a node: {skipped}" in notes(contacts)
    frame = pd.read_csv(io.StringIO(text.replace(" / ", "\n")), sep=None, engine="python")
    assert sm.read_contacts(frame, skip_incomplete=True).labels == contacts.labels


@pytest.mark.parametrize(
    "text",
    [
        "date,hour,id1,id2 / 2023-05-14,8,a,b / 2023-05-14,11,a,b / 2023-05-15,9,a,b",
        "Hour,Date,i,j / 08:00,14/05/2023,a,b / 11:00,14/05/2023,a,b / 09:00,15/05/2023,a,b",
        "year,month,day,hour,i,j / 2023,5,31,8,a,b / 2023,5,31,11,a,b / 2023,6,1,9,a,b",
        "obs_date,obs_hour,i,j / 2023-05-14,8,a,b / 2023-05-14,11,a,b / 2023-05-15,9,a,b",
        "Date,Time,i,j / 2023-05-14,8,a,b / 2023-05-14,11,a,b / 2023-05-15,9,a,b",
        "day,hour,minute,i,j / 1,8,30,a,b / 1,11,30,a,b / 2,9,30,a,b",
    ],
)
def test_a_date_beside_an_hour_is_one_time(text):
    contacts = read(text)
    assert np.diff(contacts.times).tolist() == [3 * 3600, 22 * 3600] and contacts.unit == "s"


@pytest.mark.parametrize("columns", ["day+hour,h1+m1,h2+m2", "6+7,1+2,3+4", "i,i,j,j,_,t,t"])
def test_columns_are_joined_on_request(columns):
    contacts = read(HOUSEHOLDS, columns=columns)
    assert counts(contacts) == (6, 4, 6) and contacts.labels[:2] == ["P:1", "P:2"]
    assert contacts.start == 86400 + 9 * 3600


INTERVALS = st.lists(st.tuples(st.integers(0, 60), st.integers(0, 40)), min_size=1, max_size=5)


@pytest.mark.slow
@given(INTERVALS, st.integers(1, 15), st.sampled_from([1, 10]))
def test_every_form_of_interval_repeats_as_a_sensor_would(intervals, step, scale):
    rows = [(f"n{k}", start, start + length) for k, (start, length) in enumerate(intervals)]
    expected = sorted(t / scale for _, a, b in rows for t in range(a, b, step) or [a])
    forms = {
        "i,j,start,end": "hub,{0},{1:g},{2:g}",
        "t,i,j,duration": "{1:g},hub,{0},{3:g}",
        "t,i,j,state": "{1:g},hub,{0},up / {2:g},{0},hub,down",
    }
    for header, form in forms.items():
        body = (form.format(n, a / scale, b / scale, (b - a) / scale) for n, a, b in rows)
        text = " / ".join([header, *body])
        assert read(text, every=step / scale).times.tolist() == pytest.approx(expected)
        assert read(text).times.tolist() == sorted(start / scale for _, start, _ in rows)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,start,end / a,b,13/01/2024 23:59,14/01/2024 00:01",
        "date,start,end,i,j / 2024-01-13,23:59,00:01,a,b",
        "start_time,start_date,end_time,end_date,i,j / 23:59,2024-01-13,00:01,2024-01-14,a,b",
        "time,i,j,duration (min) / 2024-01-13 23:59,a,b,2",
        "time,i,j,duration / 2024-01-13 23:59,a,b,0:02:00",
    ],
)
def test_dated_intervals(text):
    assert (read(text, every=50).times - 1705190340).tolist() == [0, 50, 100]


def test_a_contact_that_lasts_carries_infection_later():
    for every, size in [(None, 2), (20, 3)]:
        contacts = read(DURATIONS, every=every)
        assert simulate.replay(contacts, sm.SI(1), sources="Tarn", runs=2, rng=1).mean_size == size


def test_repeating_is_checked_first():
    with pytest.raises(sm.LimitError, match="longer step"):
        read("t,i,j,duration / 0,a,b,1e15", every=1)
    with pytest.raises(sm.InputError, match="no column gives their end"):
        read("t,i,j / 0,a,b", every=1)
    with pytest.raises(sm.InputError, match="above 0"):
        read(DURATIONS, every=0)
    assert len(read("a b 5 7 / b c 9 12", columns="i,j,start,end", every=1)) == 5


def test_snapshots():
    graphs = [nx.path_graph(3), nx.path_graph(3), nx.cycle_graph(3)]
    assert sm.read_contacts(graphs).times.tolist() == [0, 0, 1, 1, 2, 2, 2]
    keyed = sm.read_contacts(
        {30: nx.grid_2d_graph(1, 2), 5: nx.Graph(), 10: nx.grid_2d_graph(2, 1)}
    )
    assert (keyed.times.tolist(), keyed.start, keyed.labels[0]) == ([10, 30], 5, (0, 0))
    dated = sm.read_contacts(dict(zip(pd.date_range("1970-01-02", periods=3), graphs, strict=True)))
    assert (dated.dated, dated.start, len(dated)) == (True, 86400, 7)
    with pytest.raises(sm.InputError, match="list of graphs"):
        sm.read_contacts(graphs[0])


def zipped(*contents):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for k, text in enumerate(contents):
            archive.writestr(f"day{k + 1}.csv", text)
        archive.writestr("README.txt", "Two days.")
    return io.BytesIO(content.getvalue())


def test_an_archive_of_one_layout_is_one_recording():
    contacts = sm.read_contacts(zipped("t,i,j\n1,7,8\n2,8,9", "t,i,j\n5,7,x\n"))
    assert counts(contacts) == (4, 3, 3) and "2 files" in notes(contacts)
    assert "overlap" in notes(sm.read_contacts(zipped("10 a b\n30 b c\n", "20 a c\n")))
    with pytest.raises(sm.InputError, match=r"line 3 of day2\.csv has the time"):
        sm.read_contacts(zipped("t,i,j\n1,a,b\n", "t,i,j\n5,a,c\nsoon,a,c\n"))
    for other in ("i,j,day\na,b,1\n", "id,class\na,1\n", "id,class,sex\na,1,F\n"):
        with pytest.raises(sm.InputError, match="2 files"):
            sm.read_contacts(zipped("t,i,j\n1,a,b\n", other))
    with pytest.raises(sm.InputError, match="differ"):
        sm.read_contacts(zipped("1000 1 2\n1020 2 3\n1040 1 3\n", "1 2 2000\n2 3 2020\n1 3 2040\n"))


def test_parquet(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    times = pd.to_datetime(["1970-01-02", "1970-01-03"])
    pd.DataFrame({"time": times, "i": ["007", "7"], "j": ["7", "8"]}).to_parquet(tmp_path / "f")
    contacts = sm.read_contacts(tmp_path / "f")
    assert (contacts.labels, contacts.start) == (["007", "7", "8"], 86400)
    assert sm.Network(tmp_path / "f").links == 2
    with pytest.raises(sm.InputError, match="cut off"):
        sm.read_contacts(io.BytesIO((tmp_path / "f").read_bytes()[:-20]))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(sm.InputError, match=r"smoulder\[parquet\]"):
        sm.read_contacts(tmp_path / "f")


@pytest.mark.parametrize(
    "table",
    [
        "1\tA\tF\n2\tA\tM\n3\tB\tF\n9\tC\tF\n",
        ",sex,id,class\n0,F,1.0,A\n1,M,2.0,A\n2,F,3.0,B\n",
        '"node" "role"\n"1" 3 "B"\n"2" 1 "A"\n"3" 2 "A"\n',
        {"1": "A", 2: "A", 3: "B"},
        pd.DataFrame({"class": ["B", "A", "A"], "id": [3, 2, 1]}),
    ],
)
def test_groups_from_a_table(table):
    given = io.StringIO(table) if isinstance(table, str) else table
    assert read("t,i,j / 10,1,2 / 20,2,3", groups=given).groups == {1: "A", 2: "A", 3: "B"}


def test_faults_in_a_table_of_groups():
    text = "t,i,j / 10,a,b / 20,b,c"
    assert "leaves out 'b' and 'c'" in notes(read(text, groups={"a": 1}))
    for table, words in [("x A\ny B\n", "none of the nodes"), ("a A\na B\n", "both 'A' and 'B'")]:
        with pytest.raises(sm.InputError, match=words):
            read(text, groups=io.StringIO(table))


def test_units():
    text = "t,i,j,duration_min / 1,a,b,90"
    assert read(text).unit is None and read(text, unit="h").between(0, 2).unit == "h"
    assert read(text, unit="h", every=0.5).times.tolist() == [1, 1.5, 2]
    with pytest.raises(sm.InputError, match="counted in seconds"):
        read("t,i,j / 2024-01-13,a,b", unit="d")


def test_python_takes_dates():
    contacts = read("t,i,j / 2024-01-13,a,b / 2024-01-14,b,c / 2024-01-15,c,d")
    day = pd.Timestamp("2024-01-14")
    for moment in (day, day.date(), day.to_datetime64(), "2024-01-14", day.tz_localize("UTC")):
        assert len(contacts.between(moment)) == 2
    for source, size in [("a", 1), ("b", 3)]:
        assert (
            simulate.replay(contacts, sm.SI(1), sources=source, start=day, runs=2).mean_size == size
        )
    dated, plain = (
        sm.solvers.measure(contacts, observed=(start, contacts.end)).to_dict()
        for start in (day, day.timestamp())
    )
    assert repr(dated) == repr(plain) != repr(sm.solvers.measure(contacts).to_dict())
    with pytest.raises(sm.InputError, match="give a number"):
        read("t,i,j / 1,a,b").between(day)


@pytest.mark.slow
@pytest.mark.parametrize("span", [3, 1000, 2**31 - 1, 2**50])
@pytest.mark.parametrize(("nodes", "tick"), [(4, 1), (3000, 1), (3000, 7)])
def test_sorting_and_merging_agree_with_pandas(monkeypatch, span, nodes, tick):
    monkeypatch.setattr(cleaning, "_BLOCK", 700)
    rng = np.random.default_rng(span)
    times = tick * rng.choice(rng.integers(span, size=400), 5000) - (span == 1000) * 500
    frame = pd.DataFrame(
        {"t": times, "i": rng.integers(nodes, size=5000), "j": -1 - rng.integers(4, size=5000)}
    )
    expected = frame.drop_duplicates().sort_values("t", kind="stable").to_numpy()
    before = frame.copy()
    for source in (frame, io.StringIO(frame.to_csv(index=False))):
        assert np.array_equal(sm.read_contacts(source).to_frame().to_numpy(), expected)
    assert frame.equals(before)


@pytest.mark.parametrize(
    "last", ["2024-01-14T10:00:00,007,7", "2024-01-14T10:00:00+01:00,1,2", "2024-01-14,1,2"]
)
def test_dates_parsed_from_bytes_are_the_same_dates(monkeypatch, last):
    text = "t,i,j / " + " / ".join(f"2024-01-13T10:{k % 60:02}:00,{k % 7},9" for k in range(400))
    whole = [read(text).to_frame(), read(f"{text} / {last}").to_frame()]
    monkeypatch.setattr(delimited, "_PIECE", 2000)
    assert read(text).to_frame().equals(whole[0])
    assert read(f"{text} / {last}").to_frame().equals(whole[1])
    with pytest.raises(sm.InputError, match=r"line 402 .* valid date"):
        read(f"{text} / 2024-02-30T10:00:00,1,2")


def test_threads_leave_the_warning_filters_alone():
    texts = ["t,i,j / 13 Jan 2024 10:00,a,b / 14 Jan 2024,b,c", SIGNS]
    sizes = [len(read(text)) for text in texts]
    before, found = list(warnings.filters), []
    threads = [
        threading.Thread(target=lambda: found.extend(len(read(text)) for text in texts * 3))
        for _ in range(4)
    ]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert warnings.filters == before and sorted(found) == sorted(sizes * 12)
