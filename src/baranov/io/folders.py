"""Write folders and files whole or not at all."""

import ctypes
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from baranov.errors import InputError

_locks: dict[Path, FileLock] = {}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands on this machine out of a folder. The lock ends with the process."""
    folder = folder.resolve()
    name = f"baranov-{hashlib.sha256(os.fsencode(folder)).hexdigest()[:24]}.lock"
    lock = _locks.setdefault(folder, FileLock(Path(tempfile.gettempdir()) / name, timeout=0, mode=0o666))
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another Baranov command is writing here; wait for it to end") from None
    try:
        yield
    finally:
        lock.release()


def beside(folder: Path, purpose: str) -> Path:
    """A hidden neighbour of a folder, on the same file system."""
    folder = folder.resolve()
    return folder.with_name(f".{folder.name}.{purpose}")


def recover(folder: Path) -> None:
    """Put back the earlier folder if a replacement stopped between its two renames."""
    if beside(folder, "previous").is_dir() and not folder.exists():
        beside(folder, "previous").rename(folder)


def require_room(folder: Path, *, force: bool = False, marker: str | None = None) -> None:
    """Refuse a place that is taken. `force` replaces only a folder that holds the file `marker`."""
    recover(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder")
    if folder.exists() and any(folder.iterdir()):
        if marker is None or not (folder / marker).is_file():
            raise InputError(f"{folder}: this folder holds other files; choose a new one")
        if not force:
            raise InputError(f"{folder}: a run is already here; choose another folder, or replace it with --force")
    parent = next(path for path in folder.resolve().parents if path.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{folder}: cannot write in {parent}")


def write_folder(folder: Path, files: Mapping[str, bytes], *, force: bool = False, marker: str | None = None) -> None:
    """Make a folder of these files, by relative path. It appears in one step."""
    with locked(folder):
        require_room(folder, force=force, marker=marker)
        folder, draft = folder.resolve(), beside(folder, "draft")
        shutil.rmtree(draft, ignore_errors=True)
        try:
            for name, content in files.items():
                _write(draft / name, content)
            if not folder.exists():
                draft.rename(folder)
            elif folder == Path.cwd() and not any(folder.iterdir()):  # A rename would strand the user's shell.
                for path in sorted(draft.iterdir(), key=lambda path: path.name == marker):
                    path.rename(folder / path.name)
            else:
                _swap(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Add or replace files in a folder. None is replaced until all have been written."""
    drafts = {name: beside(folder / name, "draft") for name in files}
    with locked(folder):
        try:
            for name, draft in drafts.items():
                _write(draft, files[name])
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _swap(draft: Path, folder: Path) -> None:
    """Exchange two folders: in one step on Linux, and elsewhere in two that `recover` can undo."""
    if sys.platform == "linux" and (rename := getattr(ctypes.CDLL(None), "renameat2", None)):
        working_folder, exchange = -100, 2
        if rename(working_folder, os.fsencode(draft), working_folder, os.fsencode(folder), exchange) == 0:
            return
    previous = beside(folder, "previous")
    shutil.rmtree(previous, ignore_errors=True)
    try:
        folder.rename(previous)
        draft.rename(folder)
    finally:
        recover(folder)
    shutil.rmtree(previous, ignore_errors=True)
