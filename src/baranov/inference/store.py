"""Arrays kept on disk between commands: a fit's checkpoint, and the cache of searches for the mode."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]
CACHE_BYTES = 2**30


class Store:
    """Sets of arrays by name. Each is whole or absent, and one that is damaged counts as absent.

    Without a folder it keeps nothing. Failing to write is no error, since the work can be done again.
    """

    def __init__(self, folder: Path | None = None, most_bytes: float = np.inf) -> None:
        self.folder, self._most_bytes = folder, most_bytes

    def get(self, name: str) -> Arrays | None:
        with suppress(Exception):  # The archive's checksums raise, as does whatever else is wrong with it.
            if self.folder:
                with np.load(self.folder / f"{name}.npz", allow_pickle=False) as archive:
                    return dict(archive)
        return None

    def put(self, name: str, arrays: Mapping[str, Any]) -> None:
        if self.folder:
            draft = self.folder / f"{name}.{os.getpid()}.draft"
            with suppress(OSError):
                try:
                    self.folder.mkdir(parents=True, exist_ok=True)
                    with draft.open("wb") as stream:
                        np.savez(stream, **arrays)
                    draft.replace(self.folder / f"{name}.npz")
                finally:
                    draft.unlink(missing_ok=True)
            self._trim()

    def _trim(self) -> None:
        """Forget the oldest sets beyond the limit."""
        with suppress(OSError):
            total, paths = 0, self.folder.glob("*.npz") if self.folder else ()
            for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
                if (total := total + path.stat().st_size) > self._most_bytes:
                    path.unlink()


NOWHERE = Store()


def cache() -> Store:
    """The user's cache."""
    with suppress(RuntimeError):  # No home folder.
        return Store(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "baranov", CACHE_BYTES)
    return NOWHERE


def digest(*parts: Any) -> str:
    """A name for these arrays and texts."""
    hashed = hashlib.sha256()
    for part in map(np.ascontiguousarray, parts):
        hashed.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
    return hashed.hexdigest()[:40]
