"""Give weak priors to the parameters that the data do not inform, and say what that does to the advice."""

import numpy as np

from baranov.analyses.diagnose.key_quantities import key_quantities
from baranov.assessment import Assessment, from_files
from baranov.errors import InputError
from baranov.plotting.charts import figures
from baranov.run import Run

DRAWS = 400
SEED = 1


def with_weak_priors(assessment: Assessment, *, progress: bool = True) -> Assessment:
    """A copy of an integrated assessment whose `weak_priors` lists each parameter that the data do not inform.

    Its notes, which go with every result, give the key figures of advice with and without those priors, by the
    normal approximation. `compare` sets two posteriors side by side.
    """
    spec, files = assessment._spec, assessment._inputs.files("")
    if not hasattr(spec, "weak_priors"):
        raise InputError(f"{assessment._source}: weak priors are for the integrated model, whose priors may be flat")
    before = assessment.fit("laplace", seed=SEED, draws=DRAWS, progress=progress)
    names = before.record.get("uninformed", [])
    if not names:
        note = "Weak priors were asked for, and no further parameter needs one."
        return from_files(files, {"notes": [*spec.notes, note]})
    weak = {"weak_priors": [*spec.weak_priors, *names]}
    after = from_files(files, weak).fit("laplace", seed=SEED, draws=DRAWS, progress=progress)
    return from_files(files, weak | {"notes": [*spec.notes, _effect(before, after)]})


def _effect(before: Run, after: Run) -> str:
    old, new = (key_quantities(run.trace, np.random.default_rng(SEED)) for run in (before, after))
    changes = [f"{name} from {_summary(old[name])} to {_summary(new[name])}" for name in old if name in new]
    doubt = "" if before.verdict and after.verdict else " One of those two fits has NOT CONVERGED."
    return f"By the normal approximation, the weak priors move {'; '.join(changes)} (medians, 95% intervals).{doubt}"


def _summary(draws: np.ndarray) -> str:
    median, low, high = (figures(x, 3) for x in np.quantile(draws, [0.5, 0.025, 0.975]))
    return f"{median} ({low} to {high})"
