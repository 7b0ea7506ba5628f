"""A recording is read with its direction, its unit and its observed intervals."""

import datetime
import io
from pathlib import Path

import networkx as nx
import pytest

import smoulder as sm
from smoulder.networks.degrees import as_degree_law

MOVES = Path(__file__).parent / "cases" / "directed_moves.csv"


def read(text, **options):
    return sm.read_contacts(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def rows(contacts):
    return contacts.to_frame().iloc[:, :3].values.tolist()


@pytest.mark.parametrize("ends", ["sender,recipient", "from,to", "caller,callee", "seller,buyer"])
def test_the_sender_is_first_whatever_the_order_of_the_columns(ends):
    one, other = ends.split(",")
    for text in (f"t,{ends} / 1,a,b / 1,b,a / 2,c,a", f"{other},t,{one} / b,1,a / a,1,b / a,2,c"):
        directed, plain = read(text, directed=True), read(text)
        assert rows(directed) == [[1, "a", "b"], [1, "b", "a"], [2, "c", "a"]]
        assert directed.directed and directed.pairs == 3 and not directed.shows_direction
        assert rows(plain) == [[1, "a", "b"], [2, "c", "a"]] and plain.shows_direction


def test_which_inputs_show_a_direction():
    assert read("% asym positive / 1 2 1 10").shows_direction
    assert sm.read_contacts([nx.DiGraph([(1, 2)]), nx.DiGraph([(2, 1)])]).shows_direction
    for text in ("% sym positive / 1 2 1 10", "t,source,target / 1,a,b", "t,i,j / 1,a,b"):
        assert not read(text).notes
    (note,) = sm.read_contacts([nx.path_graph(2)] * 2, directed=True).notes
    assert note.code == "direction-assumed"


@pytest.mark.parametrize("options", [{}, {"every": 2, "observed": (0, 6), "groups": {"a": "X"}}])
@pytest.mark.parametrize("end", ["end", "rssi"])
def test_the_direction_that_was_dropped_can_be_had_back(end, options):
    text = f"t,from,to,{end} / 9,a,c,9 / 1,a,b,5 / 1,b,a,8 / 3,b,a,4"
    options = options | {"every": None} if end == "rssi" else options
    plain, directed = read(text, **options), read(text, directed=True, **options)
    assert len(plain) < len(directed)
    for again in (plain.as_directed(), sm.read_contacts(plain, directed=True)):
        assert (rows(again), again.observed) == (rows(directed), directed.observed)
        assert again.directed and not again.shows_direction


def test_what_was_read_knows_its_files(tmp_path):
    (path := tmp_path / "f.csv").write_text("t,i,j\n1,a,b\n")
    contacts = sm.read_contacts(sm.read_contacts(path))
    for value in (contacts, sm.Network(path), sm.Network(contacts), as_degree_law(path)):
        assert value.source_files == (str(path),)
    with pytest.raises(sm.InputError, match="also an input"):
        contacts.to_csv(path)


def test_the_flag(cli):
    (note,) = cli("describe --json", MOVES).json["notes"]
    assert note["code"] == "direction-dropped" and "--directed" in note["text"]
    assert cli("describe --json --directed", MOVES).json["notes"] == []


def test_directed_contacts_read_back(tmp_path):
    contacts = read("t,to,from / 1,a,b / 1,b,a / 2,a,c", directed=True)
    contacts.to_csv(tmp_path / "c.csv")
    assert rows(sm.read_contacts(tmp_path / "c.csv", directed=True)) == rows(contacts)


def test_reading_contacts_again_keeps_what_is_known():
    text = "t,i,j / 10,1,2 / 10,2,1 / 20,2,-1 / 50,1,3 / 70,1,3"
    contacts = read(text, directed=True, unit="h", observed=[(0, 30), (60, 99)])
    again = sm.read_contacts(contacts, groups={1: "X", 2: "Y", 3: "Y", -1: "Z"})
    assert (again.directed, again.unit, again.observed) == (True, "h", ((0, 30), (60, 99)))
    assert (again.start, again.end, rows(again)) == (0, 99, rows(contacts)) and len(again) == 4
    assert again.notes == contacts.notes == contacts.reading.notes and len(again.notes) == 2
    assert read(text).observed is None
    assert not sm.read_contacts(sm.read_contacts(MOVES), directed=True).notes


def test_a_step_may_have_a_unit(cli, tmp_path):
    text = "start,end,i,j / 0,2,a,b"
    for every in ("30min", datetime.timedelta(minutes=30), "0.5", 0.5):
        assert read(text, unit="h", every=every).times.tolist() == [0, 0.5, 1, 1.5]
    with pytest.raises(sm.InputError, match="unit"):
        read(text, every="30min")
    (tmp_path / "f").write_text(text.replace(" / ", "\n"))
    assert cli("describe --json --unit min --every 20s", tmp_path / "f").json["contacts"] == 6


def test_a_graph_of_contacts_says_that_it_has_no_direction():
    network = sm.Network(read("t,i,j / 1,a,b / 2,b,a", directed=True))
    assert (network.links, network.weights("weight").tolist()) == (1, [2])
    assert "direction-unused" in [note.code for note in network.notes()]
