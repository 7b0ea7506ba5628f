"""Each command's help ends with an example that runs."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from smoulder.cli.app import build


@pytest.mark.slow
@pytest.mark.parametrize("command", build().commands)
def test_the_last_line_of_the_help_runs(cli, tmp_path, monkeypatch, command, brief_topics):
    monkeypatch.chdir(tmp_path)
    ends = np.random.default_rng(0).integers(4, size=(150, 2)) + np.array([0, 4])
    np.savetxt("ward.dat", np.column_stack([20 * np.arange(150), ends]), "%d")
    Path("small.toml").write_text('function = "solvers.p_max"\ngrid = {q=[0.5], y=[0.5], lam=[1]}')
    program, name, *arguments = shlex.split(cli(f"{command} --help").out.strip().splitlines()[-1])
    assert (program, name) == ("smoulder", command)
    outcome = cli(name, *arguments)
    assert outcome.status == 0 and outcome.out, outcome.err
