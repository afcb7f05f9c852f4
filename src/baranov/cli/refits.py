"""Commands that simulate, or that fit many times."""

from collections.abc import Callable
from pathlib import Path

import baranov as bv
from baranov.cli.assessments import Overrides, load


def simulate(source: str, /, *, out: Path, seed: int = 1, overrides: Overrides = None) -> None:
    """Write simulated data as a new assessment, with the truth beside it.

    Example: baranov simulate albacore-simulated --out albacore --seed 2

    Parameters
    ----------
    source
        A run, whose posterior gives the truth; or an assessment, whose priors and [truth] table do.
    out
        A new or empty folder.
    seed
        The same seed gives the same data.
    """
    is_run = Path(source, "run.json").is_file()
    if is_run and overrides:
        raise bv.InputError("--set is for an assessment, not for a run")
    path = bv.simulate(bv.open_run(source) if is_run else load(source, overrides), out, seed)
    print(f"Wrote SIMULATED DATA: {path}, its tables, and truth.csv")


COMMANDS: tuple[Callable[..., int | None], ...] = (simulate,)
