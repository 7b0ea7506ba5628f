"""What the user says is final, a guess needs evidence, and nothing is skipped unnamed."""

import io
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder import solvers

CASES = Path(__file__).parent / "cases"


def read(text, **options):
    """Rows are parted by ' / ', to keep the tables short."""
    return sm.read_contacts(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def codes(noted):
    return {note.code for note in noted.notes}


@pytest.mark.parametrize(
    ("name", "options", "size", "code"),
    [
        ("mask_on_off.csv", {}, 8, "columns-unused"),
        ("mask_on_off.csv", {"columns": "t,i,j,_"}, 8, "columns-unused"),
        ("mask_on_off.csv", {"columns": "time,source,target,_"}, 8, "columns-unused"),
        ("mask_on_off.csv", {"columns": "t,i,j,state"}, 4, "contacts-last"),
        ("end_flag.csv", {}, 6, "columns-unused"),
        ("end_flag.csv", {"columns": "t,i,j,_"}, 6, "columns-unused"),
        ("dynamic.gexf", {}, 1, "contacts-last"),
        ("dynamic.gexf", {"every": 10}, 4, "contacts-repeated"),
        ("up_down_both_sides.txt", {"every": 10}, 12, "overlaps-merged"),
        ("up_down_both_sides.txt", {"every": 10, "directed": True}, 13, "contacts-repeated"),
        ("both_loggers.csv", {"every": 20}, 7, "overlaps-merged"),
        ("both_loggers.csv", {}, 2, "overlaps-merged"),
        ("both_loggers.csv", {"every": 20, "directed": True}, 11, "contacts-repeated"),
        ("open_ended_spells.csv", {"every": 1}, 9 + 3 + 7 + 2 + 3, "contacts-unbounded"),
        ("missed_calls.csv", {"every": 20, "skip_incomplete": True}, 5, "rows-incomplete"),
        ("bad_duration.csv", {"every": 20, "skip_incomplete": True}, 1, "rows-incomplete"),
    ],
)
def test_cases(name, options, size, code):
    contacts = sm.read_contacts(CASES / name, **options)
    assert len(contacts) == size and code in codes(contacts)
    assert contacts.reading.skipped == ("skip_incomplete" in options)


@pytest.mark.parametrize("name", ["missed_calls.csv", "bad_duration.csv"])
def test_a_bad_duration_is_named_with_a_way_on(name):
    with pytest.raises(sm.InputError, match=r"has the duration .* in duration.*skip_incomplete"):
        sm.read_contacts(CASES / name, every=20)


@pytest.mark.parametrize("words", [("on", "off"), ("up", "down"), ("open", "closed")])
@pytest.mark.parametrize(("nodes", "share"), [(3, 0.5), (6, 0.9), (6, 0.2), (40, 0.7)])
def test_words_dealt_at_random_close_nothing(words, nodes, share):
    rng = np.random.default_rng(nodes)
    ends = np.sort([rng.choice(nodes, 2, replace=False) for _ in range(300)])
    frame = pd.DataFrame({"t": range(300), "i": ends[:, 0], "j": ends[:, 1]})
    assert (
        len(sm.read_contacts(frame.assign(x=rng.choice(words, 300, p=[share, 1 - share])))) == 300
    )


def test_where_rows_may_close_contacts_or_not_both_readings_are_offered():
    text = "t,i,j,link / 1,a,b,down / 2,a,c,up / 3,a,c,down / 4,b,c,up / 5,b,c,down"
    with pytest.raises(sm.InputError) as refusal:
        read(text)
    offers = re.findall(r"columns='(.*?)'", str(refusal.value))
    assert [len(read(text, columns=offer)) for offer in offers] == [2, 5]


@pytest.mark.parametrize(
    "text",
    [
        "t,i,j,weight / 1,a,b,0 / 2,b,c,1",
        "t,i,j,end / 5,a,b,1 / 6,b,c,9",
        "t,i,j,event / 1,a,b,up / 2,a,b,down",
    ],
)
def test_a_skipped_column_drops_no_row(text):
    assert len(read(text, columns="t,i,j,_")) == 2


def test_columns_that_a_request_does_not_mention_keep_their_roles():
    konect = "% sym positive / 1 2 0 10 / 2 3 2 20"
    assert [len(read(konect, columns=c)) for c in ("i,j,_,t", "4,1,2")] == [2, 1]
    assert read("1 a b X Y / 2 a c X Y", columns="t,i,j,_,_").groups["a"] == "X"
    both = "t,i,j,n,event / 0,a,b,30,up / 20,a,b,5,down"
    assert len(read(both, columns="t,i,j,duration", every=10)) == 3
    days = "2024-01-13,9:00,a,b / 2024-01-14,9:00,a,b"
    assert len(read(days, columns="_,t,i,j")) == 2
    assert len(read(days.replace("01-14,9", "13-14,8"), columns="_,t,i,j")) == 2


SPELLS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 15), st.booleans()), min_size=1)


@given(SPELLS, st.booleans(), st.sampled_from([1, 10]))
def test_overlapping_intervals_are_their_union(spells, directed, scale):
    rows = (f"{t / scale},{(t + n) / scale},{'b,a' if back else 'a,b'}" for t, n, back in spells)
    contacts = read(" / ".join(["start,end,i,j", *rows]), every=1 / scale, directed=directed)
    moments = {(k, back and directed) for t, n, back in spells for k in range(t, t + n)}
    assert contacts.times * scale == pytest.approx(sorted(k for k, _ in moments))


def test_a_constant_column_is_not_the_end_of_every_contact():
    assert len(read("time,i,j,end / 1,a,b,99 / 2,a,b,99 / 3,a,b,99")) == 3


def test_a_contact_with_no_end_takes_in_later_ones_only_if_it_is_repeated():
    text = "start,end,i,j / 0,,a,b / 3,,a,b / 5,,a,c"
    assert (len(read(text)), len(read(text, every=1))) == (3, 5 + 1)


def test_durations_of_unknown_unit_merge_nothing():
    assert len(read("day,i,j,duration / 1,a,b,45 / 2,a,b,30")) == 2


@pytest.mark.parametrize("blank", ["", "NA", "Inf", "-"])
def test_dated_contacts_that_have_not_ended(blank):
    text = f"start,end,i,j / 2024-01-01,{blank},a,b / 2024-01-02,2024-01-04,b,c"
    assert len(read(text, every="1d")) == 3 + 2
    assert (
        len(sm.read_contacts(pd.read_csv(io.StringIO(text.replace(" / ", "\n"))), every="1d")) == 5
    )


def test_rows_with_no_time_can_be_skipped():
    contacts = read("t,i,j / 20240113,a,b / NA,b,c / 20240115,a,c", skip_incomplete=True)
    assert (contacts.dated, len(contacts), contacts.reading.skipped) == (True, 2, 1)


def test_ends_far_to_the_right_of_a_wide_table():
    contacts = sm.read_contacts(CASES / "moves_with_references.csv")
    assert contacts.nodes == 8
    assert list(contacts.reading.columns.values()) == [
        "departure_date",
        "departure_cph",
        "dest_cph",
    ]


def test_an_index_of_timestamps_is_the_time():
    path = CASES / "unnamed_time_index.csv"
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    unix = frame.set_axis(frame.index.as_unit("s").asi8).to_csv()
    for source in (path, frame, io.StringIO(unix)):
        assert np.diff(sm.read_contacts(source).times).tolist() == [3600, 23 * 3600, 7200]


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Kolkata", "America/Lima"])
def test_a_date_with_a_zone_keeps_its_day_beside_an_hour(zone):
    dates = pd.to_datetime(["2024-03-01", "2024-03-02"]).tz_localize(zone)
    frame = pd.DataFrame({"date": dates, "hour": [9, 1], "i": "a", "j": ["b", "c"]})
    for source in (frame, io.StringIO(frame.to_csv(index=False))):
        stamps = sm.read_contacts(source).to_frame().t.astype(str).tolist()
        assert stamps == ["2024-03-01 09:00:00", "2024-03-02 01:00:00"]


def test_rows_in_memory_that_a_file_would_leave_open_have_a_note():
    rows = [[0, 1, 1], [1, 2, 2], [2, 3, 3], [3, 4, 5]]
    with pytest.raises(sm.InputError, match="i,j,t"):
        read(" / ".join(" ".join(map(str, row)) for row in rows))
    assert "columns='i,j,t'" in " ".join(sm.read_contacts(rows).notes)
    assert not sm.read_contacts(rows, columns="i,j,t").notes


def test_the_links_of_a_graph_with_times():
    graph = nx.MultiGraph([(1, 2, {"time": 5}), (1, 2, {"time": 9}), (2, 3, {"time": 7})])
    for links in (list(graph.edges(data=True)), graph.edges(data=True, keys=True)):
        assert sm.read_contacts(links).to_frame().values.tolist() == [
            [5, 1, 2],
            [7, 2, 3],
            [9, 1, 2],
        ]
    with pytest.raises(sm.InputError, match="time"):
        sm.read_contacts([(1, 2, {"times": [1, 2]}), (2, 3, {"times": [3]})])


def test_stray_times_are_noted_until_the_observed_time_is_given(cli):
    (note,) = cli("describe --json", CASES / "clock_reset.csv").json["notes"]
    assert note["code"] == "stray-times" and "--observed" in note["text"]
    window = tuple(map(int, re.findall(r"\d{10}", note["text"])))
    contacts = sm.read_contacts(CASES / "clock_reset.csv", observed=window)
    assert codes(contacts) == {"outside-observed"} and len(contacts) == contacts.reading.rows - 1
    assert codes(read("t,i,j / 0,a,b / 20,a,b / 1700000000,a,b / 1700000020,a,c")) == {
        "stray-times"
    }
    days = [f"2024-01-{day:02},a,b" for day in range(1, 21)]
    for stray in ("1970-01-01", "2099-01-01", "2024-02-20"):
        found = codes(read(" / ".join([*days, f"{stray},a,b"])))
        assert found == ({"stray-times"} if stray != "2024-02-20" else set())


def test_real_files_raise_no_false_alarm(real_data):
    files = [path for path in real_data.iterdir() if path.is_file() and path.suffix != ".md"]
    found = {path.name: codes(sm.read_contacts(path)) for path in files}
    assert len(found) >= 7
    assert {name: some for name, some in found.items() if some} == {
        "out.radoslaw_email_email": {"direction-dropped"}
    }


@pytest.mark.parametrize("labels", [[1, 2, "NA"], ["a;b;c", "d;e", "f|g"], [7, "-", "nan"]])
def test_an_exported_file_reads_back_whatever_its_labels(tmp_path, labels):
    one, two, three = labels
    rows = [(10, one, two), (20, three, one), (30, one, three), (40, "x", "y")]
    contacts = sm.read_contacts(rows).between(0, 35)
    contacts.to_csv(tmp_path / "c.csv")
    for source in (tmp_path / "c.csv", contacts):
        assert (
            sm.read_contacts(source).to_frame().astype(str).equals(contacts.to_frame().astype(str))
        )


def saved(tmp_path, text):
    (tmp_path / "f").write_text(text.replace(" / ", "\n") + "\n")
    return tmp_path / "f"


@pytest.mark.parametrize("form", ["{} {} {}", "{}\t{}\t{}", "{};{};{}", "{} {}\t{}", "n{} n{} {}"])
def test_decimal_commas_in_a_graph(tmp_path, form):
    rows = (form.format(*line.split()) for line in (CASES / "graph_decimal_comma.txt").open())
    network = sm.Network(saved(tmp_path, " / ".join(rows)))
    assert (network.nodes, network.weights("weight").tolist()) == (4, [0.5, 1.5, 2.5, 3.5])


def test_labels_of_two_numbers_are_not_decimals(tmp_path):
    for mark in ",\t":
        network = sm.Network(saved(tmp_path, f"0 0{mark}0 1 / 0 1{mark}1 1"))
        assert network.labels == ["0 0", "0 1", "1 1"]


def test_nested_graphs_are_read_whole():
    network = sm.Network(CASES / "graph_nested.graphml")
    assert (network.nodes, network.links) == (4, 2)


@pytest.mark.parametrize("space", ["www.gexf.net/1.2draft", "gexf.net/1.2", "www.gexf.net/1.3"])
def test_gexf_in_any_namespace(tmp_path, space):
    path = saved(
        tmp_path, (CASES / "dynamic.gexf").read_text().replace("www.gexf.net/1.2draft", space)
    )
    assert sm.Network(path).links == 1
    assert sm.read_contacts(path, every=39).times.tolist() == [0, 39]


def test_gexf_as_networkx_writes_it(tmp_path):
    graph = nx.DiGraph(
        [("a", "b", {"spells": [(1, 3), (6, None)]}), ("c", "b", {"start": 7, "end": 9})]
    )
    graph.add_edge("c", "d")
    graph.graph["mode"] = "dynamic"
    nx.write_gexf(graph, tmp_path / "g")
    contacts = sm.read_contacts(tmp_path / "g", every=1)
    assert len(contacts) == 2 + 3 + 2 + 8
    assert {"contacts-unbounded", "direction-dropped"} <= codes(contacts)
    nx.write_gexf(nx.path_graph(3), tmp_path / "g")
    with pytest.raises(sm.InputError, match="no times"):
        sm.read_contacts(tmp_path / "g")


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 10000000 / *Edges / 1 2",
        "%%MatrixMarket matrix coordinate pattern general / 10000000 10000000 1 / 1 2",
    ],
)
def test_a_tiny_file_cannot_declare_millions_of_nodes(tmp_path, text):
    with pytest.raises(sm.LimitError, match="10,000,000 nodes"):
        sm.Network(saved(tmp_path, text))
    assert sm.Network(saved(tmp_path, text.replace("10000000", "1000"))).nodes == 1000


def test_lines_of_a_graph_that_are_skipped_are_named(tmp_path):
    for text in ("source,target / a,b / source,target / b,c", "a b / #c b / b d"):
        assert [note.code for note in sm.Network(saved(tmp_path, text)).notes()] == [
            "lines-skipped"
        ]


def test_faults_in_files_of_gaps(tmp_path):
    assert "marked 'Total'" in repr(sm.Empirical.from_file(CASES / "gaps_total_row.csv"))
    assert "sum of the others" in repr(sm.Empirical.from_file(saved(tmp_path, "2 / 3 / 9 / 14")))
    with pytest.raises(sm.InputError, match=r"Line 2 .* 'NA'"):
        sm.Empirical.from_file(CASES / "gaps_first_na.csv")
    law = sm.Empirical.from_file(saved(tmp_path, "pair;gap / A; / A;2,5 / B;4"))
    assert law.samples.tolist() == [2.5, 4] and "from line 2" in repr(law)


def test_the_notes_on_degrees_and_groups_reach_results(tmp_path):
    link, rule = sm.Renewal(sm.Exponential(1)), sm.SI(0.5)
    path = saved(tmp_path, "Ward 3 / node,degree / a,3 / b,3 / c,3 / d,3")
    assert "lines-skipped" in codes(solvers.growth_rate(link, rule, degree=path))
    groups = saved(tmp_path, "Ward 3 / id,class / a,X / b,Y")
    found = codes(read("t,i,j / 1,a,b / 2,b,c", groups=groups))
    assert found == {"lines-skipped", "groups-incomplete"}


@pytest.mark.parametrize("kind", [np.array, list, pd.DataFrame])
@pytest.mark.parametrize("matrix", [[[8, 2], [2, 4]], [[7.5, 1.5], [3, 4]]])
def test_a_mixing_matrix_is_not_taken_for_two_links(kind, matrix):
    with pytest.raises(sm.InputError, match=r"mixing matrix .* or two links.*sm.Network"):
        solvers.growth_rate(sm.Renewal(sm.Exponential(1)), sm.SI(0.5), degree=kind(matrix))


@pytest.mark.parametrize(
    ("row", "words"), [("Total,4", "total"), ("e,n/a", "'n/a' where a degree")]
)
def test_a_row_that_is_no_degree_stops(tmp_path, row, words):
    path = saved(tmp_path, f"node,degree / a,1 / b,2 / c,1 / {row}")
    with pytest.raises(sm.InputError, match=words):
        solvers.growth_rate(sm.Renewal(sm.Exponential(1)), sm.SI(0.5), degree=path)
