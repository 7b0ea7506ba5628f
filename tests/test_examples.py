"""Every example in the README, the manual and the docstrings runs, and prints what it shows."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import smoulder as sm

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
PACKAGES = ["smoulder", *(f"smoulder.{n}" for n in ("solvers", "simulate", "sweeps", "validation"))]
MODULES = [
    module.name
    for package in PACKAGES
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + ".")
    if ">>>" in Path(importlib.util.find_spec(module.name).origin).read_text("utf-8")
]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    path = tmp_path_factory.mktemp("ward") / "ward.dat"
    runpy.run_path(str(ROOT / "examples" / "ward.py"))["write_ward"](path)
    return path.read_text()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, ward):
    (tmp_path / "ward.dat").write_text(ward)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, brief_topics):
    names = {"sm": sm, "solvers": sm.solvers, "simulate": sm.simulate, "np": np}
    outcome = doctest.testmod(importlib.import_module(name), globs=names, optionflags=FLAGS)
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_pages(page, cli):
    """Python blocks share a namespace, and a TOML block is saved under the name given before it."""
    text, names = page.read_text("utf-8"), {"__name__": "example"}
    for block in re.finditer(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        language, code = block.groups()
        if language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
            session.globs = names
            outcome = doctest.DocTestRunner(optionflags=FLAGS).run(session, clear_globs=False)
            assert outcome.attempted and not outcome.failed
        elif language == "python":
            assert not re.search(r"  # .*\d\.\d", code), "Show numbers in a pycon block."
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            Path(re.findall(r"`(\S+\.toml)`", text[: block.start()])[-1]).write_text(code)
        for line, shown in re.findall(r"^\$ smoulder (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
            outcome = cli("", *shlex.split(line, comments=True))
            assert outcome.status == 0, (line, outcome.err)
            assert doctest.OutputChecker().check_output(shown or "...", outcome.out, FLAGS), line
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_are_stored_with_their_figures_and_no_warning(path):
    """`make notebooks` runs them."""
    text = path.read_text("utf-8")
    assert (
        '"image/png"' in text and '"stderr"' not in text and '"execution_count": null' not in text
    )
