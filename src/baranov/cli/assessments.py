"""Commands that take an assessment."""

from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

import baranov as bv
from baranov.cli.output import DONE, NOT_CONVERGED, conclude, show

Overrides = Annotated[
    list[str] | None,
    Parameter(
        name="--set", help="Replace a key of the assessment file, as key=value. May be repeated.", json_list=False
    ),
]


def load(model: str, overrides: list[str] | None) -> Any:
    from baranov.io.assessment_file import parse_override

    return bv.load(model, dict(map(parse_override, overrides or [])))


def list_() -> None:
    """Name the bundled assessments.

    Example: baranov list
    """
    import tomllib

    from baranov.io import bundled

    for name, path in bundled.assessments().items():
        content = tomllib.loads(path.read_text(encoding="utf-8"))
        print(f"{name:30}{content['model']:14}{content['name']}")
    for path in sorted((bundled.ROOT / "models").glob("*.py")):
        print(f"{path.stem:30}{'python':14}An example of a model of your own")


def new(name: str, folder: Path, /) -> None:
    """Copy an assessment and its data, as a start for your own or for next year's.

    Example: baranov new halibut-3a my-halibut

    Parameters
    ----------
    name
        A bundled assessment, an assessment file, or a run folder.
    folder
        A new or empty folder.
    """
    print(f"Wrote {bv.load(name).save(folder)}")


def import_(format: str, /, *paths: Path, out: Path, name: str | None = None) -> None:
    """Turn another program's files into an assessment that is ready to fit.

    Example: baranov import lowestoft cod-files --out cod

    Parameters
    ----------
    format
        lowestoft, asap, aspic, jabba, mfcl or ss3.
    paths
        The files. For lowestoft: a folder or an index file, then any files to use in place of its own.
        For jabba: a folder, or the tables of catch, CPUE and SE. For mfcl: a folder, or a .frq file with any
        of its .ini, .par and .age_length.
        For ss3: a model's folder, or its data and control files; or a data file alone.
    out
        A new or empty folder.
    name
        The stock's name, for the report. By default it comes from the files, or from their folder.
    """
    print(*bv.import_files(format, *paths, out=out, name=name), f"Wrote {out / 'assessment.toml'}", sep="\n")


def check(model: str, /, *, json: bool = False, overrides: Overrides = None) -> None:
    """Validate an assessment, and print the data held and the priors in force.

    Example: baranov check halibut-3a

    Parameters
    ----------
    model
        An assessment file, or a bundled name.
    json
        Print JSON instead of text.
    """
    from json import dumps

    assessment = load(model, overrides)
    held, priors = assessment.describe(), assessment.priors()
    if json:
        print(dumps(held | {"priors": priors.to_dict("records")}, indent=2))
        return
    ages = "" if held["first_age"] is None else f", ages {held['first_age']}-{held['last_age']}"
    print(held["name"], *held["notes"], sep="\n")
    print(f"{held['model']} model, {held['first_year']}-{held['last_year']}{ages}; fleets: {', '.join(held['fleets'])}")
    print(f"Total catch {held['total_catch']:,.1f} {held['catch_unit']}; {held['index_values']} index values\n\nData")
    for name, counts in held["observations"].items():
        print(f"  {name}: " + ", ".join(f"{n} {key.replace('_', ' ')}" for key, n in counts.items() if n))
    for line in held["unfitted"]:
        print(f"  Not fitted: {line}")
    print(f"\nPriors in force ({priors['size'].sum()} parameters)")
    for row in priors.itertuples():
        print(f"  {row.parameter}{f' [{row.size}]' if row.size > 1 else ''} ~ {row.prior}\n      {row.source}")


def verify(model: str, /, *, json: bool = False, overrides: Overrides = None) -> int:
    """Reproduce the answer of the program that an assessment was imported from. The status is 3 if they disagree.

    Example: baranov verify ss3-simple

    Parameters
    ----------
    model
        An assessment that `baranov import` wrote, with its model, from ss3, lowestoft or mfcl.
    json
        Print JSON instead of text.
    """
    from json import dumps

    found = bv.verify(load(model, overrides))
    print(dumps(found.as_dict(), indent=2) if json else found)
    return NOT_CONVERGED if found.agrees is False else DONE


def fit(
    model: str,
    /,
    *,
    out: Path,
    method: Literal["nuts", "mode", "laplace"] = "nuts",
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    bootstrap: int | None = None,
    overrides: Overrides = None,
    weak_priors: bool = False,
    force: bool = False,
    resume: bool = False,
) -> int:
    """Fit an assessment, and write the run folder with its report.

    Example: baranov fit halibut-3a --out run --set natural_mortality=0.15

    Parameters
    ----------
    model
        An assessment file, or a bundled name.
    out
        The run folder to write.
    method
        The posterior (nuts), its mode, or the mode with its Hessian (laplace).
    seed
        The same seed gives the same draws. By default one is drawn, and recorded.
    draws
        Draws in each chain. By default 1,000, and more if convergence needs them.
    chains
        Number of chains. Fewer than 4 never count as converged.
    bootstrap
        With --method mode: the number of refits to resampled residuals.
    weak_priors
        In an integrated model: give weak priors to the parameters that the data do not inform, and say what they do.
    force
        Replace an earlier run in the same folder, and without --resume, an unfinished one.
    resume
        Go on with a fit to this folder that was stopped. If there is none, start one.
    """
    from baranov.io import folders, run_folder

    with folders.locked(out):
        folders.require_room(out, force=force, marker=run_folder.RECORD)
        assessment = load(model, overrides)
        assessment = bv.with_weak_priors(assessment) if weak_priors else assessment
        from baranov.inference.sampling import checkpoints

        with checkpoints.for_command(folders.beside(out, "checkpoint"), out, resume=resume, force=force) as saved:
            run = assessment.fit(method, seed=seed, draws=draws, chains=chains, bootstrap=bootstrap, checkpoint=saved)
            run.save(out, force=force)
    from baranov.report.headline import status

    show(status(run.trace))
    return conclude(run, f"Report: {out / run_folder.REPORT}")
