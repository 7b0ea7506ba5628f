import pytest

RATES = "rates --gaps gamma:mean=1,sd=2 --window 1 --states 2"


def test_numbers_and_strings(cli):
    plain, long = cli(f"{RATES} --json").json, cli(f"{RATES} --digits 25 --json").json
    assert plain["E"][1] == pytest.approx(0.1431595547422985, rel=1e-14) and plain["error"] < 1e-12
    assert (long["E"][0], long["nu"][0]) == ("0.6075615731900498842533969", "0")


def test_simulation_and_plot(cli, tmp_path):
    found = cli(f"{RATES} --simulate 5000 --seed 1 --json --plot", tmp_path / "a.png").json
    assert found["simulated"]["mu"]["mean"] == pytest.approx(found["mu"], rel=0.05)
    assert (tmp_path / "a.png").stat().st_size
    assert "±" in cli(f"{RATES} --simulate 500").out


def test_refusals(cli):
    assert cli("rates --gaps gamma:mean=1,sd=0 --window 1").refused("sd")
    assert cli("rates --gaps exponential:mean=1 --window -1").refused("window")
    hard = "rates --gaps powerlaw:alpha=2.1,min=1,cutoff=1000 --window 2 --method gaver-stehfest"
    assert cli(hard).refused("did not converge", status=1)
