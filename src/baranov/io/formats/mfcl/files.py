"""Which of a MULTIFAN-CL run's files is which."""

import re
from pathlib import Path
from typing import NamedTuple

from baranov.errors import InputError

OTHERS = (".ini", ".par", ".age_length", ".rep")


class Files(NamedTuple):
    frq: Path
    ini: Path | None
    par: Path | None
    ages: Path | None
    report: Path | None
    found: list[str]  # What was chosen, where the user did not name it.


def sort_out(paths: list[Path]) -> Files:
    """From a folder, the last .par by name, which may lie in a folder within it. Its report lies beside it."""
    folder = paths[0] if paths[0].is_dir() else None
    files = [*sorted(folder.iterdir()), *paths[1:]] if folder else paths
    kinds = {suffix: [path for path in files if path.suffix.lower() == suffix] for suffix in (".frq", *OTHERS)}
    found = []
    if folder:
        named = {suffix: [path for path in kinds[suffix] if path in paths[1:]] for suffix in (".par", ".rep")}
        pars = kinds[".par"] or sorted(folder.glob("*/*.par"))
        if not named[".par"] and len({path.parent for path in pars}) > 1:
            raise InputError(f"{folder}: several folders within it have a .par file; name one after the folder")
        kinds |= {".par": named[".par"] or sorted(pars, key=_in_number_order)[-1:], ".rep": named[".rep"]}
        if kinds[".par"] and not named[".par"]:
            found.append(f"the model is that of {kinds['.par'][0].relative_to(folder)}, the folder's last .par file.")
    else:
        kinds[".frq"] = [path for path in files if path.suffix.lower() not in (*OTHERS, ".tag")]
    if len(kinds[".frq"]) != 1 or any(len(kinds[suffix]) > 1 for suffix in OTHERS):
        raise InputError(f"{paths[0]}: give one .frq file, and at most one .ini, .par, .age_length and .rep file")
    ini, par, ages, report = (next(iter(kinds[suffix]), None) for suffix in OTHERS)
    if report and not par:
        raise InputError(f"{report}: a report needs its .par file")
    if ages and not (par or ini):
        raise InputError(f"{ages}: ages need an .ini or a .par file, for the number of age classes")
    if par and not report and (beside := par.with_name(f"plot-{par.name}.rep")).is_file():
        report = beside
    return Files(kinds[".frq"][0], ini, par, ages, report, found)


def _in_number_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name)
