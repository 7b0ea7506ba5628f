"""Direction, units of time, calendars and observed intervals."""

import datetime

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate

DAY = 86_400
FLU = {"period": "3d", "latent": "1d"}


def codes(found):
    return [note.code for note in found.notes]


def office(days=(0, 1), size=600, people=10, seed=0, **reading):
    """Contacts on a 20 s clock, from 9:00 to 17:00."""
    rng = np.random.default_rng(seed)
    t = rng.choice(days, size) * DAY + 9 * 3600 + 20 * rng.integers(8 * 180 + 1, size=size)
    t[:2] = days[0] * DAY + 9 * 3600, days[-1] * DAY + 17 * 3600
    first = rng.integers(people, size=size)
    second = (first + rng.integers(1, people, size)) % people
    return sm.read_contacts((t, first, second), columns="t,i,j", **{"unit": "s"} | reading)


def reach(rows, source):
    since = {source: -np.inf}
    for t, a, b in sorted(rows):
        if since.get(a, np.inf) < t:
            since.setdefault(b, t)
    return len(since)


@pytest.mark.parametrize("method", ["direct", "event-driven"])
def test_a_directed_infection_goes_only_forward(method, both_event_engines):
    rng = np.random.default_rng(1)
    rows = [(t, a, b) for t, a, b in rng.integers(25, size=(90, 3)).tolist() if a != b]
    contacts = sm.read_contacts(rows, columns="t,i,j", directed=True)
    found = simulate.replay(contacts, sm.SI(1), method=method, runs=2).by_node(2)
    assert found.size_as_source.tolist() == [reach(rows, node) for node in found.node]
    assert found.size_as_source.mean() < 0.7 * simulate.replay(rows, sm.SI(1), rng=1).mean_size


def test_a_windowed_rule_weighs_only_what_a_node_receives():
    rows = [(t, *pair) for t in range(20) for pair in ("ab", "cb", "bd", "be", "bf")]
    contacts = sm.read_contacts(rows, directed=True)

    def infected(source, threshold):
        rule = sm.RelativeThreshold(threshold, window=1, rate=1e3)
        found = simulate.replay(contacts, rule, sources=source, runs=1, rng=1).infections()
        return "".join(sorted(found.query("time < inf").node))

    assert [infected("a", 0.5), infected("a", 0.6), infected("d", 0.1)] == ["abdef", "a", "d"]


@pytest.mark.parametrize("kind", ["poisson", "times", "presence", "gaps", "links"])
@pytest.mark.parametrize("jitter", [0, 1])
def test_null_models_keep_the_direction_and_stay_in_the_observed_intervals(kind, jitter):
    hours = [(day * DAY + 9 * 3600, day * DAY + 17 * 3600 + 1) for day in range(3)]
    table = office(range(3), directed=True).to_frame().query("i < j")
    table["t"] = table.t + jitter * np.random.default_rng(1).random(len(table))
    contacts = sm.read_contacts(table, directed=True, observed=hours)
    null = simulate.shuffle(contacts, kind, rng=1)
    rows = null.to_frame()
    assert null.directed and null.observed == contacts.observed and len(null) == len(contacts)
    assert (rows.i < rows.j).all() and (rows.t % DAY).between(9 * 3600, 17 * 3600 + 1).all()
    assert not rows.equals(contacts.to_frame())


def test_times_with_a_unit_mean_the_same_in_any_unit():
    seconds = office()
    hours = sm.read_contacts(seconds.to_frame().eval("t = t / 3600"), unit="h")
    plain = sm.SIR(0.02, period=sm.Gamma(3 * DAY, DAY), latent=DAY / 2)
    worded = sm.SIR(0.02, period=sm.Gamma("3d", "1d"), latent=datetime.timedelta(hours=12))
    expected = simulate.replay(seconds, plain, calendar="days", duration=9 * DAY, rng=1)
    for contacts, unit in (seconds, 1), (hours, 3600):
        found = simulate.replay(contacts, worded, calendar="days", duration="9d", rng=1)
        assert np.array_equal(found.sizes, expected.sizes) and found.loop == 2 * DAY / unit
        assert found.plot().get_xlabel().startswith("days") and found.time_unit == contacts.unit


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: simulate.replay(office(unit=None), sm.SIR(0.1, period="3d")), "unit='s'"),
        (lambda c: simulate.replay(office(unit=None), sm.SI(1), calendar="days"), "unit='s'"),
        (lambda c: simulate.replay(c, sm.SIR(0.1, period="3d"), clock="token"), "no unit"),
        (lambda c: simulate.replay(c, sm.SI(1), calendar="days", periodic=False), "leave one out"),
        (lambda c: simulate.replay(c, sm.SI(1), calendar="weekday"), "'weekdays'"),
        (lambda c: sm.solvers.epidemic(sm.DAR(1, 0, 0.1), sm.SIR(0.1, period="3d"), 3), "no unit"),
        (lambda c: sm.Gamma("3d", 1), "alike"),
        (lambda c: sm.SIR(0.1, period="3m"), "unknown unit"),
        (lambda c: sm.SIR(0.1, gamma=sm.SIR(0.1, period="3d").period), "plain number"),
        (lambda c: c.where([1, 0]), "True or False"),
    ],
)
def test_what_has_no_meaning_is_refused(call, words):
    with pytest.raises(sm.InputError, match=words):
        call(office())


def test_contacts_from_a_fit_have_its_unit():
    fit = sm.solvers.fit_gaps(office(), laws="exponential")
    made = simulate.contacts(fit, "triangle", duration="3d", rng=1)
    assert (made.unit, made.end) == ("s", 3 * DAY)


def test_a_bare_period_on_a_file_of_dates_is_noted():
    rows = [(f"2024-03-0{day}", "abcde"[day - 1], "abcde"[day]) for day in range(1, 5)]
    bare, days = (
        simulate.replay(rows, sm.SIR(1, period=period), sources="a") for period in (5, "5d")
    )
    assert (bare.mean_size, days.mean_size) == (2, 5)
    assert codes(bare)[0] == "period-below-tick" and "period-below-tick" not in codes(days)


def test_a_loop_is_padded_through_the_night_and_cut_by_day():
    padded = simulate.replay(office(), sm.SI(1), calendar="days")
    assert (padded.loop, codes(padded)) == (2 * DAY, ["calendar-padded"])
    late = office(range(3)).between(None, 2 * DAY + 10 * 3600)
    cut = simulate.replay(late, sm.SI(1), calendar="days")
    assert (cut.loop, codes(cut)) == (2 * DAY, ["calendar-cut-much"])
    barely = late.between(None, 2 * DAY + 9 * 3600 + 600)
    assert codes(simulate.replay(barely, sm.SI(1), calendar="days")) == ["calendar-cut"]
    daily = sm.read_contacts([(day, "a", "b") for day in range(10)], unit="d")
    assert simulate.replay(daily, sm.SI(1), calendar="days").loop == 10


@pytest.mark.slow
@pytest.mark.parametrize("shuffle", [None, "poisson"])
def test_weekdays_drop_the_empty_days_and_keep_weekends_and_added_nights_empty(shuffle):
    """One link a day tells the days apart, and the chain of links makes an infection last."""
    pairs = {0: "ab", 1: "bc", 4: "cd"}
    rows = [(24 * day + hour, *pair) for day, pair in pairs.items() for hour in range(9, 17)]
    contacts = sm.read_contacts(rows, unit="h")
    found = simulate.replay(
        contacts,
        sm.SIS(1, period=2),
        calendar="weekdays",
        shuffle=shuffle,
        runs=400,
        duration=60,
        rng=1,
    )
    assert found.loop == 21 * 24 and "calendar-empty-days" in codes(found)
    cases = pd.concat(map(found.infections, range(400))).dropna(subset="infector")
    days = (cases.time - 1.5) // 24 % 21
    assert set(days % 7) == {0, 1, 2, 3, 4}
    if shuffle is None:
        links = ["".join(sorted(pair)) for pair in zip(cases.node, cases.infector, strict=True)]
        assert links == [("ab", "bc", "cd")[int(day - 2 * (day // 7)) % 3] for day in days]


@pytest.mark.slow
def test_a_poisson_null_model_leaves_the_padded_night_empty():
    found = simulate.replay(office([0]), sm.SI(0.01), calendar="days", shuffle="poisson", rng=1)
    cases = pd.concat(map(found.infections, range(40))).dropna(subset="infector")
    assert len(cases) > 20 and (cases.time % DAY).between(9 * 3600, 17 * 3600).all()


def test_with_a_calendar_an_outbreak_runs_to_its_end():
    rule = sm.SIR(0.02, period=sm.Lognormal("1d", "3d"), latent="1d")
    found = simulate.replay(office(), rule, calendar="days", runs=5_000, rng=1)
    long = simulate.replay(office(), rule, calendar="days", duration="9999d", runs=5_000, rng=1)
    assert np.array_equal(found.sizes, long.sizes) and "cut-short" not in codes(found)
    assert found.curve[-1] == 0 and found.cumulative[-1] == pytest.approx(found.mean_size / 10)
    assert found.times[-1] >= found.duration > 30 * DAY


@pytest.mark.parametrize(
    "settings",
    [{}, {"start": "random"}, {"periodic": True}, {"calendar": "days", "duration": "2d"}],
)
def test_runs_that_are_cut_short_say_so_first(settings):
    assert (
        codes(simulate.replay(office(), sm.SIR(0.01, **FLU), rng=1, **settings))[0] == "cut-short"
    )


def test_a_plain_loop_says_when_it_breaks_a_daily_rhythm():
    def warned(contacts):
        return "loop-breaks-rhythm" in codes(simulate.replay(contacts, sm.SI(1), periodic=True))

    steady = simulate.contacts(sm.Renewal(sm.Exponential(900)), "triangle", duration=1.4e5, rng=1)
    assert warned(office()) and warned(office(unit=None)) and not warned(steady)
    assert not warned(office().between(0, 2 * DAY))


def test_a_small_daytime_recording_is_played_on_whole_days():
    found = simulate.calibrate(office(size=40), sm.SIR(period="1d"), R_index=0.5)
    assert found.calendar == "days"


@pytest.mark.parametrize(("hours", "calendar"), [((8, 12, 16), "days"), ((0, 8, 16), "span")])
def test_nights_are_told_from_the_gaps_of_a_coarse_clock(hours, calendar):
    rows = [(24 * d + h, i, i + 1) for d in range(5) for h in hours for i in range(30)]
    contacts = sm.read_contacts(rows, columns="t,i,j", unit="h")
    assert simulate.calibrate(contacts, sm.SIR(period=24), R_index=1).calendar == calendar


def test_leaving_out_one_of_some_identical_days_changes_nothing():
    rows = [(24 * d + h, i, (i + 1) % 9) for d in (0, 1, 4) for h in range(8, 17) for i in range(9)]
    contacts, rule = sm.read_contacts(rows, columns="t,i,j", unit="h"), sm.SIR(0.1, period="2d")
    found = simulate.replay(contacts, rule, calendar="days", runs=10_000, rng=1)
    assert (abs(found.day_spread().by_day().mean_size - found.mean_size) < 6 * found.stderr).all()


def test_keeping_some_rows_keeps_the_recording():
    groups = {person: person % 2 for person in range(10)}
    contacts = office(observed=[(0, 70_000), (DAY, 2 * DAY)], directed=True, groups=groups)
    table = contacts.to_frame()
    fewer = contacts.where((table.i > 2) & (table.j > 2) & (table.t < 40_000))
    for name in ("labels", "groups", "unit", "directed", "observed", "start", "end"):
        assert getattr(fewer, name) == getattr(contacts, name)
    assert contacts.between(100, DAY + 5).observed == ((100, 70_000), (DAY, DAY + 5))
    assert contacts.to_networkx().is_directed() and contacts.between(0, DAY).directed
    reordered = table.sort_values("i")
    assert contacts.where(reordered.i > 2).to_frame().i.min() == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "beta", "calendar", "size", "stderr"),
    [
        ("primaryschool.csv", 0.001, "days", 62.7, 0.69),
        ("primaryschool.csv", 0.001, "weekdays", 9.08, 0.17),
        ("detailed_list_of_contacts_Hospital.dat", 0.003, "days", 21.8, 0.22),
    ],
)
def test_influenza_on_real_recordings(real_data, file, beta, calendar, size, stderr):
    """The sizes are from a plain loop over every contact, written apart from smoulder."""
    contacts = sm.read_contacts(real_data / file, unit="s")
    found = simulate.replay(contacts, sm.SIR(beta, **FLU), calendar=calendar, runs=8_000, rng=1)
    assert abs(found.mean_size - size) < 4 * np.hypot(stderr, found.stderr)


@pytest.mark.parametrize(("directed", "size"), [(True, 126.377), (False, 164.665)])
def test_the_reach_of_real_emails(real_data, directed, size):
    contacts = sm.read_contacts(real_data / "out.radoslaw_email_email", directed=directed)
    found = simulate.replay(contacts, sm.SI(1), runs=2).by_node(2)
    assert found.size_as_source.mean() == pytest.approx(size, abs=1e-3)


@pytest.mark.parametrize("groups", [None, {"NA": "x", 1: "y", 2: "x"}])
def test_an_export_shows_its_direction(groups, tmp_path):
    (file := tmp_path / "in.csv").write_text("t,i,j\n1,NA,1\n1,1,NA\n2,2,1\n")
    contacts = sm.read_contacts(file, directed=True, groups=groups)
    contacts.to_csv(export := tmp_path / "out.csv")
    assert sm.read_contacts(export, directed=True).to_frame().equals(contacts.to_frame())
    assert "direction-dropped" in codes(sm.read_contacts(export))
