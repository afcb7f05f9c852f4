"""An earlier run stays whole, whatever stops its replacement."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from helpers import CASES, ROOT

from baranov.cli import main
from baranov.errors import InputError
from baranov.io import folders

if sys.platform != "linux":
    pytest.skip("signals and mounts as Linux has them", allow_module_level=True)

STORED = ROOT / "tests" / "format-1"
OLD = {"run.json": b"old", "inputs/a.csv": b"old"}

# Stops a writer by a real signal before each of its steps on the disk in turn, and prints what each one left.
EVERY_STEP = """
import itertools, json, os, signal, sys
from pathlib import Path
from baranov.io import folders

parent, way, stop = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
old, new = ({"run.json": word, "inputs/a.csv": word, "risk.csv": word} for word in (b"old", b"new"))
signal.signal(signal.SIGINT, signal.default_int_handler)
for last in range(300):
    run = parent / str(last) / "run"
    folders.write_folder(run, old)
    if not (child := os.fork()):
        steps = itertools.count()
        on_disk = ("open", "os.", "shutil.", "ctypes.")
        sys.addaudithook(lambda event, _: event.startswith(on_disk) and next(steps) == last and signal.raise_signal(stop))
        sys.platform = "elsewhere" if way == "two renames" else sys.platform
        try:
            folders.write_files(run, new) if way == "add" else folders.write_folder(run, new, force=True, marker="run.json")
            os._exit(0 if next(steps) <= last else 1)
        finally:
            os._exit(1)
    status = os.waitpid(child, 0)[1]
    folders.recover(run)
    print(json.dumps([(run / name).read_text() for name in old]), flush=True)
    folders.write_files(run, new)
    folders.write_folder(run, new, force=True, marker="run.json")
    assert not list(run.parent.rglob("*draft*"))
    if not status:
        break
"""

# The real command, which waits when it has begun to write the run.
PAUSED_FIT = """
import signal, sys
from baranov.cli import main
from baranov.report import page

def pause(event, details):
    if event == "open" and ".run.draft" in str(details[0]) and str(details[0]).endswith("summary.csv"):
        print("saving", flush=True)
        sys.stdin.read()

page.render = lambda *run: ""
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(pause)
sys.exit(main(sys.argv[1:]))
"""


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refit(run):
    return ["fit", str(CASES / "spec-windows"), "--method", "mode", "--out", str(run), "--force"]


@pytest.fixture
def run(tmp_path):
    folders.write_folder(tmp_path / "run", OLD)
    return tmp_path / "run"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("way", ["replace", "two renames", "add"])
def test_a_signal_at_any_step_leaves_all_the_old_files_or_all_the_new(tmp_path, way, stop):
    done = subprocess.run(
        [sys.executable, "-c", EVERY_STEP, tmp_path, way, str(int(stop))], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    left = [json.loads(line) for line in done.stdout.splitlines()]
    old = left.count(["old"] * 3)
    assert old > 5 and left[old:] == [["new"] * 3] * (len(left) - old) and len(left) > old + 1


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow)]
)
def test_a_fit_that_is_stopped_while_saving_and_other_commands_meanwhile(tmp_path, capsys, stop, status):
    run = shutil.copytree(STORED, tmp_path / "run")
    (tmp_path / "temporary").mkdir()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    elsewhere = os.environ | {"TMPDIR": str(tmp_path / "temporary")}
    with subprocess.Popen([sys.executable, "-c", PAUSED_FIT, *refit(run)], env=elsewhere, **pipes) as fit:
        assert fit.stdout.readline() == b"saving\n"
        for command in (refit(run), ["report", str(run)], ["project", str(run)], ["export", "ices", str(run)]):
            assert main(command) == 2 and "another Baranov command" in capsys.readouterr().err
        fit.send_signal(stop)
        assert fit.wait() == status
    assert contents(run) == contents(STORED)
    assert main(["export", "ices", str(run)]) == 3


# Mounts a small disk that only this shell sees, puts the run on it, and leaves 20 kB free.
FULL_DISK = """
mount -t tmpfs -o size=20m none disk && cp -r "$STORED" disk/run || exit 77
head -c 20000 /dev/zero > disk/room; cat /dev/zero > disk/filler 2> /dev/null; rm disk/room
"$@"; status=$?
rm disk/filler; cp -r disk after; exit $status
"""
ADD = "from pathlib import Path; from baranov.io import folders; folders.write_files(Path('disk/run'), {'risk.csv': b'new', 'report.html': bytes(10**5)})"


@pytest.mark.parametrize("command", [["-m", "baranov", *refit("disk/run")], ["-c", ADD]], ids=["fit", "add"])
def test_a_full_disk_leaves_the_run_whole(tmp_path, command):
    (tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*private, "mount -t tmpfs none disk"], cwd=tmp_path).returncode:
        pytest.skip("this system gives a test no disk of its own")
    done = subprocess.run(
        [*private, FULL_DISK, "sh", sys.executable, *command],
        cwd=tmp_path,
        env=os.environ | {"STORED": str(STORED)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "No space left on device" in done.stderr
    assert command[0] == "-c" or "Traceback" not in done.stderr
    assert contents(tmp_path / "after" / "run") == contents(STORED)
    assert {path.name for path in (tmp_path / "after").iterdir()} <= {"run", ".run.checkpoint"}  # That is for --resume.


def test_a_write_that_the_system_refuses_leaves_the_run_whole(run):
    code = (
        "import resource, sys; from pathlib import Path; from baranov.io import folders\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
        "folders.write_folder(Path(sys.argv[1]), {'run.json': bytes(5000)}, force=True, marker='run.json')"
    )
    done = subprocess.run([sys.executable, "-B", "-c", code, run], capture_output=True, text=True)
    assert "File too large" in done.stderr
    assert contents(run) == OLD and [path.name for path in run.parent.iterdir()] == ["run"]


def test_no_name_or_link_leads_out_of_a_folder(run, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "thesis").write_text("mine")
    (run / "findings").symlink_to(tmp_path / "mine")
    (run / "report.html").symlink_to(tmp_path / "mine" / "thesis")
    for name in ("../mine/thesis", str(tmp_path / "mine" / "thesis"), "findings/thesis"):
        with pytest.raises(InputError, match="lies outside"):
            folders.write_files(run, {name: b"new"})
    with pytest.raises(InputError, match="lies outside"):
        folders.write_folder(tmp_path / "new", {"../mine/thesis": b"new"})
    folders.write_files(run, {"report.html": b"new"})
    assert contents(tmp_path / "mine") == {"thesis": b"mine"}


def test_a_new_file_never_replaces_one(run, capsys):
    folders.write_new_file(run / "more" / "b.csv", b"first")
    with pytest.raises(InputError, match="this file exists"):
        folders.write_new_file(run / "more" / "b.csv", b"second")
    assert main(["export", "ices", str(STORED), "--out", str(run / "more" / "b.csv")]) == 2
    assert contents(run) == OLD | {"more/b.csv": b"first"}


def test_the_working_folder_is_filled_in_place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders.write_folder(tmp_path, OLD)
    assert sorted(os.listdir()) == ["inputs", "run.json"] and contents(tmp_path) == OLD
