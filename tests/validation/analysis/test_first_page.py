"""The first page answers for the user's pathogen, and says only what its runs support."""

import re

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate
from smoulder.validation.analysis import details, report
from smoulder.validation.analysis.pathogen import study

DAY = 86_400
FLU = sm.SIR(0.01, period="3d", latent="1d")


@pytest.fixture
def quick(tmp_path, monkeypatch):
    """Only the numbers of the first page, on a tenth of its runs where those are free to choose."""
    monkeypatch.setattr(report, "write_page", lambda path, *more, **named: path / "index.html")
    runs = study.Study.runs
    monkeypatch.setattr(study.Study, "runs", lambda self, time, *ends: runs(self, time / 10, *ends))
    return lambda contacts, **more: sm.validation.analyze(contacts, tmp_path, quick=True, **more)


def ward(names=("t", "i", "j"), days=4, **reading):
    """Meetings of five sensor readings by day. The four nurses, 0 to 3, start most of them."""
    rng = np.random.default_rng(0)
    t = DAY * rng.integers(days, size=400) + 20 * rng.integers(8 * 180, 18 * 180, 400)
    first = np.where(rng.random(400) < 0.8, rng.integers(4, size=400), rng.integers(20, size=400))
    second = (first + rng.integers(1, 20, 400)) % 20
    columns = (t[:, None] + 20 * np.arange(5)).ravel(), first.repeat(5), second.repeat(5)
    groups = {person: "nurse" if person < 4 else "patient" for person in range(20)}
    table = pd.DataFrame(dict(zip(names, columns, strict=True)))
    return sm.read_contacts(table, unit="s", groups=groups, **reading)


def agree(value, error, found):
    return abs(value - found.mean_size) < 4 * np.hypot(error, found.stderr)


@pytest.mark.slow
def test_the_pathogen_acts_on_the_recorded_contacts_as_in_replay(quick):
    found = quick(ward(), rule=FLU)
    values, replayed = (
        found.epidemic,
        simulate.replay(ward(), FLU, calendar="days", runs=20_000, rng=1),
    )
    assert agree(values["mean_size"], values["mean_size_stderr"], replayed)
    assert values["mean_size_stderr"] < 0.02 * values["mean_size"]
    assert (values["loop"], values["beta"], values["R_index"]) == (4 * DAY, 0.01, replayed.R_index)
    assert values["probability"] == pytest.approx(np.mean(replayed.sizes >= 8), abs=0.025)
    assert (found.merge, found.burstiness, found.ladder, found.gaps) == (20, None, None, None)
    weekdays = values["assumptions"][1]
    assert agree(
        weekdays["mean_size"],
        weekdays["mean_size_stderr"],
        simulate.replay(ward(), FLU, calendar="weekdays", runs=20_000, rng=1),
    )
    assert values["day_spread"]["days"] == 4 and values["groups"][0]["group"] == "nurse"
    assert set(values["most_infectious"]) | set(values["most_at_risk"]) <= {0, 1, 2, 3}
    first = simulate.replay(
        ward(), FLU, calendar="days", sources=values["most_infectious"][0], rng=1
    )
    assert agree(*values["most_infectious_values"][0].values(), first)
    assert np.prod([step["factor"] for step in values["ladder"]]) == pytest.approx(
        values["slowdown"]
    )
    merged = quick(ward(), rule=FLU, merge="20s")
    assert merged.epidemic["mean_size"] < values["mean_size"] / 2
    assert "pathogen-on-events" in [note.code for note in merged.notes]


@pytest.mark.slow
def test_the_peak_is_when_everybody_is_infected_and_not_the_middle_of_a_long_illness(quick):
    values = quick(ward(), rule=sm.SIR(0.9, period="30d")).epidemic
    assert values["ninety_time"] < values["peak_time"] < 3 * DAY


@pytest.mark.slow
def test_the_assumed_pathogen_is_not_set_by_stray_rows(quick):
    table = ward().to_frame().eval("t = t + 1_700_000_000")
    strays = pd.concat([table.head(2).assign(t=[0, 20]), table])
    plain, spoilt = (quick(sm.read_contacts(rows, unit="s")) for rows in (table, strays))
    assert (
        plain.epidemic["rule"] == spoilt.epidemic["rule"]
        and "period=86400" in plain.epidemic["rule"]
    )
    assert (
        plain.epidemic["R_index"] == pytest.approx(2) and plain.notes[0].code == "assumed-pathogen"
    )
    assert "strays-left-out" in [note.code for note in spoilt.notes]


@pytest.mark.slow
def test_the_other_direction_is_shown_where_the_file_has_one(quick):
    names = ("t", "sender", "receiver")
    row = quick(ward(names), rule=FLU).epidemic["assumptions"][-1]
    directed = simulate.replay(ward(names, directed=True), FLU, calendar="days", runs=20_000, rng=1)
    assert "sender" in row["assumption"] and agree(
        row["mean_size"], row["mean_size_stderr"], directed
    )


@pytest.mark.slow
def test_nobody_is_named_among_people_who_are_all_alike(quick):
    rows = [(t, a, (a + 1 + t % 5) % 12) for t in range(60) for a in range(12)]
    contacts = sm.read_contacts(rows, columns="t,i,j", groups={k: k % 3 for k in range(12)})
    found = quick(contacts)
    assert found.epidemic["most_at_risk"] == found.epidemic["most_infectious"] == []
    assert "No group is clearly" in found.summary
    assert np.ptp([each["averted"] for each in found.measures[:3]]) < 0.3


@pytest.mark.slow
def test_a_long_infection_is_followed_until_it_settles(quick):
    rule = sm.SIS(0.002, period="30d")
    values = quick(ward(days=2), rule=rule, measures="reduce:by=0.5").epidemic
    replayed = simulate.replay(ward(days=2), rule, calendar="days", runs=300, rng=1)
    assert (
        values["prevalence"] == pytest.approx(replayed.prevalence, rel=0.03)
        and replayed.prevalence > 0.5
    )


def test_only_a_sensors_repeats_are_merged():
    rng = np.random.default_rng(1)
    days = [
        (day, *pair) for pair in ("ab", "bc", "cd") for day in np.flatnonzero(rng.random(99) < 0.5)
    ]
    assert details.sensor_repeats(sm.read_contacts(days, unit="d")) is None
    assert details.sensor_repeats(sm.read_contacts(days)) is None
    assert details.sensor_repeats(ward()) == 20


@pytest.mark.slow
def test_contacts_that_last_are_not_merged_back(cli, tmp_path):
    rng = np.random.default_rng(1)
    starts, first = 20 * rng.integers(1_500, size=60), rng.integers(12, size=60)
    rows = {
        "start": starts,
        "end": starts + 600,
        "id1": first,
        "id2": (first + rng.integers(1, 12, 60)) % 12,
    }
    pd.DataFrame(rows).to_csv(file := tmp_path / "visits.csv", index=False)
    line = "--unit s --every 20 --rule si:0.02 --json --seed 1"
    found = cli(
        f"analyze {line} --quick --measure isolate:after=1h --out", tmp_path / "out", file
    ).json
    curve = cli(f"replay {line} --calendar days --duration 10d --runs 5000", file).json
    half = np.interp((1 / 12 + 1) / 2, curve["curve"], curve["times"])
    assert found["epidemic"]["half_time"] == pytest.approx(half, rel=0.1)
    assert [each["name"] for each in found["measures"]] == ["isolate:after=1h"]
    assert (found["slowdown"], found["segments"]) == (None, None)
    page = re.sub(r'src="[^"]*"', "", (tmp_path / "out" / "index.html").read_text("utf-8"))
    assert "details.html" not in page and not re.search(r"\bnodes?\b(?![\".])|\bnan\b", page)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["detailed_list_of_contacts_Hospital.dat", "tij_InVS.dat"])
def test_the_headline_is_the_same_for_five_seeds(real_data, quick, file):
    contacts = sm.read_contacts(real_data / file, unit="s")
    found = [quick(contacts, rule=sm.SIR(period="3d", latent="1d"), rng=seed) for seed in range(5)]
    assert len({re.sub(r"\d[\d.,]*", "#", each.summary) for each in found}) == 1
    for name in ("mean_size", "probability", "large_attack_rate", "peak_time", "slowdown"):
        values = [each.epidemic[name] for each in found]
        assert np.ptp(values) < 0.07 * np.mean(values), name
    rule = sm.SIR(found[0].epidemic["beta"], period="3d", latent="1d")
    replayed = simulate.replay(contacts, rule, calendar="days", runs=10_000, rng=1)
    assert agree(found[0].epidemic["mean_size"], found[0].epidemic["mean_size_stderr"], replayed)
