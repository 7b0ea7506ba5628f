import os
import pty
import signal
import subprocess
import sys

import pytest

from smoulder.cli import output
from smoulder.cli.app import build

ENDLESS = "outbreak --p 2 --q 0.5 --y 1e-12 --lam 0.5 --nodes 3 --method direct"


@pytest.mark.slow
def test_help_loads_no_scientific_library():
    code = """
import sys
from smoulder.cli import app
for command in ["", *app.build().commands]:
    assert app.run([*command.split(), "--help"]) == 0
heavy = {"numpy", "scipy", "sympy", "mpmath", "numba", "pandas", "matplotlib", "networkx", "xarray"}
sys.exit(sorted(heavy & sys.modules.keys()) or 0)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_unknown_command_is_one_line(cli):
    assert cli("pasage").refused("pasage")


@pytest.mark.slow
def test_progress_shows_on_a_terminal_and_ctrl_c_ends_an_endless_run():
    screen, terminal = pty.openpty()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # CI may ignore it.
    process = subprocess.Popen(
        [sys.executable, "-m", "smoulder", *ENDLESS.split()],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    signal.signal(signal.SIGINT, handler)
    os.close(terminal)
    try:
        shown = b""
        while b"Simulating" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == b""
        assert process.returncode == -signal.SIGINT
    finally:
        process.kill()
        os.close(screen)


@pytest.mark.slow
def test_in_python_ctrl_c_also_stops_the_kernels():
    code = """
import _thread, signal, threading
import smoulder as sm
signal.signal(signal.SIGINT, signal.default_int_handler)
run = lambda y: sm.simulate.passage_time(sm.DAR(2, 0.5, y), sm.SI(0.5), method="direct", runs=4)
run(0.5)
threading.Timer(0.5, _thread.interrupt_main).start()
try:
    run(1e-15)
except KeyboardInterrupt:
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        thread.join()
    print("stopped")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.stdout == "stopped\n", done.stderr


def test_a_short_answer_loads_one_command_and_no_rich():
    code = """
import sys
from smoulder.cli import app
assert app.run("passage --p 8 --q 0.95 --y 0.03 --lam 0.5".split()) == 0
print([name for name in sys.modules if name == "rich" or name.startswith("smoulder.cli.commands.")])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "['smoulder.cli.commands.passage']", done.stderr


def test_short_lines_are_printed_as_rich_would_print_them(capsys):
    output.show({"mean": 1.5, "a longer name": "[bold]text", "empty": ""}, False)
    rows = [("mean", "1.5"), ("a longer name", "[bold]text"), ("empty", "")]
    expected = [line.rstrip() for line in output._laid_out(rows, None, 160)]
    assert capsys.readouterr().out.splitlines() == expected


@pytest.mark.parametrize("command", ["", *build().commands])
def test_help_shows_no_value_after_a_switch(cli, command):
    shown = cli(f"{command} --help").out
    assert "--help" in shown and "bool" not in shown.lower()


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["--version", "--help"])
def test_a_full_disk_under_stdout_is_one_line(line):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "smoulder", line], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr == "error: Cannot write the output: No space left on device.\n"


@pytest.mark.slow
def test_a_full_disk_under_a_plot_is_one_line(tmp_path):
    code = """
import resource, matplotlib.figure
from smoulder.cli import app
line = "pmax --q 0.5 --y 0.3 --lam 0.5".split()
app.run(line)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
print([app.run([*line, "--plot", f"p.{kind}"]) for kind in ("png", "pdf", "svg", "eps", "jpg")])
"""
    line = [sys.executable, "-B", "-c", code]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("[2, 2, 2, 2, 2]\n") and not list(tmp_path.iterdir()), done.stderr
    assert [error[:22] for error in done.stderr.splitlines()] == ["error: Cannot write p."] * 5


LONG_ANSWER = """
import sys, typer
from smoulder.cli import app, output
from smoulder.cli.commands import validate

def command(status: int):
    output.show({"text": "x" * 100_000}, True)
    output.show({"text": "x"}, False)
    raise typer.Exit(status)

validate.command = command
app.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status"), [("validate 0", 0), ("validate 1", 1), ("validate --help", 0)]
)
def test_a_closed_pipe_changes_neither_the_status_nor_stderr(line, status):
    gone, pipe = os.pipe()
    os.close(gone)
    command = [sys.executable, "-c", LONG_ANSWER, *line.split()]
    done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE)
    os.close(pipe)
    assert (done.returncode, done.stderr) == (status, b"")


@pytest.mark.slow
@pytest.mark.parametrize("closed", [">&-", "2>&-", "<&- >&- 2>&-"])
def test_a_command_runs_with_closed_streams(closed):
    command = ["sh", "-c", f'"$0" -c "$1" validate 0 {closed}', sys.executable, LONG_ANSWER]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
