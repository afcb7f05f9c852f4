"""The folder to which a fit saves as it goes, and the proof that it belongs to the fit at hand."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from baranov.errors import InputError
from baranov.inference.fit import new_seed
from baranov.inference.jit import CODE_HASH
from baranov.inference.store import Store

IDENTITY = "fit"


def take_up(folder: Path, identity: dict[str, Any]) -> tuple[Store, int]:
    """The store, and the seed: the one in `identity`, or else that of the stopped fit, or else a new one."""
    store, identity = Store(folder), identity | {"version of Baranov": CODE_HASH}
    saved = store.get(IDENTITY)
    if not saved and (folder.is_file() or any(path.suffix != ".draft" for path in folder.glob("*"))):
        raise InputError(f"{folder}: this is no checkpoint, or a damaged one; delete it or choose another folder")
    earlier = json.loads(str(saved["identity"])) if saved else {}
    if identity["seed"] is None:
        identity["seed"] = earlier.get("seed", new_seed())
    if changed := [key for key, value in earlier.items() if identity.get(key) != value]:
        raise InputError(
            f"{folder}: the fit that was stopped differs from this one in its {' and '.join(changed)}; "
            "repeat it as it was, or start again (--force without --resume)"
        )
    store.put(IDENTITY, {"identity": json.dumps(identity, default=int)})
    return store, identity["seed"]


@contextmanager
def for_command(folder: Path, out: Path, *, resume: bool, force: bool) -> Iterator[Path]:
    """A checkpoint that outlives the command only if that is stopped, with some work done."""

    def holds(pattern: str) -> bool:
        return any(folder.glob(f"{pattern}.npz"))

    if holds("attempt-*") and not (resume or force):
        raise InputError(f"{out}: a fit was stopped here; go on with --resume, or start again with --force")
    if not (resume and holds("search")):
        shutil.rmtree(folder, ignore_errors=True)
    saved = False
    try:
        yield folder
        saved = True
    except KeyboardInterrupt:
        raise KeyboardInterrupt("To go on, repeat the command with --resume.") from None
    finally:
        if saved or not holds("search"):
            shutil.rmtree(folder, ignore_errors=True)
