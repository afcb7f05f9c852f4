"""Commands that judge and compare fitted runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import baranov as bv
from baranov.cli.output import Numbers, add_findings, numbers, report_findings

Names = Annotated[list[str] | None, Parameter(consume_multiple=True, json_list=False)]


def diagnose(run: Path, /, *, skip_profile: bool = False, seed: int = 1) -> int:
    """Check a fit against its data and its priors, and list what deserves attention.

    Example: baranov diagnose run

    Parameters
    ----------
    run
        A run folder. The tables go to its folder checks.
    skip_profile
        Leave out the likelihood profile, which is the slow part for a large model.
    seed
        For the data that are drawn from the model.
    """
    return add_findings(run, lambda opened: bv.diagnose(opened, profile=not skip_profile, seed=seed))


def compare(
    *runs: Path,
    out: Path | None = None,
    ensemble: Path | None = None,
    weights: Numbers = None,
    sources: Names = None,
    skip_scores: bool = False,
    seed: int = 1,
) -> int:
    """Score runs of the same data against each other, overlay them, and mix them into an ensemble.

    Example: baranov compare schaefer fox --ensemble both

    Parameters
    ----------
    runs
        Two or more run folders.
    out
        A new folder for the tables and their report.
    ensemble
        A new run folder for the weighted mixture, which project and harvest accept. It holds the tables too.
    weights
        One for each run. By default those of stacking, or Akaike's for modes.
    sources
        Score by LOO on these sources of data alone. The runs may then differ in the others.
    skip_scores
        Only overlay or mix the runs, whose data may then differ. The weights are equal unless given.
    seed
        For the order of the ensemble's draws.
    """
    if (
        out
        and ensemble
        and (out.resolve().is_relative_to(ensemble.resolve()) or ensemble.resolve().is_relative_to(out.resolve()))
    ):
        raise bv.InputError("--out and --ensemble need separate folders; the ensemble's holds the tables too")
    given = numbers("--weights", weights)
    status = report_findings(
        lambda: bv.compare(runs, scores=not skip_scores, sources=sources, weights=given, ensemble=ensemble, seed=seed),
        out,
    )
    if ensemble:
        print(f"Ensemble: {ensemble}")
    return status


COMMANDS: tuple[Callable[..., int | None], ...] = (diagnose, compare)
