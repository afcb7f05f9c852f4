"""The penalties that an accepted assessment may carry besides its priors."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.metadata import Misfit, PriorNote, attach
from baranov.blocks.parameters.settings import Estimate
from baranov.blocks.quantities import at_mode, year_mask
from baranov.blocks.settings import SettingError
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.gear import Gear

NO_F = 1e-6  # Added to an F whose log is taken.
LIMIT_WIDTH, LIMIT_SHIFT = 0.1, 0.77  # In log F, and in those widths.
OFF_BOUND = 1e-4  # Added to a parameter's distance from a bound.


def penalise_regime(biology: Biology, sd: Tensor) -> None:
    """The first equilibrium is the mean of about 1 / M - 1/2 cohorts, so it can stray only so far from R0."""
    regime, weight = biology.p.with_equilibrium("recruitment_regime"), biology.spec.recruitment.regime_weight
    if regime.varies and weight:
        cohorts = 1 / biology.natural_mortality[0][0, biology.spec.plus_group // 2] - 0.5
        note = "On the regime of the first equilibrium."
        _penalty("initial_regime", weight * (regime[0] * cohorts / sd) ** 2 / 2, "regime", note)


def limit_f(biology: Biology, stock: Stock, solved: Array) -> None:
    """At the mode, F stops at its limit and the catch falls short. That wall is too steep for NUTS, so it is sloped.

    The slope lets as much of a flat density of log F past the limit as it takes away below it.
    """
    rules, fished = biology.spec.fishing, (biology.data["catch"].values > 0) & solved
    if rules.timing == "continuous" and fished.any():
        excess = pt.softplus(pt.log(stock.f[np.nonzero(fished)] / rules.max_f + NO_F) / LIMIT_WIDTH + LIMIT_SHIFT)
        penalty = pm.Potential("f_limit", (at_mode() - 1) * (excess**2).sum() / 2)
        attach(penalty, PriorNote(f"In the posterior: a fleet's F stays below about {rules.max_f:g}."))


def penalise_f(biology: Biology, stock: Stock) -> None:
    spec, typical = biology.spec, biology.spec.fishing.typical_f
    if typical is None:
        return
    if not spec.years[0] <= typical.year <= spec.years[1]:
        raise SettingError(f"fishing.typical_f.year: {typical.year} is outside the model")
    year, (low, high) = typical.year - spec.years[0], spec.f_ages
    natural, fished = (
        (stock.numbers[year] * pt.exp(-rate))[:, low : high + 1].sum()
        for rate in (biology.natural_mortality[year], stock.total[year])
    )
    f = stock.f[year].sum() if spec.fishing.timing == "mid-year" else pt.log(natural / fished)
    misfit = (pt.log((f + NO_F) / (typical.value + NO_F)) / typical.sd) ** 2 / 2
    _penalty("typical_f", year_mask()[year] * misfit, "typical_f", f"F in {typical.year} is about {typical.value:g}.")


def soften_bounds(biology: Biology, gears: dict[str, Gear]) -> None:
    """On the bounded parameters of selectivity, of retention and of the Dirichlet-multinomial."""
    spec, p = biology.spec, biology.p
    if not spec.soft_bounds:
        return
    paths = [path for gear in gears.values() for path in (*gear.curves.values(), *sum(gear.shares.values(), ()))]
    thetas = [p.fixed(name) for name in p.settings if name.endswith("_log_theta")]
    behind = set(ancestors([*(path.values for path in paths), *thetas]))
    misfit = pt.zeros(())
    for variable in pm.modelcontext(None).free_RVs:
        if variable in behind and isinstance(prior := p.settings.get(variable.name), Estimate) and prior.bounded:
            low, high = prior.support
            misfit -= pt.log((variable - low + OFF_BOUND) * (high - variable + OFF_BOUND)) - 2 * np.log(
                (high - low) / 2
            )
    note = "At the mode only: keeps selectivity's parameters off their bounds."
    _penalty("soft_bounds", at_mode() * spec.soft_bounds * misfit, "soft_bounds", note)


def _penalty(name: str, misfit: Tensor, term: str, note: str) -> None:
    attach(pm.Potential(name, -misfit), PriorNote(note), Misfit(term))
