"""Write folders and files whole or not at all."""

import ctypes
import glob
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from baranov.errors import InputError
from baranov.io import paths
from baranov.io.paths import move

READY = ".baranov-ready"  # Files that are all written, and have yet to be moved to their places.
DRAFT = ".baranov-draft"
LONGEST_STEM = 200  # Bytes. A neighbour's name is longer than its folder's, and must stay within the system's limit.

_locks: dict[tuple[int, Path], FileLock] = {}  # By process too, since a forked one cannot use those it inherits.


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other commands on this machine out of a folder. The lock ends with the process."""
    paths.require_usable(folder)
    folder = folder.resolve()
    name = f"baranov-{_digest(os.path.normcase(folder))}.lock"
    # Two shells may differ in TMPDIR. On Windows, /tmp would depend on the drive that each is on.
    shared = "/tmp" if not paths.WINDOWS and os.access("/tmp", os.W_OK) else tempfile.gettempdir()
    lock = _locks.setdefault((os.getpid(), folder), FileLock(Path(shared, name), timeout=0, mode=0o666))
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
    stem = folder.name if len(os.fsencode(folder.name)) <= LONGEST_STEM else _digest(folder.name)
    return folder.with_name(f".{stem}.{purpose}")


def _digest(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:24]


def recover(folder: Path) -> None:
    """Put back a folder whose replacement stopped between two renames, and finish moving files that were all ready."""
    previous, ready = beside(folder, "previous"), folder / READY
    if (previous.is_dir() and not folder.exists()) or ready.exists():
        with locked(folder):
            if not folder.exists():
                move(previous, folder)
            if ready.is_dir() and not ready.is_symlink():
                _install(folder)


def _install(folder: Path) -> None:
    """Put the ready files in their places. If the system refuses one, put back those that they replaced.

    The ready files stay until the end, so that whenever this is stopped it can be begun again.
    """
    ready = folder / READY
    names = [path.relative_to(ready).as_posix() for path in sorted(ready.rglob("*")) if path.is_file()]
    with _draft(folder / DRAFT, {}) as scratch:
        replaced: list[tuple[Path, Path]] = []
        try:
            for i, name in enumerate(names):
                target, old, new = _inside(folder, name), scratch / f"old-{i}", scratch / f"new-{i}"
                target.parent.mkdir(parents=True, exist_ok=True)
                with _advice_to_close(target):
                    if target.exists():
                        _duplicate(target, old)
                    _duplicate(ready / name, new)
                    move(new, target, replace=True)
                replaced.append((target, old))
        except OSError:
            for target, old in replaced:
                move(old, target, replace=True) if old.exists() else target.unlink()
            raise
        move(ready, scratch / "installed")


def _duplicate(source: Path, copy: Path) -> None:
    try:
        os.link(source, copy)
    except OSError:  # Some file systems have no links.
        shutil.copyfile(source, copy)


@contextmanager
def _advice_to_close(path: Path) -> Iterator[None]:
    """Windows cannot replace a file, or the folder that holds it, while a spreadsheet has it open."""
    try:
        yield
    except PermissionError as error:
        what = "a file in it" if path.is_dir() else "it"
        raise PermissionError(
            f"{path} cannot be replaced ({error.strerror}). If another program has {what} open, "
            "close the file and run the command again"
        ) from None


def require_new_file(path: Path) -> None:
    paths.require_usable(path)
    if os.path.lexists(path):
        raise InputError(f"{path}: this file exists; choose a new one")
    _require_parent(path)


def require_room(folder: Path, *, force: bool = False, marker: str | None = None) -> None:
    """Refuse a place that is taken. `force` replaces only a folder that holds the file `marker`."""
    paths.require_usable(folder)
    recover(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder")
    if folder.exists() and any(folder.iterdir()):
        if marker is None or not (folder / marker).is_file():
            raise InputError(f"{folder}: this folder holds other files; choose a new one")
        if not force:
            raise InputError(f"{folder}: a run is already here; choose another folder, or replace it with --force")
    if os.path.ismount(folder.resolve()):
        raise InputError(f"{folder}: this is the top of a disk or a mounted folder; choose a new folder inside it")
    _require_parent(folder)


def write_folder(folder: Path, files: Mapping[str, bytes], *, force: bool = False, marker: str | None = None) -> None:
    """Make a folder of these files, by relative path. It appears in one step."""
    with locked(folder):
        require_room(folder, force=force, marker=marker)
        folder = folder.resolve()
        with _draft(beside(folder, "draft"), files) as draft:
            require_room(folder, force=force, marker=marker)  # The lock does not reach other machines.
            if not folder.exists():
                move(draft, folder)
            elif folder == Path.cwd() and not any(folder.iterdir()):  # A rename would strand the user's shell.
                move(draft, folder / READY)
                recover(folder)
            else:
                with _advice_to_close(folder):
                    _swap(draft, folder)
        _sync(folder.parent)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Add or replace files in a folder. If this is stopped, `recover` leaves all the old ones or all the new."""
    with locked(folder):
        recover(folder)
        for name in files:
            if _inside(folder, name).is_dir():
                raise InputError(f"{folder / name}: this is a folder, where a file is to be written")
        with _draft(folder / DRAFT, files) as draft:
            move(draft, folder / READY)
        try:
            _install(folder)
        except OSError:  # The old files are back in their places, and the new ones must not follow later.
            shutil.rmtree((folder / READY).rename(_unique(folder / DRAFT)), ignore_errors=True)
            raise
        _sync(folder)


def write_new_file(path: Path, content: bytes) -> None:
    """Write one file whole, and never over another."""
    with locked(path), _draft(beside(path, "draft"), {path.name: content}) as draft:
        require_new_file(path)
        move(draft / path.name, path)


def _require_parent(path: Path) -> None:
    parent = next(folder for folder in path.resolve().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{path}: cannot write in {parent}")


def _inside(folder: Path, name: str) -> Path:
    """A file's place. Neither its name nor a link may lead out of the folder."""
    path = folder / name
    if ".." in Path(name).parts or not path.parent.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{path}: this lies outside {folder}")
    return path


@contextmanager
def _draft(stem: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    """The files, on the disk, in a new folder of this command's own. Drafts that a killed one left are removed."""
    for stale in stem.parent.glob(f"{glob.escape(stem.name)}-{'[0-9a-f]' * 8}"):
        with suppress(OSError):  # Renamed first, so that a writer on another machine cannot use what is left.
            shutil.rmtree(stale.rename(_unique(stem)))
    draft = _unique(stem)
    try:
        draft.mkdir(parents=True)
        for name, content in files.items():
            path = _inside(draft, name)
            for parent in Path(name).parents[-2::-1]:
                (draft / parent).mkdir(exist_ok=True)
            with path.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        _sync(draft)
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _unique(stem: Path) -> Path:
    return stem.with_name(f"{stem.name}-{uuid4().hex[:8]}")


def _sync(folder: Path) -> None:
    """Send a folder's list of names to the disk, where the system allows that."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _swap(draft: Path, folder: Path) -> None:
    """Exchange two folders: in one step on Linux, and elsewhere in two that `recover` can undo."""
    if sys.platform == "linux" and (rename := getattr(ctypes.CDLL(None), "renameat2", None)):
        working_folder, exchange = -100, 2
        if rename(working_folder, os.fsencode(draft), working_folder, os.fsencode(folder), exchange) == 0:
            return
    previous = beside(folder, "previous")
    shutil.rmtree(previous, ignore_errors=True)
    try:
        move(folder, previous)
        move(draft, folder)
    finally:
        recover(folder)
    shutil.rmtree(previous, ignore_errors=True)
