import subprocess
import sys


def test_describe(cli, tmp_path):
    (tmp_path / "f").write_text("a b 20\nb a 20\nc c 30\nb c 40.5\n")
    told = cli(
        "describe --json --plot", tmp_path / "p.png", "--out", tmp_path / "o.csv", tmp_path / "f"
    ).json
    keys = ("nodes", "pairs", "contacts", "start", "end", "self_loops", "repeats")
    assert [told[key] for key in keys] == [3, 2, 2, 20, 40.5, 1, 1]
    assert "time = column 3" in cli("describe", tmp_path / "f").out
    assert cli("describe --json", tmp_path / "o.csv").json["end"] == 40.5
    assert cli("describe --columns t,i", tmp_path / "f").refused("--columns")
    assert cli("describe", tmp_path / "absent").refused("No such file")


def test_describe_reads_stdin_and_needs_no_compiler():
    code = (
        "import sys; from smoulder.cli.app import run; run(['describe', '-']); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], input=b"10 a b\n", capture_output=True)
    words = done.stdout.decode().split()
    assert "pairs" in words and not {"numba", "scipy", "matplotlib"} & set(words)
