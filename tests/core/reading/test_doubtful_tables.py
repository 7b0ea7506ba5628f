"""Tables that invite a wrong reading get the right one, or a note that names the doubt."""

import io
import re

import pandas as pd
import pytest

import smoulder as sm


def read(text, **options):
    return sm.read_contacts(io.StringIO(text.replace(" / ", "\n") + "\n"), **options)


def rows(contacts):
    return contacts.to_frame().iloc[:, :3].values.tolist()


def codes(contacts):
    return {note.code for note in contacts.notes}


def offer(told):
    return re.findall(r"columns='(.*?)'", str(told))[-1]


@pytest.fixture
def graph(tmp_path):
    def make(text):
        (tmp_path / "f").write_text(text.replace(" / ", "\n") + "\n")
        return sm.Network(tmp_path / "f")

    return make


@pytest.mark.parametrize("times", [("2024-01-13 10:00:00", "2024-01-13 10:05:00"), (20, 60)])
def test_an_unnamed_time_above_two_named_ends(times):
    sent = read(",recipient,sender / {},bo,ann / {},cy,bo".format(*times), directed=True)
    assert [row[1:] for row in rows(sent)] == [["ann", "bo"], ["bo", "cy"]]
    assert codes(sent) == ({"doubtful-columns"} if times[0] == 20 else set())
    assert read(",user_id,item_id / {},1,1 / {},1,2".format(*times)).nodes == 3


def test_an_index_of_dates_is_the_time_beside_other_columns():
    contacts = read(",to,from,size / 2024-01-13 10:00,b,a,5 / 2024-01-13 10:01,c,b,9")
    assert contacts.end - contacts.start == 60


@pytest.mark.parametrize(
    ("text", "options", "size"),
    [
        ("10,a,b, / 20,b,c,1 / 30,a,c,2", {}, 3),
        ("10,a,b, / 20,b,c,1 / 30,a,c,2", {"columns": "t,i,j,_"}, 3),
        ("10,x,y,word / 20,b,c,1 / 30,a,c,2", {"columns": "t,i,j,_"}, 3),
        ("10,x,y,no,no / 20,b,c,1,1 / 30,a,c,2,1", {"columns": "1,2,3"}, 3),
        ("a,b,0, / b,c,10,50 / a,c,20,60", {"columns": "i,j,start,end", "every": 20}, 7),
        ("80;p0;p9; / 100;p1;p2;x / 120;p1;p3;1 / 140;p2;p3;0", {"columns": "t,i,j,_"}, 4),
    ],
)
def test_a_first_row_with_an_odd_extra_field_is_a_contact(text, options, size):
    assert len(read(text, **options)) == size


def test_a_header_that_looks_like_a_contact_is_named():
    assert "lines-skipped" in codes(read("10,x,y,word / 20,b,c,1 / 30,a,c,1 / 90,a,b,1"))


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("1 2 1.234,5 / 2 3 2,5 / 3 1 0,5", [0.5, 2.5, 1234.5]),
        ("1 2 1,234.5 / 2 3 2,000.5", [1234.5, 2000.5]),
        ("a b ,5 / b c ,25", [0.25, 0.5]),
        ("a ,b ,5 / b ,c ,25", [5, 25]),
    ],
)
def test_commas_within_weights(graph, text, weights):
    network = graph(text)
    assert (network.nodes, sorted(network.weights("weight"))) == (3, weights)


def test_the_row_names_of_r_in_any_order(graph):
    text = '"from" "to" / "3" 11 12 / "1" 12 13 / "4" 11 13 / "2" 11 14'
    assert sorted(graph(text).labels) == ["11", "12", "13", "14"] and not graph(text).notes()
    assert "doubtful-columns" in {note.code for note in graph(text.replace('"', "")).notes()}
    text = '"t" "i" "j" / "5" 20 11 12 / "2" 40 12 13'
    assert rows(read(text)) == rows(read(text, columns="t,i,j")) == [[20, 11, 12], [40, 12, 13]]


@pytest.mark.parametrize("start", [0, 3000])
def test_an_index_with_no_header(graph, start):
    table = [[71300, 11, 12], [71300, 12, 13], [71340, 11, 13], [71380, 11, 14]]
    text = " / ".join("{},{},{},{}".format(k, *row) for k, row in enumerate(table, start))
    assert rows(read(text)) == table
    assert sorted(graph(text).labels) == ["11", "12", "13", "14"]
    assert graph("0 1 5 6 / 1 2 6 5 / 2 3 5 6 / 3 4 6 5 / 4 5 6 5").nodes == 6


def test_an_index_that_may_be_finer_than_the_day():
    text = ",day,i,j / 20,1,a,b / 40,1,a,b / 60,1,b,c / 86420,2,a,b / 86440,2,a,b"
    (note,) = read(text).notes
    assert read(text, columns=offer(note)).times.tolist() == [20, 40, 60, 86420, 86440]
    assert not read(",day,i,j / 0,1,a,b / 1,1,b,c / 2,2,a,b").notes


def test_a_few_closing_words_make_a_log_only_under_a_name_for_one():
    body = "10,a,b,up / 20,a,b,down / 30,a,c,up / 40,b,c,up"
    assert len(read(f"t,i,j,vote / {body}")) == 4
    (note,) = (log := read(f"t,i,j,status / {body}")).notes
    assert (len(log), offer(note)) == (3, "t,i,j,_")


@pytest.mark.parametrize("columns", [None, "t,i,j,state"])
@pytest.mark.parametrize("more", ["", " / 11,c,a,up / 29,c,a,down"])
def test_an_unended_contact_that_both_devices_logged(columns, more):
    text = f"time,i,j,state / 0,a,b,up / 2,b,a,up / 10,a,c,up / 30,a,c,down{more}"
    assert read(text, columns=columns).times.tolist() == [0, 10]
    assert read(text, columns=columns, every=10).times.tolist() == [0, 10, 10, 20, 20]


@pytest.mark.parametrize(
    ("text", "every", "doubtful"),
    [
        ("t,i,j,status / 0,a,b,up / 1000,a,b,up / 1020,a,b,down", 20, True),
        ("t,i,j,status / 0,a,b,up / 20,a,b,down / 1000,a,b,up / 1020,a,b,down", 20, False),
        ("i,j,start,end / a,b,2024-01-01,9999-12-31 / b,c,2024-01-02,9999-12-31", "900d", True),
        ("i,j,start,end / a,b,0,2 / b,c,1,9999 / c,d,3,4", 1, True),
        ("i,j,start,end / a,b,0,600", 1, False),
        ("t,i,j,duration / 0,a,b,0.0007 / 40,b,c,0.002", 20, True),
    ],
)
def test_lengths_that_are_probably_wrong(text, every, doubtful):
    assert ("doubtful-lengths" in codes(read(text, every=every))) == doubtful


@pytest.mark.parametrize(
    "ends", ["called,calling", "rx,tx", "borrower,lender", "received_by,sent_by"]
)
def test_more_names_of_senders(ends):
    contacts = read(f"date,{ends} / 1,b,a / 2,c,b", directed=True)
    assert rows(contacts) == [[1, "a", "b"], [2, "b", "c"]] and not contacts.notes


def test_a_direction_that_the_header_leaves_open_is_named():
    text = "t,bitten,biter / 1,b,a / 2,c,b"
    (note,) = read(text, directed=True).notes
    turned = read(text, directed=True, columns=offer(note))
    assert rows(turned) == [[1, "a", "b"], [2, "b", "c"]] and not turned.notes


@pytest.mark.parametrize(
    "groups", [{"a": "A"}, {"a": "A", "b": "B", "c": "C"}, {"b": "NA"}, {"a": "1", "b": "NA"}]
)
def test_exported_groups_read_back(tmp_path, groups):
    contacts = read("t,i,j / 10,a,b / 20,b,c / 30,a,c", groups=groups)
    contacts.to_csv(tmp_path / "c.csv")
    for again in (contacts, sm.read_contacts(tmp_path / "c.csv"), sm.read_contacts(contacts)):
        assert again.groups == groups


@pytest.mark.parametrize("size", [1, 3])
def test_an_exported_label_with_a_line_break_reads_back(tmp_path, size):
    table = [[3963, "a\nb", "N/A"], [6741, "i", "a\nb"], [6803, "N/A", "a\nb"]][:size]
    sm.read_contacts(pd.DataFrame(table, columns=[*"tij"])).to_csv(tmp_path / "c.csv")
    assert rows(sm.read_contacts(tmp_path / "c.csv")) == table


def test_the_remedies_that_are_offered_work():
    assert "with _ in columns" in read("t,i,j,weight / 1,a,b,0 / 2,b,c,1").notes[0]
    text = "t,i,j,state / 0,a,b,1 / 40,a,b,0"
    with pytest.raises(sm.InputError) as refusal:
        read(text, every=20)
    assert read(text, every=20, columns=offer(refusal.value)).times.tolist() == [0, 20]


def test_a_log_that_lists_the_newest_row_first():
    log = read("t,i,j,state / 50,a,b,down / 20,a,b,up / 20,a,b,down / 0,a,b,up", every=10)
    assert log.times.tolist() == [0, 10, 20, 30, 40] and codes(log) == {"contacts-repeated"}
