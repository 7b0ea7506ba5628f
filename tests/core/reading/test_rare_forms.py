"""Forms of input that are seldom met, each against the values that were written into it."""

import datetime
import gzip
import io
import zipfile

import networkx as nx
import pandas as pd
import pytest

import smoulder as sm


def read(text, **options):
    return sm.read_contacts(io.StringIO(text), **options)


def rows(contacts):
    return [tuple(row) for row in contacts.to_frame()[["t", "i", "j"]].to_numpy().tolist()]


def codes(value):
    return [note.code for note in value.notes]


def links(network):
    return {frozenset(network.labels[end] for end in link) for link in network.edges.tolist()}


def test_utf_32():
    file = io.BytesIO("t,i,j\n1,é,b\n2,b,c\n".encode("utf-32"))
    assert rows(sm.read_contacts(file)) == [(1, "é", "b"), (2, "b", "c")]


def test_a_twelve_hour_clock():
    text = "time,i,j\n12:30 AM,a,b\n9:00 am,b,c\n12:15 PM,a,c\n1:00 PM,a,b\n"
    assert (read(text).times / 3600).tolist() == [0.5, 9, 12.25, 13]


def test_rows_with_an_empty_extra_field_far_down():
    lines = [f"{t},{t % 7},{t % 7 + 1}" + "," * (t == 400) for t in range(500)]
    assert rows(read("t,i,j\n" + "\n".join(lines) + "\n")) == [
        (t, t % 7, t % 7 + 1) for t in range(500)
    ]


def test_a_unit_in_a_header_of_spaces_is_no_column():
    assert rows(read("time (s) i j\n20 1 2\n40 2 3\n")) == [(20, 1, 2), (40, 2, 3)]


def test_dates_in_whole_seconds_are_repeated_at_a_finer_step():
    start, end = (pd.to_datetime([f"2024-01-01 00:00:0{s}"]).as_unit("s") for s in (0, 2))
    table = pd.DataFrame({"start": start, "end": end, "i": ["a"], "j": ["b"]})
    times = sm.read_contacts(table, every=0.5).times
    assert (times - start[0].timestamp()).tolist() == [0, 0.5, 1, 1.5]


def test_an_unreadable_end_matters_only_with_a_step():
    text = "start,end,i,j\n0,40,a,b\n100,soon,b,c\n200,220,a,c\n"
    assert read(text).times.tolist() == [0, 100, 200]
    with pytest.raises(sm.InputError, match="line 3 has the end 'soon'"):
        read(text, every=20)


def test_an_index_of_dates_goes_with_a_column_of_hours():
    days = pd.to_datetime(["2024-03-01", "2024-03-01", "2024-03-02"])
    table = pd.DataFrame({"hour": [9, 17, 8], "i": list("aab"), "j": list("bcc")}, days)
    times = sm.read_contacts(table).times - days[0].timestamp()
    assert (times / 3600).tolist() == [9, 17, 32]


def test_of_two_pairs_of_columns_the_one_that_tells_nodes_apart_is_taken():
    text = "t,name1,name2,id1,id2\n1,Jo,Jo,1,2\n2,Jo,Al,2,3\n3,Jo,Al,1,3\n"
    assert rows(read(text)) == [(1, 1, 2), (2, 2, 3), (3, 1, 3)]


def test_a_workbook_with_lengths_of_time(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["t", "i", "j", "duration"])
    book.active.append([100, "a", "b", datetime.timedelta(minutes=1)])
    book.save(tmp_path / "visits.xlsx")
    assert sm.read_contacts(tmp_path / "visits.xlsx", every=20).times.tolist() == [100, 120, 140]


def test_a_file_of_numbered_groups(tmp_path):
    (tmp_path / "groups.csv").write_text("id,class\na,1\nb,2.0\nc,NA\n")
    contacts = read("t,i,j\n1,a,b\n2,b,c\n", groups=tmp_path / "groups.csv")
    assert contacts.groups == {"a": 1, "b": 2}
    assert "groups-incomplete" in codes(contacts)


def test_a_node_that_no_snapshot_links_is_counted():
    graph = nx.Graph([(1, 2)])
    graph.add_node(3)
    contacts = sm.read_contacts([graph, graph])
    assert contacts.labels == [1, 2]
    assert "no link at any time: 1." in " ".join(contacts.notes)


def test_a_matrix_that_is_not_symmetric(tmp_path):
    (tmp_path / "m.csv").write_text(",a,b,c,d\na,0,1,0,0\nb,0,0,1,0\nc,1,0,0,0\nd,0,0,1,0\n")
    network = sm.Network(tmp_path / "m.csv")
    assert links(network) == set(map(frozenset, ["ab", "bc", "ca", "dc"]))
    assert "graph-undirected" in [note.code for note in network.notes(None)]


def test_links_given_as_sets():
    pairs = {frozenset("ab"), frozenset("bc")}
    assert links(sm.Network(list(pairs))) == pairs
    assert links(sm.Network({(1, 2), (2, 3)})) == {frozenset((1, 2)), frozenset((2, 3))}


def test_a_log_of_connections_as_a_graph(tmp_path):
    pairs = [(1, 2), (2, 3), (3, 4), (1, 4), (2, 4)]
    log = [
        f"{100 * k + 50 * (word == 'down') + 0.5} CONN {a} {b} {word}\n"
        for k, (a, b) in enumerate(pairs)
        for word in ("up", "down")
    ]
    (tmp_path / "log.txt").write_text("".join(log))
    assert links(sm.Network(tmp_path / "log.txt")) == {frozenset(map(str, p)) for p in pairs}


def test_observed_intervals_only_narrow():
    contacts = read("t,i,j\n1,a,b\n5,b,c\n12,a,c\n", observed=[(0, 6), (10, 20)])
    assert "observed in 2 intervals" in repr(contacts)
    again = sm.read_contacts(contacts, observed=(4, 15))
    assert (again.observed, again.times.tolist()) == (((4, 6), (10, 15)), [5, 12])


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "x")
    return file.getvalue()


def packed(times):
    return gzip.compress(packed(times - 1)) if times else b"1 2 3\n"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (b"%PDF-1.7\n", {}, "a PDF file"),
        (zipped("content.xml"), {}, "office document other than xlsx"),
        (packed(4), {}, "packed more than 3 times"),
        (b"t,i,j\n1,\x81,b\n", {}, "neither UTF-8 nor Windows-1252"),
        (b"year,month,day,i,j\n2024,2,30,a,b\n", {}, "make no date"),
        (b"day,hour,i,j\n1,30,a,b\n", {"columns": "day+hour,i,j"}, "not from 0 to 24"),
        (b"t,i,j\n2024-01-01,a,b\n", {"dates": "%Q"}, "not a valid format"),
        (b"t,i,j,duration\n0,a,b,1:30\n", {"every": 20}, "hours:minutes or minutes:seconds"),
        (b"t,i,j,state\n0,a,b,on\n1,a,b,off\n2,a,b,x\n", {"columns": "t,i,j,state"}, "neither"),
        (b"t,i,j\n1,a,b\n", {"observed": (5, 6)}, "No event lies in"),
        (b"t,i,j\n1,a,b\n", {"groups": 3}, "not a file, a table or a mapping"),
        (b"t,i,j\n1,a,b\n", {"groups": {"a": ["x"]}}, "not the name of a group"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_of_contacts(content, options, words):
    with pytest.raises(sm.InputError, match=words):
        sm.read_contacts(io.BytesIO(content), **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source,target,from,to\n1,2,3,4\n", "keep one pair of columns"),
        ("*Vertices 2\n*Edges\n1 2\n2 3\n", "declares 2 vertices, and has 3"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n', "two nodes have one label"),
        ('<graphml><graph><node id="a"/></graph><graph/></graphml>', "several graphs"),
    ],
)
def test_refusals_of_graphs(tmp_path, text, words):
    (tmp_path / "graph").write_text(text)
    with pytest.raises(sm.InputError, match=words):
        sm.Network(tmp_path / "graph")
