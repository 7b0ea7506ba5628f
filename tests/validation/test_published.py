"""Every download here is from a server of the test's own."""

import dataclasses
import functools
import gzip
import hashlib
import json
import socket
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pooch
import pytest

import smoulder as sm
from smoulder.validation import published
from smoulder.validation.page import Finding
from smoulder.validation.topics import change_points


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """A local server of the folder `served`, and an empty cache. Yields the list of requests."""
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

        def log_error(self, *_):
            """The test's stderr is the command's."""

    (tmp_path / "served").mkdir()
    server = HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path / "served"))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    monkeypatch.setenv("SMOULDER_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache" / name)
    yield asked
    server.shutdown()
    server.server_close()


@pytest.fixture
def small_files(tmp_path, monkeypatch):
    """Three small files stand in for the recordings."""
    for number, (name, one) in enumerate(published.RECORDINGS.items()):
        packed = gzip.compress(f"20 a b\n40 b c\n{60 + number} a c\n".encode())
        (tmp_path / "served" / one.file).write_bytes(packed)
        stand_in = dataclasses.replace(one, sha256=hashlib.sha256(packed).hexdigest())
        monkeypatch.setitem(published.RECORDINGS, name, stand_in)


@pytest.fixture
def judged(monkeypatch):
    """The files that reach the change-point topic, which does nothing else."""
    files = []

    def step(context):
        files.extend(file.name for file in context.data)
        yield Finding("", "")

    topic = dataclasses.replace(change_points.TOPIC, steps=[step])
    monkeypatch.setattr(change_points, "TOPIC", topic)
    return files


def test_the_list_downloads_nothing(cli, mirror):
    names = [row["name"] for row in cli("fetch --json").json["recordings"]]
    assert names == ["high-school", "hospital", "primary-school"]
    listed = cli("fetch").out
    assert "CC BY-NC-SA" in listed and "smoulder fetch high-school" in listed
    assert cli("fetch hospitl").refused("Did you mean 'hospital'") and not mirror


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(cli, mirror, small_files):
    outcome = cli("fetch hospital --json")
    path = Path(outcome.json["path"])
    assert "e73970" in outcome.json["citation"] and outcome.json["licence"] and not outcome.err
    assert str(path) in cli("fetch hospital").out.replace("\n", "") and len(mirror) == 1
    whole = path.read_bytes()
    path.write_bytes(whole[:-1])
    assert published.fetch("hospital").read_bytes() == whole and len(mirror) == 2


def test_the_publisher_s_files_have_the_listed_hashes_and_sizes(tmp_path, real_data):
    for name, one in published.RECORDINGS.items():
        if not (real_data / "published" / one.file).exists():
            pytest.skip("the folder of real contact files has no downloads in published/")
        (tmp_path / "served" / one.file).symlink_to(real_data / "published" / one.file)
        contacts = sm.read_contacts(published.fetch(name))
        assert (contacts.nodes, contacts.pairs) == (one.nodes, one.pairs)


@pytest.mark.parametrize("line", ["fetch high-school", "validate --only segment --fetch"])
def test_a_failure_is_one_line_with_the_address(cli, tmp_path, monkeypatch, judged, line):
    monkeypatch.chdir(tmp_path)
    one = published.RECORDINGS["high-school"]
    assert cli(line).refused(one.address, "404")
    (tmp_path / "served" / one.file).write_text("Not the recording")
    assert cli(line).refused(one.address, "hash")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        monkeypatch.setenv("SMOULDER_MIRROR", f"http://127.0.0.1:{listener.getsockname()[1]}/")
        monkeypatch.setattr(published, "_PATIENCE", 0.05)
        assert cli(line).refused(one.address, "did not answer")
    assert cli(line).refused(one.address, "no connection")
    monkeypatch.setenv("SMOULDER_MIRROR", str(tmp_path))
    assert cli(line).refused(one.address, "not a web address")
    assert not judged and not Path("report").exists()
    assert not list((tmp_path / "cache" / "smoulder").iterdir())


def test_a_cache_that_cannot_be_made_is_named(cli, tmp_path, small_files):
    (tmp_path / "cache").touch()
    assert cli("fetch hospital").refused(str(tmp_path / "cache"), "cannot be written")


def test_fetched_and_given_files_are_judged_together(cli, tmp_path, mirror, small_files, judged):
    mine, out = tmp_path / "mine.dat", tmp_path / "report"
    mine.write_text("t,sender,receiver\n20,a,b\n40,b,a\n60,c,a\n")
    assert cli("validate --only dar --fetch --out", out).refused("segment") and not mirror
    assert cli("validate --only segment --out", out).status == 0 and not mirror
    outcome = cli("validate --only segment --fetch --json --out", out, *["--data", mine] * 2)
    assert judged == [*(one.file for one in published.RECORDINGS.values()), "mine.dat"]
    assert any(note["text"].startswith("mine.dat: ") for note in outcome.json["notes"])
    assert json.loads((out / "results.json").read_text())["format"] == 1


def test_each_of_several_files_is_protected(cli, tmp_path, judged):
    files = [tmp_path / "mine.dat", tmp_path / "segment-orders.csv"]
    for file in files:
        file.write_text("20 a b\n40 b c\n")
    arguments = "--data", files[0], "--data", files[1], "--out", tmp_path
    assert cli("validate --only segment", *arguments).refused("also an input") and not judged
