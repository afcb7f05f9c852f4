"""Costly results, made once in a session however many workers it has."""

import os
import pickle
from pathlib import Path

from filelock import FileLock


def session_folder():
    """The cache that `conftest.py` gives to the whole session."""
    return Path(os.environ["BARANOV_TEST_CACHE"])


def once(name, make):
    """The first caller makes it. Every caller gets a copy of its own, and may change that."""
    path = session_folder() / f"{name}.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())
