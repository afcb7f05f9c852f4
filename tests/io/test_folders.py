"""An earlier run stays whole, whatever stops its replacement."""

import signal
import subprocess
import sys

import pytest

from baranov.errors import InputError
from baranov.io import folders

OLD, NEW = {"run.json": b"old", "inputs/a.csv": b"old"}, {"run.json": b"new", "b.csv": b"new"}

# Replaces the folder, and waits after writing its first file.
REPLACE = """
import sys, time
from pathlib import Path
from baranov.io import folders

class Slow(dict):
    def items(self):
        yield "run.json", b"new"
        print("writing", flush=True)
        time.sleep(60)

folders.write_folder(Path(sys.argv[1]), Slow(), force=True, marker="run.json")
"""


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def run(tmp_path):
    folders.write_folder(tmp_path / "run", OLD)
    return tmp_path / "run"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_writer_and_a_second_writer_leave_the_run_whole(run, stop):
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    with subprocess.Popen(
        [sys.executable, "-c", restore + REPLACE, run], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="another Baranov command"):
            folders.write_folder(run, NEW, force=True, marker="run.json")
        writer.send_signal(stop)
    assert contents(run) == OLD
    folders.write_folder(run, NEW, force=True, marker="run.json")
    assert contents(run) == NEW and [path.name for path in run.parent.iterdir()] == ["run"]


def test_a_write_that_the_system_refuses_leaves_the_run_whole(run):
    code = (
        "import resource, sys; from pathlib import Path; from baranov.io import folders\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "folders.write_folder(Path(sys.argv[1]), {'run.json': bytes(5000)}, force=True, marker='run.json')"
    )
    assert (
        "File too large"
        in subprocess.run([sys.executable, "-B", "-c", code, run], capture_output=True, text=True).stderr
    )
    assert contents(run) == OLD and [path.name for path in run.parent.iterdir()] == ["run"]


def test_a_replacement_that_stopped_between_two_renames_is_undone(run):
    run.rename(folders.beside(run, "previous"))
    folders.recover(run)
    assert contents(run) == OLD
