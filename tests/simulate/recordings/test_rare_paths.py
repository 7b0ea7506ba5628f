"""Counted reproduction numbers, printed comparisons, masks and calendars, on unusual input."""

import re

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate

DAY, HOUR = 86_400, 3_600


def recording(rows, **reading):
    return sm.read_contacts(rows, columns="t,i,j", unit="s", **reading)


def notes(found):
    return {note.code: str(note) for note in found.notes}


def office(days):
    """Each day, a meets b at 9:00 and c meets d at 10:00, and both pairs meet again later."""
    meetings = [(hour, *pair) for hour, pair in enumerate(["ab", "cd"] * 6, 9)]
    return [(day * DAY + hour * HOUR, i, j) for day in days for hour, i, j in meetings]


GROUPS = {"a": "staff", "b": "staff", "c": "staff", "d": "guests"}


def test_many_sampled_periods_give_the_mean_of_their_reproduction_numbers():
    # With one contact in each loop, a period of n + f loops holds n + 1 contacts with the chance f.
    contacts = recording([(0, "a", "b"), (DAY / 2, "c", "d")])
    periods = np.random.default_rng(1).gamma(2, DAY, 1_000)
    rule = sm.SIR(0.3, period=sm.Empirical(periods))
    found = simulate.replay(contacts, rule, calendar="days", runs=2, rng=1)
    loops, part = np.divmod(periods / DAY, 1)
    assert found.R_index == pytest.approx(np.mean(1 - 0.7**loops * (1 - 0.3 * part)), rel=1e-4)


def test_a_fixed_latent_period_shortens_what_is_left_of_a_recording_played_once():
    # The start is uniform on (0, 1000). A contact at t infects if it is in (t − 300, t − 100).
    contacts = recording([(0, "a", "b"), (250, "c", "d"), (1_000, "e", "f")])
    rule = sm.SIR(0.5, period=200, latent=100)
    found = simulate.replay(contacts, rule, periodic=False, start="random", runs=2, rng=1)
    assert found.R_index == pytest.approx(0.5 * (0 + 0.15 + 0.2) / 3, rel=1e-4)


@pytest.fixture(scope="module")
def comparison():
    """A certain infection from a reaches b alone, unless b is immune."""
    contacts = recording(office(range(15)), groups=GROUPS | {"b": "guests", "d": "staff"})
    measure = {"jab": sm.Vaccinate(1, group="guests")}
    return simulate.compare(contacts, sm.SI(1), measure, sources="a", large=2, runs=200, rng=1)


def test_a_comparison_tabulates_each_group_under_each_scenario(comparison):
    assert comparison.by_group().round(12).to_numpy().tolist() == [
        ["no measure", "guests", 1, 1, 0],
        ["no measure", "staff", 3, round(1 / 3, 12), 0],
        ["jab", "guests", 1, 0, 0],
        ["jab", "staff", 3, round(1 / 3, 12), 0],
    ]


def test_a_comparison_prints_its_sizes_and_what_was_averted(comparison):
    assert re.search(r"no measure +2 cases, large with a chance of 1\n", str(comparison))
    assert re.search(r"jab +1 cases, 1 averted, large with a chance of 0", str(comparison))
    assert re.search(r"attack rate of staff +0.333333\n", str(comparison.baseline))


def test_many_days_are_left_out_in_blocks(comparison):
    spread = comparison.day_spread(runs=2)
    assert spread.days == 15 and "14 blocks" in notes(spread)["days-in-blocks"]
    assert spread.by_day().day.unique().tolist() == [1, *range(3, 16)]


def test_the_spread_over_days_prints_the_range_and_the_jackknife_error():
    # Only on the second of three days does b meet c. So the sizes are 4, 2 and 4, of which
    # vaccinating d averts 1, 0 and 1, and the jackknife's errors are 4/3 and 2/3.
    contacts = recording([*office(range(3)), (DAY + 12.5 * HOUR, "b", "c")], groups=GROUPS)
    measure = {"jab": sm.Vaccinate(1, group="guests")}
    found = simulate.compare(contacts, sm.SI(1), measure, sources="a", runs=2, rng=1)
    printed = str(found.day_spread())
    assert "size 2 to 4 (error between recordings 1.3)\n" in printed
    assert "size 2 to 3 (error between recordings 0.67), averted 0 to 1 (0.67)\n" in printed


def test_a_start_may_be_a_fraction_in_text():
    contacts = recording([(0.25, "a", "b"), (0.75, "a", "c")])
    found = simulate.replay(contacts, sm.SI(1), sources="a", start="0.5", periodic=False, runs=1)
    assert found.infections().query("time < inf").node.tolist() == ["a", "c"]


def size_from_a(**options):
    contacts = recording([(0, "a", "b"), (1, "b", "c"), (2, "c", "d")])
    return simulate.replay(contacts, sm.SI(1), sources="a", runs=2, rng=1, **options).mean_size


def test_a_pandas_mask_goes_by_its_labels_or_else_by_its_order():
    marks = [False, True, False, False]
    assert size_from_a(immune=pd.Series(marks, list("dcba"))) == 2
    assert size_from_a(immune=pd.Series(marks)) == 1


def test_a_pandas_mask_with_one_wrong_label_is_not_read_by_its_order():
    with pytest.raises(sm.InputError, match="'D'"):
        size_from_a(immune=pd.Series([False, True, False, False], list("Dcba")))


def test_a_start_keeps_its_hour_when_the_days_are_moved_to_a_working_week():
    # The recorded days 0, 3 and 4 are played as Monday to Wednesday, and c meets b on the last.
    contacts = recording([*office([0, 3, 4]), (4 * DAY + 12.5 * HOUR, "b", "c")])
    options = {"calendar": "weekdays", "sources": "b", "runs": 2, "rng": 1}
    found = simulate.replay(contacts, sm.SI(1), start=3 * DAY + 10 * HOUR, **options)
    times = found.infections().set_index("node").time
    assert (times["a"] - times["b"], times["c"] - times["b"]) == (HOUR, 26.5 * HOUR)
    with pytest.raises(sm.InputError, match="on a day that the calendar leaves out"):
        simulate.replay(contacts, sm.SI(1), start=2 * DAY + 10 * HOUR, **options)


def calendar_notes(rows, calendar):
    return notes(simulate.replay(recording(rows), sm.SI(1), calendar=calendar, runs=2, rng=1))


def test_a_working_week_warns_of_recorded_days_that_are_almost_empty():
    rows = [*office([0, 1, 3]), (2 * DAY + 12 * HOUR, "a", "b")]
    assert "1 hold" in calendar_notes(rows, "weekdays")["calendar-idle-days"]


def test_weekends_get_no_note_in_a_loop_of_whole_weeks():
    code = "calendar-days-without-contacts"
    assert code not in calendar_notes(office([0, 1, 2, 5, 6]), "days")
    assert "6 days, 2 are played without" in calendar_notes(office([0, 1, 2, 5]), "days")[code]


def test_cutting_to_whole_days_says_who_is_lost():
    rows = [(hour * HOUR, "a", "b") for hour in range(50)] + [(49 * HOUR, "a", "c")]
    text = calendar_notes(rows, "days")["calendar-cut-much"]
    assert "2 whole days" in text and "last 3 of 51 contacts" in text and "of 1 person." in text
