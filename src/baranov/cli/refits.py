"""Commands that simulate, or that fit many times."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import baranov as bv
from baranov.cli.assessments import Overrides, load
from baranov.cli.output import DONE, NOT_CONVERGED, add_findings, numbers, print_findings, report_findings

Method = Literal["nuts", "mode", "laplace"]
Workers = Annotated[
    int | None, Parameter(help="Number of local processes that fit. By default one a core; with 0, the command itself.")
]
Scheduler = Annotated[
    str | None, Parameter(help="The address of a Dask scheduler on a trusted network, in place of local processes.")
]


@contextmanager
def resumable(folder: Path, purpose: str) -> Iterator[Path]:
    """A hidden neighbour of the folder, which keeps each fit until the command has written its results."""
    from baranov.io import folders

    store = folders.beside(folder, f"{purpose}-fits")
    with folders.locked(folder):
        yield store
        shutil.rmtree(store, ignore_errors=True)


def _source(source: str, overrides: Overrides) -> Any:
    if not Path(source, "run.json").is_file():
        return load(source, overrides)
    if overrides:
        raise bv.InputError("--set is for an assessment, not for a run")
    return bv.open_run(source)


def retro(
    run: Path,
    /,
    *,
    peels: int = 5,
    method: Method | None = None,
    skip: Annotated[list[Literal["hindcast", "fleets"]] | None, Parameter(consume_multiple=True)] = None,
    draws: int | None = None,
    seed: int = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> int:
    """Refit without the last years, hindcast each index, and leave out each fleet.

    Example: baranov retro run --peels 5

    Parameters
    ----------
    run
        A run folder.
    peels
        The most years to take off.
    method
        By default the run's. The mode is much quicker than NUTS.
    skip
        Parts to leave undone. Hindcasts take one more fit a peel, and each fleet takes one.
    draws
        Draws in each chain. By default 1,000, and more if convergence needs them.
    seed
        The same seed gives the same numbers, wherever the fits run.
    """
    options: dict[str, Any] = {"draws": draws, "seed": seed, "workers": workers, "scheduler": scheduler}
    with resumable(run, "retro") as store:
        return add_findings(
            run, lambda opened: bv.retro(opened, peels, method=method, skip=skip or (), store=store, **options)
        )


def grid(
    model: str,
    /,
    *,
    vary: Annotated[list[str], Parameter(json_list=False)],
    out: Path,
    method: Method = "nuts",
    draws: int | None = None,
    seed: int = 1,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> int:
    """Fit every combination of some settings, and compare the fits.

    Example: baranov grid cod-3ps --vary natural_mortality=0.1:0.3:0.1 --vary likelihood=gamma,lognormal --out grid

    Parameters
    ----------
    model
        An assessment file, or a bundled name.
    vary
        A key and its values, as key=a,b,c or key=first:last:step, or with a TOML list. May be repeated.
    out
        A new or empty folder, for the tables, a report and each fit's run.
    method
        Posteriors are scored by LOO; modes by AIC and likelihood-ratio tests.
    draws
        Draws in each chain. By default 1,000, and more if convergence needs them.
    seed
        The same seed gives the same numbers, wherever the fits run.
    """
    settings = dict(map(_choices, vary))
    if len(settings) < len(vary):
        raise bv.InputError("--vary: a key is named twice; give all its values at once")
    options: dict[str, Any] = {"draws": draws, "seed": seed, "workers": workers, "scheduler": scheduler}
    with resumable(out, "grid") as store:
        found = bv.grid(load(model, overrides), settings, out=out, method=method, store=store, **options)
    print_findings(found)
    print(f"Tables, report and runs: {out}")
    return DONE if found.converged else NOT_CONVERGED


def _choices(text: str) -> tuple[str, list[Any]]:
    from baranov.io.assessment_file import parse_override

    key, equals, listed = (part.strip() for part in text.partition("="))
    if not (key and equals and listed):
        raise bv.InputError(f"--vary {text}: write it as key=a,b,c")
    if listed.startswith(("[", "{")):
        return key, parse_override(text if listed[0] == "[" else f"{key}=[{listed}]")[1]
    values: list[Any] = []
    for word in listed.split(","):
        if word.count(":") == 2:
            values += [x if "." in word or x % 1 else int(x) for x in numbers(f"--vary {key}", [word]) or ()]
        else:
            values.append(parse_override(f"{key}={word}")[1])
    return key, values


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
    path = bv.simulate(_source(source, overrides), out, seed)
    print(f"Wrote SIMULATED DATA: {path}, its tables, and truth.csv")


def calibrate(
    source: str,
    /,
    *,
    out: Path,
    simulations: int = 100,
    method: Literal["nuts", "laplace"] | None = None,
    draws: int | None = None,
    seed: int = 1,
    overrides: Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> int:
    """Fit many simulated data sets, and count how often the intervals hold the truth.

    Example: baranov calibrate cod-3ps --simulations 200 --out calibration

    Parameters
    ----------
    source
        An assessment, whose priors give the truths; or a run, whose posterior does.
    out
        A new or empty folder, for the tables and a report.
    simulations
        Number of data sets.
    method
        Only this method. By default both.
    draws
        Draws in each chain. By default 1,000, and more if convergence needs them.
    seed
        The same seed gives the same numbers, wherever the fits run.
    """
    options: dict[str, Any] = {"draws": draws, "seed": seed, "workers": workers, "scheduler": scheduler}
    options |= {"methods": method} if method else {}
    with resumable(out, "calibration") as store:
        return report_findings(
            lambda: bv.calibrate(_source(source, overrides), simulations, store=store, **options), out
        )


COMMANDS: tuple[Callable[..., int | None], ...] = (retro, grid, simulate, calibrate)
