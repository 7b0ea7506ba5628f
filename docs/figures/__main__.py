"""Draw the manual's figures: each public function here gets axes, and its name names the PNG."""

import contextlib
import inspect
import runpy
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    runpy.run_path(str(HERE.parents[1] / "examples" / "ward.py"), run_name="__main__")
    for script in sorted(HERE.glob("[a-z]*.py")):
        for name, draw in runpy.run_path(str(script), run_name="figure").items():
            own = inspect.isfunction(draw) and draw.__module__ == "figure" and name[0] != "_"
            if own and (name in sys.argv or len(sys.argv) == 1):
                figure = Figure(figsize=(6.4, 3.6), layout="constrained")
                draw(figure.subplots())
                figure.savefig(HERE / f"{name.replace('_', '-')}.png", dpi=110)
