"""Every note has a code from the table, and every public function hands its inputs' notes on.

After changing the table, run this file with SMOULDER_PIN=1 to write the manual's page again.
"""

import ast
import inspect
import os
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.notes import CODES, SUBJECTS, gather

ROOT = Path(__file__).parents[1]
SOURCES = [
    file
    for layer in ("core", "solvers", "simulate", "sweeps", "validation", "cli")
    for file in (ROOT / layer).rglob("*.py")
    if file.parent != ROOT / "core" / "notes"
]


def test_a_note_is_its_text_with_a_code():
    note = sm.Note("no-path", "No path.")
    copy = pickle.loads(pickle.dumps(note))
    assert (copy, copy.code, " ".join([note, "More."])) == ("No path.", "no-path", "No path. More.")


def test_notes_that_could_change_the_answer_come_first():
    codes = ["calendar-cut", "chance-capped", "cut-short", "calendar-cut"]
    notes = gather(None, [sm.Note(code, f"On {code}.") for code in codes], "Plain.")
    assert [note.code for note in notes] == ["cut-short", "chance-capped", "calendar-cut", "other"]


@pytest.mark.slow
def test_the_table_holds_the_codes_that_are_used_and_no_others():
    texts, given = set(), set()
    for node in (node for file in SOURCES for node in ast.walk(ast.parse(file.read_text("utf-8")))):
        texts |= {node.value} if isinstance(node, ast.Constant) else set()
        if isinstance(node, ast.Call) and re.fullmatch(r"Note|.*\.note", ast.unparse(node.func)):
            given |= {part.value for part in node.args[:1] if isinstance(part, ast.Constant)}
    assert len(given) > 100 and given - set(CODES) == set() == set(CODES) - texts
    assert len(CODES) == sum(map(len, SUBJECTS.values()))


def test_the_manual_lists_the_table():
    page = ROOT / "docs" / "notes.md"
    lines = [page.read_text("utf-8").partition("\n## ")[0]]
    for subject, codes in SUBJECTS.items():
        lines += [f"## {subject}", "", "| Code | Kind | Meaning |", "|---|---|---|"]
        ranked = sorted(codes.items(), key=lambda item: item[1].rank)
        lines += [f"| `{code}` | {rank.name.lower()} | {text} |" for code, (rank, text) in ranked]
        lines.append("")
    if os.environ.get("SMOULDER_PIN"):
        page.write_text("\n".join(lines), "utf-8")
    assert page.read_text("utf-8") == "\n".join(lines)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """An input of each kind, as a user would give it, with the code of the note that it carries."""
    folder, link = tmp_path_factory.mktemp("inputs"), sm.Renewal(sm.Weibull(4, 5))
    rows = simulate.contacts(link, "complete:5", duration=200, rng=1).to_frame()
    rows = rows.assign(t=rows.t.astype(int), i=rows.i.replace(0, -1))
    rows.to_csv(contacts := folder / "contacts.csv", index=False)
    (graph := folder / "graph.csv").write_text("source,target,weight\na,b,2\nb,c,3\na,c,1\n")
    gaps = np.random.default_rng(1).gamma(0.8, 1.25, 30).round(3)
    (file := folder / "gaps.txt").write_bytes(
        "\n".join(["durée", *map(str, gaps)]).encode("cp1252")
    )
    sample = sm.Empirical.from_file(file)
    return {
        "contacts": (contacts, "negative-labels"),
        "graph": (graph, sm.Network(graph).notes()[0].code),
        "sample": (sm.Renewal(sample), sample._input_notes()[0].code),
        "gap fit": (solvers.fit_gaps(contacts, laws="exponential"), "negative-labels"),
        "dar fit": (solvers.fit_dar(contacts, p=1), "negative-labels"),
        "markov fit": (solvers.markov_order(contacts, max_order=1), "negative-labels"),
    }


DAR, RENEWAL, HALF = sm.DAR(1, 0.5, 0.3), sm.Renewal(sm.Exponential(1)), sm.SI(0.5)
SIR, WINDOWED = sm.SIR(0.5, period=3), sm.AbsoluteThreshold(1, window=1, noise=0.01)
FEW, ENDS = {"runs": 20, "rng": 1}, {"source": "a", "target": "c"}
LINKS, GAPS = ["sample", "gap fit", "dar fit"], ["sample", "gap fit"]
CALLS = {
    "solvers.passage_time": [
        (LINKS, lambda f, x: f(x, HALF)),
        (["graph"], lambda f, x: f(DAR, HALF, x, **ENDS)),
    ],
    "simulate.passage_time": [
        (LINKS, lambda f, x: f(x, HALF, **FEW)),
        (["graph"], lambda f, x: f(DAR, HALF, x, **ENDS, **FEW)),
    ],
    "solvers.p_max": [(["graph"], lambda f, x: f(0.5, 0.5, HALF, x, **ENDS))],
    "simulate.p_max": [(["graph"], lambda f, x: f(0.5, 0.5, HALF, x, **ENDS, **FEW))],
    "solvers.phase_boundary": [(["graph"], lambda f, x: f(HALF, x, y=[0.1], **ENDS))],
    "solvers.tensor_equations": [
        (["dar fit"], lambda f, x: f(x, HALF)),
        (["graph"], lambda f, x: f(DAR, HALF, x, **ENDS)),
    ],
    "solvers.formula": [(["graph"], lambda f, x: f("passage", p=1, graph=x, **ENDS))],
    "solvers.growth_rate": [
        (LINKS, lambda f, x: f(x, HALF, 4)),
        (["graph"], lambda f, x: f(RENEWAL, HALF, x)),
    ],
    "simulate.growth_rate": [
        (GAPS, lambda f, x: f(x, HALF, 4, **FEW)),
        (["graph"], lambda f, x: f(RENEWAL, HALF, x, **FEW)),
    ],
    "solvers.epidemic": [
        (LINKS, lambda f, x: f(x, SIR, 4)),
        (["graph", "contacts"], lambda f, x: f(DAR, SIR, x)),
    ],
    "simulate.epidemic": [
        (LINKS, lambda f, x: f(x, SIR, "triangle", **FEW)),
        (["graph"], lambda f, x: f(RENEWAL, SIR, x, **FEW)),
    ],
    "solvers.outbreak": [(["gap fit", "dar fit"], lambda f, x: f(x, HALF, "complete:50"))],
    "simulate.outbreak": [
        (LINKS, lambda f, x: f(x, HALF, "triangle", **FEW)),
        (["graph"], lambda f, x: f(DAR, HALF, x, **FEW)),
    ],
    "solvers.edge_states": [(GAPS, lambda f, x: f(x, window=0.2, states=2))],
    "simulate.edge_states": [(GAPS, lambda f, x: f(x, window=1, **FEW))],
    "solvers.percolation_boundary": [
        (GAPS, lambda f, x: f(x, 4)),
        (["graph"], lambda f, x: f(RENEWAL, x)),
    ],
    "solvers.master_equation": [
        (["gap fit"], lambda f, x: f(x, WINDOWED, 3)),
        (["graph"], lambda f, x: f(RENEWAL, WINDOWED, x)),
    ],
    "solvers.cascade": [
        (["gap fit"], lambda f, x: f(x, WINDOWED, 2)),
        (["graph"], lambda f, x: f(RENEWAL, WINDOWED, x)),
    ],
    "simulate.cascade": [
        (GAPS, lambda f, x: f(x, WINDOWED, 3, nodes=20, **FEW)),
        (["graph"], lambda f, x: f(RENEWAL, WINDOWED, x, **FEW)),
    ],
    "simulate.snapshots": [
        (["dar fit"], lambda f, x: f(x, duration=5)),
        (["graph"], lambda f, x: f(DAR, x, duration=5)),
    ],
    "simulate.contacts": [
        (LINKS, lambda f, x: f(x, duration=5)),
        (["graph"], lambda f, x: f(DAR, x, duration=5)),
    ],
    "solvers.measure": [(["contacts"], lambda f, x: f(x))],
    "solvers.fit_gaps": [(["contacts"], lambda f, x: f(x, laws="exponential"))],
    "solvers.fit_dar": [(["contacts"], lambda f, x: f(x, p=1))],
    "solvers.markov_order": [(["contacts"], lambda f, x: f(x))],
    "solvers.segment": [
        (["contacts"], lambda f, x: f(x, max_order=0)),
        (["contacts"], lambda f, x: f(x, max_order=0).blocks(rng=1)),
    ],
    "simulate.surrogate": [(["markov fit"], lambda f, x: f(x, rng=1))],
    "simulate.shuffle": [(["contacts"], lambda f, x: f(x, "times"))],
    "simulate.replay": [
        (["contacts"], lambda f, x: f(x, HALF, **FEW)),
        (["sample"], lambda f, x: f([(0, "a", "b")], sm.SIR(1, period=x.gaps))),
    ],
    "simulate.calibrate": [(["contacts"], lambda f, x: f(x, SIR, R_index=1))],
    "simulate.compare": [(["contacts"], lambda f, x: f(x, SIR, "reduce:by=1", **FEW))],
    "validation.analyze": [
        (["contacts"], lambda f, x: f(x, x.parent / "out", observed=(0, 5), quick=True))
    ],
    "sm.read_contacts": [(["contacts"], lambda f, x: f(f(x).between(0, 50)))],
}
ELSEWHERE = {
    "solvers.formulas": "It takes nothing.",
    "simulate.event_times": "It returns a plain array.",
    "validation.validate": "Its tests give it a file.",
    "sm.sweep": "Its tests check the stored codes.",
}


def test_no_public_function_is_left_out():
    spaces = {"sm": sm, "solvers": solvers, "simulate": simulate, "validation": sm.validation}
    public = {
        f"{prefix}.{name}"
        for prefix, space in spaces.items()
        for name in space.__all__
        if inspect.isfunction(getattr(space, name))
    }
    assert public == {*CALLS, *ELSEWHERE}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_a_function_hands_on_the_notes_of_each_kind_of_input(name, inputs):
    prefix, _, own = name.partition(".")
    function = getattr(sm if prefix == "sm" else getattr(sm, prefix), own)
    for kinds, call in CALLS[name]:
        for value, code in map(inputs.get, kinds):
            found = call(function, value)
            codes = [note.code for note in found.notes]
            assert code in codes and "other" not in codes, value
            assert isinstance(found, sm.Contacts) or found.note == " ".join(found.notes)


def test_what_is_made_from_a_file_never_replaces_it(inputs):
    (graph, _), (contacts, _), (fit, _) = (
        inputs[kind] for kind in ("graph", "contacts", "gap fit")
    )
    with pytest.raises(sm.InputError, match="also an input"):
        simulate.contacts(DAR, graph, duration=5).to_csv(graph)
    with pytest.raises(sm.InputError, match="also an input"):
        sm.sweep("solvers.passage_time", {"prob": [0.5]}, {"link": fit}, out=contacts, workers=1)
