"""Names and paths that a system will not take, and renames that Windows refuses for a moment."""

import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

from baranov.errors import InputError

WINDOWS = sys.platform == "win32"
LONGEST_NAME = 255
LONGEST_WINDOWS_PATH = 259
ROOM_INSIDE = 90  # What a checkpoint's or a draft's own names add to the path of their folder, at most.
WAITS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # Seconds.

_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9\xb9\xb2\xb3]) *(\..*)?", re.IGNORECASE)


def is_device(name: str) -> bool:
    """Whether Windows keeps this name for a device, as it does aux and aux.csv."""
    return bool(_DEVICE.fullmatch(name))


def require_usable(path: Path) -> None:
    """Refuse, before any work is done, a place where this system could not write the results."""
    for name in path.parts[bool(path.anchor) :]:
        if (len(os.fsencode(name)) if sys.platform == "linux" and not WINDOWS else len(name)) > LONGEST_NAME:
            raise InputError(f"{path}: a name in this path is too long for the system; choose a shorter one")
        if WINDOWS and (fault := _fault_on_windows(name)):
            raise InputError(f"{path}: on Windows, {fault}; choose another name")
    length, most = len(os.path.abspath(path)), LONGEST_WINDOWS_PATH - ROOM_INSIDE
    if WINDOWS and length > most and not long_paths_enabled():
        raise InputError(
            f"{path}: the whole path has {length} characters, and Windows leaves room for {most}; "
            "choose a folder nearer the top of the disk, or enable long paths in Windows"
        )


def _fault_on_windows(name: str) -> str | None:
    if is_device(name):
        return f"'{name}' is the name of a device"
    if sign := re.search(r'[<>:"|?*\0-\x1f]', name):
        return f"a name cannot hold {sign[0]!r}"
    if name.endswith((".", " ")) and name != "..":
        return "a name cannot end with a full stop or a blank"
    return None


def long_paths_enabled() -> bool:
    """Whether this process may exceed 259 characters. That needs a setting of Windows, and the program's consent."""
    if sys.platform == "win32":
        import ctypes

        with suppress(AttributeError, OSError):
            return bool(ctypes.WinDLL("ntdll").RtlAreLongPathsEnabled() & 0xFF)
    return False


def move(source: Path, target: Path, *, replace: bool = False) -> None:
    """Rename. On Windows, a virus scanner or OneDrive holds a new file for a moment, so a refusal is tried again."""
    rename = source.replace if replace else source.rename
    for wait in WAITS if WINDOWS else ():
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(wait)
    rename(target)
