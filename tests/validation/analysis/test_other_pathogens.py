"""The first page for pathogens other than SIR with fixed periods."""

import pytest

import smoulder as sm

RING = [(t, t % 6, (t + 1) % 6) for t in range(120)]


def summary(tmp_path, contacts=RING, **options):
    contacts = sm.read_contacts(contacts, columns="t,i,j")
    return sm.validation.analyze(contacts, tmp_path, quick=True, **options)


@pytest.mark.slow
def test_two_steps_go_round_a_ring(tmp_path):
    found = summary(tmp_path, rule=sm.Steps(2))
    assert "infected at contact number 2 with cases" in repr(found)
    assert found.epidemic["mean_size"] == 6


@pytest.mark.slow
def test_a_pathogen_that_infects_nobody(tmp_path):
    rule = sm.SIR(0, period=sm.Gamma(10, 3))
    found = summary(tmp_path, rule=rule, susceptibility={0: 0.5})
    assert "infectious for 10 time units on average" in found.summary
    assert "scaled by each person's susceptibility" in found.summary
    assert found.epidemic["mean_size"] == 1
    assert "Too few outbreaks spread at all" in found.report.read_text("utf-8")


@pytest.mark.slow
def test_one_partner_each_cannot_give_the_assumed_pathogen(tmp_path):
    found = summary(tmp_path, [(t, 2 * (t % 3), 2 * (t % 3) + 1) for t in range(120)])
    assert "every contact infects, since R_index cannot reach 2" in found.note
    assert (found.epidemic["beta"], found.epidemic["mean_size"]) == (1, 2)
