"""Find a model's files, whatever their names and letter case."""

from dataclasses import dataclass
from pathlib import Path

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.ss3.read.starter import Starter, read_starter
from baranov.io.formats.ss3.stream import Stream, fail_at
from baranov.spec import limits

STARTERS = ("starter.ss", "starter.ss_new")
DATA = ("data_echo.ss_new", "data.ss_new")
CONTROLS = ("control.ss_new",)


@dataclass(frozen=True)
class Folder:
    """`stand_ins` are the files that were taken in place of those that the starter file names."""

    path: Path
    starter: Starter | None
    data: Path
    control: Path
    stand_ins: list[Path]

    def find(self, *names: str) -> Path | None:
        return find(self.path, *names)


def stream(path: Path, ledger: Ledger | None = None) -> Stream:
    return Stream(File.read(path, limits.IMPORT_BYTES), ledger)


def find(folder: Path, *names: str) -> Path | None:
    """The first of these files that is in the folder. A name's own letter case is tried first."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    for name in names:
        alike = [path for path in files if path.name.casefold() == name.casefold()]
        if folder / name in alike:
            return folder / name
        if len(alike) > 1:
            raise InputError(f"{folder}: both {alike[0].name} and {alike[1].name} could be {name}; remove one")
        if alike:
            return alike[0]
    return None


def locate(paths: list[Path], ledger: Ledger) -> Folder:
    """From a folder, a starter file, or a data file and a control file."""
    if len(paths) > 2:
        raise InputError(f"{paths[2]}: give a model's folder, its starter file, or its data file and its control file")
    folder = paths[0] if paths[0].is_dir() else paths[0].parent
    if len(paths) == 2:
        data, control = sorted(paths, key=lambda path: not _is_data(path))
        found = find(control.parent, *STARTERS)
        starter = read_starter(stream(found, ledger)) if found else None
        if starter:
            starter.files.dismiss("the files were named")
        return Folder(control.parent, starter, data, control, [])
    found = find(folder, *STARTERS) if paths[0].is_dir() else paths[0]
    if found is None:
        data = _by_custom(folder, "data", ("data.ss", *DATA), (".dat", "data.ss", "dat.ss"))
        control = _by_custom(folder, "control", ("control.ss", *CONTROLS), (".ctl", "control.ss", "ctl.ss"))
        return Folder(folder, None, data, control, [])
    starter = read_starter(stream(found, ledger))
    data, control = _named(folder, starter.files[0], DATA), _named(folder, starter.files[1], CONTROLS)
    named = [_base_name(name).casefold() for name in starter.files.values]
    return Folder(
        folder, starter, data, control, [path for path in (data, control) if path.name.casefold() not in named]
    )


def is_starter(path: Path) -> bool:
    return path.name.casefold() in STARTERS


def _is_data(path: Path) -> bool:
    """A data file begins with its first and last years, and a control file with two small switches."""
    words = stream(path)
    return (words.peek(1) or 0) > (words.peek() or 0) + 1 and (words.peek(3) or 0) > 0 and words.peek() != 0


def _base_name(name: str) -> str:
    """Only the model's own folder is looked in, wherever the starter file points."""
    return name.replace("\\", "/").rpartition("/")[2]


def _named(folder: Path, name: Field, stand_ins: tuple[str, ...]) -> Path:
    path = find(folder, _base_name(name.carry()), *stand_ins)
    if path is None:
        fail_at(name, f"neither {name.values[:100]} nor {stand_ins[0]} is in the folder")
    return path


def _by_custom(folder: Path, what: str, names: tuple[str, ...], endings: tuple[str, ...]) -> Path:
    """Without a starter file, a file is known by its usual names."""
    alike = sorted(path.name for path in folder.iterdir() if path.name.casefold().endswith(endings))
    path = find(folder, *(alike if len(alike) == 1 else []), *names)
    if path is None:
        raise InputError(
            f"{folder}: there is no starter.ss to say which is the {what} file; name the data file and the control file"
        )
    return path
