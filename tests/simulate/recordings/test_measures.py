"""R_index, calibration, measures, infections that stay, and the spread between days."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate

ENGINES = ["direct", "event-driven"]
GROUPS = {person: "staff" if person < 4 else "guest" for person in range(12)}
FLU = sm.SIR(0.1, period=40, latent=10)


def codes(found):
    return [note.code for note in found.notes]


def ward(days=3, size=150, directed=False, groups=GROUPS):
    """Contacts on the hour, from 9 to 16."""
    rng = np.random.default_rng(0)
    t = 24 * rng.integers(days, size=size) + rng.integers(9, 17, size)
    first = rng.integers(12, size=size)
    rows = t, first, (first + rng.integers(1, 12, size)) % 12
    return sm.read_contacts(rows, columns="t,i,j", unit="h", groups=groups, directed=directed)


def counted(contacts, chance, onsets, periods, loop=None):
    """Each draw's direct infections for a mean person, by counting each link's contacts."""
    table, total = contacts.to_frame(), 0
    both = [table] if contacts.directed else [table, table.rename(columns={"i": "j", "j": "i"})]
    for (i, j), rows in pd.concat(both).groupby(["i", "j"]):
        times = np.sort(rows.t)

        def before(t, times=times):
            laps, rest = np.divmod(t, loop or np.inf)
            return laps * times.size + np.searchsorted(times, rest, "right")

        total += 1 - (1 - chance(i, j)) ** (before(onsets + periods) - before(onsets))
    return total / contacts.nodes


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("calendar", ["days", None])
@pytest.mark.parametrize(
    "period",
    [30.0, 200.0, sm.Gamma(40, 50), sm.Empirical([5, 5, 90]), sm.Lognormal(20, 60)],
    ids=str,
)
def test_the_index_is_what_counting_gives(period, calendar, directed):
    contacts, rng, draws = ward(directed=directed), np.random.default_rng(1), 12_000
    latent = sm.Weibull(6, 4)
    found = simulate.replay(
        contacts,
        sm.SIR(0.2, period=period, latent=latent),
        calendar=calendar,
        start="random",
        susceptibility={"staff": 2, 0: 0.5},
        infectivity={"guest": 0.7},
        runs=1,
    )
    starts = rng.uniform(*((0, 72) if calendar else (contacts.start, contacts.end)), draws)
    periods = period if isinstance(period, float) else period.sample(draws, rng)

    def chance(i, j):
        return 0.2 * (1 if i < 4 else 0.7) * (0.5 if j == 0 else 2 if j < 4 else 1)

    each = counted(contacts, chance, starts + latent.sample(draws, rng), periods, calendar and 72)
    assert abs(found.R_index - each.mean()) < 4 * each.std() / draws**0.5 < 0.07 * each.mean()


@pytest.mark.parametrize("latent", [0, 3, sm.Exponential(4)], ids=str)
def test_the_index_of_one_pass_from_the_first_contact(latent):
    """One link with contacts at 0, 5 and 9, and an exponential period."""
    rows, beta, rate = [(t, "a", "b") for t in (0, 5, 9)], 0.3, 0.2
    found = simulate.replay(rows, sm.SIR(beta, rate, latent=latent), runs=100_000, rng=1)
    assert abs(found.R_index - (found.mean_size - 1)) < 4 * found.stderr
    if latent == 3:
        expected = beta * (np.exp(-2 * rate) + (1 - beta) * np.exp(-6 * rate))
        assert found.R_index == pytest.approx(expected)


def test_the_index_of_a_metronome_is_within_its_error():
    """Contacts a day apart and exponential periods give a geometric series."""
    contacts = sm.read_contacts([(day, "a", "b") for day in range(4)], unit="d")
    for rate in (0.1, 0.7, 5):
        found = simulate.calibrate(contacts, sm.SIR(gamma=rate), R_index=0.15)
        first = -np.expm1(-rate) / rate
        exact = 0.15 * -np.expm1(-rate) / (first - 0.15 * np.exp(-rate))
        assert abs(found.beta / exact - 1) < 2 * found.error < 0.01


def test_a_calibration_to_the_index_gives_a_rule_that_has_it():
    found = simulate.calibrate(ward(), sm.SIR(period="2d", latent="10h"), R_index=1.7)
    assert (found.calendar, found.loop, repr(found.rule.period)) == ("days", 72, "'2d'")
    assert simulate.replay(ward(), found.rule, calendar="days").R_index == pytest.approx(1.7)
    direct = simulate.replay(ward(), sm.SIR(period=48, latent=10), R_index=1.7, runs=1)
    assert (direct.beta, direct.calendar) == (pytest.approx(found.beta), "days")


@pytest.mark.slow
@pytest.mark.parametrize("target", [0.1, 0.4, 0.9])
def test_a_calibration_to_an_attack_rate_meets_it_within_its_error(target):
    found = simulate.calibrate(ward(), FLU, attack_rate=target, rng=1)
    rates = [
        simulate.replay(
            ward(), sm.SIR(beta, period=40, latent=10), calendar="days", runs=100_000, rng=2
        ).mean_size
        / 12
        for beta in found.beta + found.stderr * np.array([-4, 0, 4])
    ]
    assert rates[0] < target < rates[2] and rates[1] == pytest.approx(target, rel=0.015)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"R_index": 11}, r"The most is \d"),
        ({"attack_rate": 0.99, "immune": "staff"}, r"The most is about 0\.6"),
        ({"attack_rate": 0.05}, "first case alone"),
        ({}, "one target"),
    ],
)
def test_a_target_out_of_reach_is_refused_with_the_most(settings, words):
    with pytest.raises(sm.InputError, match=words):
        simulate.calibrate(ward(), FLU, rng=1, **settings)


STAR = sm.read_contacts(
    [(t, 0, 1 + t % 11) for t in range(22)], columns="t,i,j", unit="h", groups=GROUPS
)
"""The hub, who is staff, meets each of the others twice: three staff and eight guests."""


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize(
    ("measure", "staff", "guests"),
    [
        ("vaccinate:doses=4,group=guest,efficacy=0.5", 0.64, 0.64 * 0.75),
        ("vaccinate:share=1,group=staff+vaccinate:doses=2", 0, 0.64 * 0.75),
        ("isolate:after=10.5h,share=0.25", 0.58, 0.58),
        (
            "isolate:after=10.5,share=0.5+isolate:after=99,share=1+isolate:after=10.6,share=0.5",
            0.46,
            0.46,
        ),
        ("reduce:by=0.5,contacts=between", 0.64, 0.36),
        ("reduce:by=0.5,contacts=within", 0.36, 0.64),
        ("reduce:by=1,group=guest", 0.64, 0),
        ("reduce:by=1,group=guest,contacts=within", 0.64, 0.64),
    ],
)
def test_each_measure_on_a_star(measure, staff, guests, method, both_event_engines):
    """The period holds two contacts with each partner, and the first 10.5 hours hold one."""
    rule, settings = sm.SIR(0.4, period=21.5), {"sources": 0, "start": 0, "calendar": "span"}
    settings["infectivity"] = dict.fromkeys(range(1, 12), 0)
    found = simulate.compare(STAR, rule, measure, method=method, runs=20_000, rng=1, **settings)
    (one,), rates = found.measures, {"staff": (1 + 3 * staff) / 4, "guest": guests}
    expected = 1 + 3 * staff + 8 * guests
    assert abs(one.mean_size - expected) < 4 * one.stderr
    assert abs(one.averted - (1 + 11 * 0.64 - expected)) <= 4 * one.averted_stderr + 1e-12
    for group, rate in rates.items():
        assert abs(one.attack_rates[group] - rate) <= 4 * one.attack_rates_stderr[group]


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
def test_the_source_is_not_protected(method, both_event_engines):
    plans = {"staff": "vaccinate:share=1,group=staff", "all": sm.Vaccinate(12)}
    found = simulate.compare(ward(), sm.SIR(0, period=1), plans, method=method, runs=500, rng=1)
    staff, everybody = found.measures
    assert (staff.attack_rates["staff"], staff.mean_size, everybody.mean_size) == (0, 1, 0)


def test_isolation_does_not_make_a_case_susceptible_sooner():
    rows = [(t, "a", "b") for t in range(10)]
    settings = {"sources": "a", "start": 0, "duration": 9, "runs": 2}
    found = simulate.compare(rows, sm.SIS(1, period=100), "isolate:after=1", **settings)
    assert found.measures[0].prevalence == 1


@pytest.mark.slow
def test_the_errors_of_the_cases_averted_cover_and_pairing_narrows_them(both_event_engines):
    plans = ["vaccinate:doses=1", "isolate:after=30,share=0.3", "reduce:by=0.1"]
    contacts = ward(groups=None)
    truth = simulate.compare(contacts, FLU, plans, method="direct", runs=60_000, rng=0).measures
    repeats = [simulate.compare(contacts, FLU, plans, runs=500, rng=k + 1) for k in range(40)]
    for k, exact in enumerate(truth):
        found = [(r.measures[k].averted, r.measures[k].averted_stderr) for r in repeats]
        averted, errors = np.transpose(found)
        assert stats.kstest((averted - averted.mean()) / errors, "norm").pvalue > 1e-3
        assert 0.65 < averted.std() / errors.mean() < 1.35
        assert abs(averted.mean() - exact.averted) < 4 * np.hypot(
            errors.mean() / 6, exact.averted_stderr
        )
        assert errors.mean() < 0.7 * np.hypot(
            repeats[0].baseline.stderr, repeats[0].measures[k].stderr
        )


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("vaccinate:doses=1,group=nurse", "The groups are 'guest', 'staff'"),
        ("vaccinate:doses=5,group=staff", "at most 4"),
        ("vaccinate:doses=3,group=staff+vaccinate:doses=10", "13 doses"),
        ("vaccinate:group=staff", "either doses"),
        ("reduce:by=2", "not a probability"),
        ("isolate:after=1d,group=staff", "Unknown isolate parameter"),
        ("vacinate:doses=1", "Did you mean 'vaccinate'"),
    ],
)
def test_a_bad_measure_is_refused_before_any_work(measure, words, monkeypatch):
    monkeypatch.setattr("smoulder.simulate.recordings.job.Job.run", None)
    with pytest.raises(sm.InputError, match=words):
        simulate.compare(ward(), sm.SIR(period=40), measure, attack_rate=0.5)


def test_groups_masks_and_names_that_are_both():
    rows, groups = [(1, "a", "b"), (2, "b", "c"), (3, "a", "d")], {"a": "x", "c": "b", "d": "b"}
    contacts = sm.read_contacts(rows, groups=groups | {"b": "y"})

    def spread(**settings):
        return simulate.replay(contacts, sm.SI(1), **{"sources": "a", "runs": 1} | settings)

    assert spread(immune="y").mean_size == 2 and not spread(immune="y").notes
    assert (spread(immune="b").mean_size, codes(spread(immune="b"))) == (2, ["node-and-group"])
    assert spread(immune=np.array([False, False, True, False])).mean_size == 3
    assert spread(sources=[False, False, False, True]).infections().node[0] == "d"
    assert codes(spread(susceptibility={"x": 3})) == ["chance-capped"]
    with pytest.raises(sm.InputError, match="one for each of the 4 nodes"):
        spread(immune=[True, False])


def test_an_infection_that_stays_settles_at_the_mean_field_level():
    """Everybody meets everybody, so R = 3 leaves a third uninfected, and a third die out early."""
    link = sm.Renewal(sm.Exponential(1))
    contacts = simulate.contacts(link, "complete:120", duration=3, rng=1)
    rule = sm.SIS(3 / 119, period=sm.Exponential(1))
    found = simulate.replay(contacts, rule, calendar="span", runs=300, rng=1)
    assert found.duration == 20 and "not-settled" not in codes(found)
    assert found.prevalence == pytest.approx(2 / 3, abs=0.025)
    assert abs(found.persistence - 2 / 3) < 4 * found.persistence_stderr
    late = found.curve[100:].mean() / found.persistence
    assert found.prevalence == pytest.approx(late, rel=0.005)
    early = simulate.replay(contacts, rule, calendar="span", duration=2, runs=300, rng=1)
    assert codes(early)[0] == "not-settled" and "rising" in early.note


@pytest.mark.parametrize(
    "settings", [{"calendar": "weekdays", "infectivity": {"staff": 3}, "duration": 200}, {}]
)
def test_thinning_gives_the_infections_of_a_pass_over_every_contact(settings):
    rule = sm.SIS(0.15, period=sm.Gamma(40, 20), latent=5)
    direct, thinned = (
        simulate.replay(ward(directed=True), rule, method=method, runs=10_000, rng=k, **settings)
        for k, method in enumerate(["direct", "auto"])
    )
    assert thinned.method == "thinned" and stats.ks_2samp(direct.sizes, thinned.sizes).pvalue > 1e-3
    error = np.hypot(direct.prevalence_stderr, thinned.prevalence_stderr)
    assert abs(direct.prevalence - thinned.prevalence) < 4 * error


@pytest.mark.slow
def test_leaving_out_a_day_is_replaying_the_other_days():
    contacts = ward(days=4, size=200)
    found = simulate.compare(contacts, FLU, "reduce:by=0.5", runs=20_000, rng=1).day_spread()
    table, sizes = contacts.to_frame(), []
    for day, rows in found.by_day().groupby("day"):
        rest = table[table.t // 24 != day - 1]
        rest = sm.read_contacts(rest.assign(t=rest.t - 24 * (rest.t // 24 >= day)), unit="h")
        again = simulate.replay(rest, FLU, calendar="days", runs=20_000, rng=2)
        assert abs(rows.mean_size.iloc[0] - again.mean_size) < 6 * again.stderr
        sizes.append(again.mean_size)
    assert found.size_error[0] == pytest.approx(np.sqrt(3) * np.std(sizes), rel=0.35)
    assert found.averted_low[1] < found.averted_high[1] and found.days == 4
    with pytest.raises(sm.InputError, match="3 days or more"):
        simulate.replay(ward(days=2), FLU, calendar="days").day_spread()


def test_a_period_longer_than_the_recording_is_noted():
    short, long = (simulate.replay(ward(days), FLU, calendar="days") for days in (1, 3))
    assert "short-recording" in codes(short) and "short-recording" not in codes(long)


def test_what_users_get_wrong_is_noted():
    seconds = sm.read_contacts(ward().to_frame().eval("t = 3600 * t + 20 * i"), unit="s")
    found = simulate.compare(seconds, sm.SIR(0.1, period=30), "isolate:after=1", runs=10)
    assert [note.split(" means ")[1][:9] for note in found.notes if note.code == "bare-time"] == [
        "30 second",
        "1 second.",
    ]
    with pytest.raises(sm.InputError, match="For days, write 3d"):
        simulate.calibrate(seconds, sm.SIR(period=3), R_index=2)
    rule = simulate.calibrate(ward(), FLU, R_index=2, calendar="weekdays").rule
    assert "other-calendar" in codes(simulate.compare(ward(), rule, "reduce:by=1", runs=10))
    assert "other-calendar" not in codes(simulate.replay(ward(), rule, calendar="weekdays"))
    aimed = simulate.replay(ward(), sm.SIR(period=40), attack_rate=0.5, sources=0, rng=1)
    assert "calibration-setting" in codes(aimed)
    with pytest.raises(sm.InputError, match="leave out start"):
        simulate.replay(ward(), FLU, calendar="days", start=10).day_spread()


def test_days_without_contacts_in_a_loop_are_noted():
    table = ward(12, 900).to_frame()
    office = sm.read_contacts(table[table.t // 24 % 7 < 5], unit="h")
    assert "weekdays" in simulate.replay(office, FLU, calendar="days").notes[0]
    gappy = sm.read_contacts(table, unit="h", observed=[(0, 24), (72, 96)])
    assert "did not run" in simulate.replay(gappy, FLU, calendar="days").note


def test_a_measure_takes_several_groups():
    text, plan = "reduce:by=1,group=staff,group=guest", sm.Reduce(1, group=["staff", "guest"])
    found = simulate.compare(ward(), FLU, {"a": text, "b": plan}, runs=100, rng=1)
    assert str(plan) == text and [each.mean_size for each in found.measures] == [1, 1]


@pytest.mark.slow
def test_the_commands(cli, tmp_path):
    ward().to_csv(file := tmp_path / "ward.csv")
    line = (
        "--unit h --rule sir --period 2d --r-index 2 --susceptibility staff=0.5 --seed 1 --runs 300"
    )
    plans = "--measure isolate:after=1d+reduce:by=0.5,group=staff --measure vaccinate:doses=3"
    found = cli(f"compare {line} {plans} --day-spread --json", file).json
    assert (found["loop"], found["R_index"]) == (72, pytest.approx(2))
    assert found["measures"][1]["name"] == "vaccinate:doses=3" and found["day_spread"]["days"] == 3
    assert found["measures"][0]["averted"] == pytest.approx(
        found["baseline"]["mean_size"] - found["measures"][0]["mean_size"]
    )
    assert cli(f"replay {line} --json", file).json["beta"] == found["beta"]
    done = cli(f"compare {line} {plans} --plot", tmp_path / "x.png", file)
    assert "±" in done.out and "3 days" in done.out and (tmp_path / "x.png").stat().st_size
    assert cli(f"compare {line}", file).refused("--measure")
    assert cli(f"replay {line} --infectivity staff", file).refused("NUR=0.5")
    assert cli("replay --rule sir:beta=0.1 --period 5 --r-index 2", file).refused("leave one")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "beta", "index", "group", "sizes", "errors"),
    [
        ("primaryschool.csv", 0.001, 1.449, "1A", [3.53, 24.55, 53.65], [0.06, 0.38, 0.62]),
        (
            "detailed_list_of_contacts_Hospital.dat",
            0.003,
            1.5884,
            "NUR",
            [4.6, 14.05, 5.85],
            [0.08, 0.17, 0.08],
        ),
    ],
)
def test_measures_on_real_recordings(real_data, file, beta, index, group, sizes, errors):
    """The sizes are from a plain loop over every contact, written apart from smoulder."""
    plans = ["isolate:after=1d,share=0.8", "reduce:by=0.5,contacts=between"]
    plans.append(f"vaccinate:doses=20,group={group}")
    contacts, rule = (
        sm.read_contacts(real_data / file, unit="s"),
        sm.SIR(beta, period="3d", latent="1d"),
    )
    found = simulate.compare(contacts, rule, plans, rng=1)
    assert found.R_index == pytest.approx(index, abs=1e-4)
    for one, size, error in zip(found.measures, sizes, errors, strict=True):
        assert abs(one.mean_size - size) < 4 * np.hypot(error, one.stderr)


@pytest.mark.parametrize("command", ["compare --measure reduce:by=0.5", "replay"])
def test_a_spread_over_too_few_days_is_refused_before_any_run(cli, tmp_path, monkeypatch, command):
    (file := tmp_path / "day.csv").write_text("t,i,j\n0,a,b\n600,b,c\n7200,a,c\n")
    monkeypatch.setattr("smoulder.simulate.recordings.job.run_all", None)
    outcome = cli(f"{command} --unit s --rule sir --period 1d --r-index 1 --day-spread", file)
    assert outcome.refused("3 days or more", "contacts on 1")
