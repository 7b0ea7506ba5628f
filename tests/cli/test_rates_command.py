import mpmath
import pytest

RATES = "rates --gaps gamma:mean=1,sd=2 --window 1 --states 2"


def test_numbers_and_strings(cli):
    plain, long = cli(f"{RATES} --json").json, cli(f"{RATES} --digits 25 --json").json
    assert plain["E"][1] == pytest.approx(0.1431595547422985, rel=1e-14) and plain["error"] < 1e-12
    assert (long["E"][0], long["nu"][0]) == ("0.6075615731900498842533969", "0")


def test_the_error_covers_the_rounding_of_strings(cli):
    found = cli("rates --gaps exponential:mean=1 --window 2 --states 0 --digits 30 --json").json
    with mpmath.workdps(50):
        assert abs(mpmath.mpf(found["E"][0]) * mpmath.exp(2) - 1) < found["error"] < 1e-29


def test_a_window_below_the_shortest_gap_to_30_digits(cli):
    found = cli("rates --gaps powerlaw:alpha=3,min=1 --window 0.5 --states 2 --digits 30 --json")
    assert found.json["E"] == ["0.75" + "0" * 28, "0.25" + "0" * 28, "0"]
    assert found.json["nu"] == ["0", "2." + "0" * 29, "0"]


def test_simulation_and_plot(cli, tmp_path):
    found = cli(f"{RATES} --simulate 5000 --seed 1 --json --plot", tmp_path / "a.png").json
    assert found["simulated"]["mu"]["mean"] == pytest.approx(found["mu"], rel=0.05)
    assert (tmp_path / "a.png").stat().st_size
    assert "±" in cli(f"{RATES} --simulate 500").out


def test_refusals(cli):
    assert cli("rates --gaps gamma:mean=1,sd=0 --window 1").refused("sd")
    assert cli("rates --gaps exponential:mean=1 --window -1").refused("window")
    steep = "rates --gaps weibull:mean=1,sd=0.01 --window 1 --digits 30"
    assert cli(steep).refused("sd/mean below", status=1)
    hard = "rates --gaps powerlaw:alpha=2.1,min=1,cutoff=1000 --window 2 --method gaver-stehfest"
    assert cli(hard).refused("did not converge", status=1)
