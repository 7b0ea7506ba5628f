"""The words of refusals that no test of their own subject meets."""

import networkx as nx
import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import simulate, solvers

LAW, DAR = sm.Gamma(1, 2), sm.DAR(2, 0.5, 0.1)
LINK, SI, RULE = sm.Renewal(LAW), sm.SI(0.5), sm.AbsoluteThreshold(2, window=1, noise=0.01)
RELATIVE = sm.RelativeThreshold(0.3, window=1, noise=0.01)
HALF, Q = sympy.Rational(1, 2), sympy.Symbol("q")
ROWS = [(0, "a", "b"), (10, "b", "c"), (20, "a", "c"), (30, "a", "b")]
JAB = sm.Vaccinate(1)


class OwnRates(sm.AbsoluteThreshold):
    def rates(self, infected, total):
        return infected


def contacts(**reading):
    return sm.read_contacts(ROWS, columns="t,i,j", **reading)


def replay(rule=SI, groups=None, **options):
    return simulate.replay(contacts(groups=groups), rule, **{"runs": 2, "rng": 1} | options)


def outbreak(**options):
    return simulate.outbreak(LINK, SI, "triangle", **{"runs": 2, "rng": 1} | options)


BAD_INPUT = {
    "must lie from 0 to 1": lambda: LAW.quantile(1.5),
    "must be finite and 0 or more": lambda: LAW.laplace(-1),
    "has masked entries": lambda: sm.Empirical(np.ma.masked_equal([1, 2], 2)),
    "must be a flat list of gaps": lambda: sm.Empirical([[1, 2], [3, 4]]),
    "has no entropy": lambda: sm.Empirical([1, 2]).entropy,
    "is neither 'exponential:S'": lambda: sm.DAR(2, 0.5, 0.1, weights="3,x"),
    "is not a list of rates": lambda: sm.MarkovWalk("1,0", [0, 1]),
    "mu has 2 rates and nu has 3": lambda: sm.MarkovWalk([1, 0], [0, 1, 1]),
    "is not a list of degrees": lambda: sm.EmpiricalDegrees(["a"]),
    "The graph has no nodes": lambda: sm.Network(nx.Graph()),
    "Make Contacts with read_contacts": lambda: sm.Contacts(ROWS),
    "ends at 10, before its start at 20": lambda: contacts().between(20, 10),
    "sources is empty": lambda: outbreak(sources=[]),
    "The mask of sources marks no node": lambda: outbreak(sources=[False] * 3),
    "a mask of 1 true or false": lambda: outbreak(sources=True),
    "run = 2 is not kept": lambda: replay().infections(2),
    "Only DAR links have snapshots": lambda: simulate.snapshots(LINK, "triangle", duration=2),
    "name at least one infected node": lambda: replay(sources=[]),
    "cutoff = 0 is reached before": lambda: replay(cutoff=0),
    "must map groups or nodes to factors": lambda: replay(susceptibility=2),
    "The groups are 'x'": lambda: replay(groups=dict.fromkeys("abc", "x"), immune="y"),
    "replay cannot use the rates": lambda: replay(OwnRates(2, window=1)),
    "the loop must be made of days": lambda: replay().day_spread(),
    "These contacts have no groups": lambda: simulate.compare(
        contacts(), SI, sm.Reduce(0.5, contacts="between")
    ),
    "no windowed rule": lambda: simulate.compare(contacts(), RULE, JAB),
    "Two scenarios are called": lambda: simulate.compare(contacts(), SI, [JAB, JAB]),
    "more than the 3 people": lambda: simulate.compare(contacts(), SI, JAB, large=4),
    "Every degree is 0": lambda: solvers.cascade(LINK, RULE, sm.EmpiricalDegrees([0, 0])),
    "s has the shape": lambda: solvers.master_equation(LINK, RULE, 2, states=1).beta([1]),
}
PAST_A_LIMIT = {
    "an exponent from −1,000 to 1,000": lambda: sm.PowerLaw(1e4),
    "cutoff / min = 1e-09": lambda: sm.PowerLaw(2, cutoff=1e-9),
    "An exact autocorrelation goes up to": lambda: sm.DAR(2, Q, HALF).autocorrelation(10**5),
    "give fewer nodes": lambda: simulate.cascade(LINK, RULE, 100, nodes=10**7),
    "times has 2,000,000 values": lambda: replay(times=np.arange(2e6)),
    "give fewer states": lambda: solvers.master_equation(LINK, RELATIVE, 30, states=10),
    "with nothing dropped": lambda: solvers.master_equation(LINK, RELATIVE, 60, edges="matched"),
    "use simulate.contacts": lambda: simulate.snapshots(DAR, "complete:1000", duration=10**6),
    "about 5e+11 contacts": lambda: simulate.contacts(DAR, "complete:1000", duration=10**7),
}


@pytest.mark.parametrize("words", BAD_INPUT | PAST_A_LIMIT)
def test_a_refusal_says_what_is_wrong(words):
    with pytest.raises(sm.LimitError if words in PAST_A_LIMIT else sm.InputError) as caught:
        (BAD_INPUT | PAST_A_LIMIT)[words]()
    assert words in str(caught.value)
