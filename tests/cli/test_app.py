import os
import pty
import signal
import subprocess
import sys

ENDLESS = "outbreak --p 2 --q 0.5 --y 1e-12 --lam 0.5 --nodes 3 --method direct"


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
