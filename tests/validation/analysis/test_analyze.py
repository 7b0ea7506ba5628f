import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.analysis import (
    cascades,
    description,
    fits,
    generated,
    outbreak,
    report,
    wording,
)

LABELS = ["=1+1", "<script>x</script>", "$a^$", "007", *"abcdefgh"]


@pytest.mark.slow
def test_the_whole_report_on_correlated_bursts(tmp_path, monkeypatch):
    monkeypatch.setattr(cascades, "_STEPS", 5e5)
    graph = [(a, b) for k, a in enumerate(LABELS) for b in LABELS[:k]]
    link = sm.Bursts(sm.Gamma(mean=1, sd=1.5), memory=0.3)
    found = sm.validation.analyze(simulate.contacts(link, graph, duration=80, rng=1), tmp_path)
    assert (found.left_out, found.merge, found.gaps["law"]) == ({}, None, "gamma")
    assert abs(found.gaps["sd"] - 1.5) < 4 * found.gaps["sd_stderr"]
    assert all(words in found.summary for words in ("bursty", "more alike", "is slower"))
    rows = {row["contacts"].split(" with")[0]: row for row in found.outbreak}
    assert rows["Poisson times"]["low"] > 1
    assert rows["fitted bursts"]["slowdown"] == pytest.approx(1, abs=0.25)
    page = "".join((tmp_path / f"{name}.html").read_text("utf-8") for name in ("index", "details"))
    assert "<script>" not in page
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))
    for name in re.findall(r'href="([^#"]+)"', page):
        assert (tmp_path / name).stat().st_size
    assert {file.stem for file in tmp_path.iterdir()} <= {"index", "details", *report.FILES}
    nodes = pd.read_csv(tmp_path / "degrees.csv", dtype=str).node
    assert set(nodes) == {"'=1+1", *LABELS[1:]}
    windows = pd.read_csv(tmp_path / "cascade_windows.csv")
    assert windows.rho_f[0] > 2 * windows.rho_f.min()


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows", [[(5, "a", "b")], [(3, k, k + 1) for k in range(30)]], ids=["one", "one time"]
)
def test_too_little_data_leaves_parts_out_with_reasons(rows, tmp_path):
    found = sm.validation.analyze(sm.read_contacts(rows, columns="t,i,j"), tmp_path)
    assert set(found.left_out) >= {
        "gap laws",
        "DAR(p)",
        "epidemic",
        "outbreak",
        "cascades",
        "change points",
    }
    assert (found.gaps, found.dar, found.slowdown) == (None, None, None)
    assert (tmp_path / "details.html").read_text("utf-8").count("Left out") >= 4
    assert "Left out" in found.report.read_text("utf-8")


@pytest.mark.slow
def test_unlike_poisson_links_are_not_called_bursty_or_slow():
    rng = np.random.default_rng(1)
    pairs = [(a, b) for a in range(10) for b in range(a)]
    rows = [(t, *pair) for pair in pairs for t in rng.random(rng.choice([8, 150]))]
    found = solvers.measure(sm.read_contacts(rows, columns="t,i,j"))
    poisson = solvers.measure(simulate.shuffle(found.events, "poisson", rng=1))
    assert found.burstiness > 0.3
    assert "not clearly bursty" in description.burstiness_text(found, poisson)
    assert "no clear memory" in description.memory_text(found)
    assert "about as long" in outbreak.outbreak_section(found, (None, None), 1, None, rng).text


def test_generated_renewal_links_are_the_stationary_ones_that_have_an_event():
    law = sm.Lognormal(mean=5, sd=20)
    seen = simulate.contacts(sm.Renewal(law), "chain:20000", duration=3, rng=1)
    made = generated.renewal_contacts(law, seen, np.random.default_rng(1))
    assert made.pairs == seen.pairs < 10_000
    for value in (
        lambda c: np.diff(c.times_by_link[0]),
        lambda c: c.times_by_link[1][c.times_by_link[0][:-1]],
    ):
        assert stats.ks_2samp(value(seen), value(made)).pvalue > 1e-3


def test_generated_dar_links_fill_the_graph():
    seen = simulate.contacts(sm.DAR(2, 0.7, 0.01), "chain:5000", duration=100, rng=1)
    made = generated.dar_contacts(solvers.fit_dar(seen, p=2), seen, None, np.random.default_rng(1))
    assert np.array_equal(made.link_ends, seen.link_ends)
    assert len(made) == pytest.approx(len(seen), rel=0.1)


@pytest.mark.slow
def test_a_markov_order_that_means_nothing_comes_with_its_caution(tmp_path):
    found = sm.validation.analyze([(5, f"n{k}", f"n{k + 1}") for k in range(120)], tmp_path)
    released = {"order", "change_points", "change_times", "log_odds"}
    assert set(found.segments) == released | {"stationary_p", "shuffled_order"}
    assert found.segments["order"] == 1 and "no sign of memory" in found.summary


@pytest.mark.slow
def test_slowness_that_is_only_who_is_there_when_is_not_credited_to_bursts(tmp_path):
    """Poisson contacts among nodes that each stay for two days of ten."""
    rows = simulate.contacts(
        sm.Renewal(sm.Exponential(3)), "complete:40", duration=240, rng=1
    ).to_frame()
    rows = rows[((rows.t - 5 * rows.i) % 240 < 48) & ((rows.t - 5 * rows.j) % 240 < 48)]
    found = solvers.measure(sm.read_contacts(rows, columns="t,i,j"))
    fit = solvers.fit_gaps(found.events, laws="exponential")
    speed = outbreak.outbreak_section(found, (fit, None), 1, None, np.random.default_rng(1))
    factors = [step["factor"] for step in speed.steps[:4]]
    assert factors[1] > 3 and factors[2] * factors[3] == pytest.approx(1, abs=0.25)
    assert np.prod(factors) == pytest.approx(speed.rows[1]["slowdown"])
    assert "times too quick" in fits.gap_values(fit, speed.rows)["note"]


@pytest.mark.parametrize(
    ("value", "stderr", "short", "full"),
    [
        (17.23, 0.6, "17", "17.2 ± 0.6"),
        (0.60312, 0.0092, "0.6", "0.603 ± 0.009"),
        (95_312, 2_360, "95,000", "95,300 ± 2,400"),
    ],
)
def test_only_the_digits_that_an_error_supports_are_printed(value, stderr, short, full):
    assert (wording.supported(value, stderr), wording.with_error(value, stderr)) == (short, full)
