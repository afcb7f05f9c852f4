"""Reference points for every draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.dynamics import BiomassStock, Stock
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.solve import peak, slope, threshold
from baranov.blocks import production

PER_YEAR = "per year"


@dataclass(frozen=True)
class Point:
    """A reference point. Where it is `capped`, it lies beyond the heaviest fishing that is allowed."""

    values: np.ndarray
    unit: str
    capped: np.ndarray | bool = False


def yield_per_recruit(stock: AgeStock, intensity: np.ndarray) -> np.ndarray:
    return stock.fish(stock.per_recruit(intensity), intensity)[1]


def spawners_per_recruit(stock: AgeStock, intensity: np.ndarray) -> np.ndarray:
    return stock.spawners(stock.per_recruit(intensity), intensity)


def rate_at_equilibrium(stock: AgeStock, intensity: np.ndarray) -> np.ndarray:
    return yield_per_recruit(stock, intensity) / stock.exploitable(stock.per_recruit(intensity))


def intensity_at_spr(stock: AgeStock, share: float) -> np.ndarray:
    """The fishing that leaves this share of the unfished spawners per recruit."""
    target = share * spawners_per_recruit(stock, 0 * stock.max_intensity)
    return threshold(lambda x: spawners_per_recruit(stock, x) <= target, stock.max_intensity)


def intensity_at_f01(stock: AgeStock) -> np.ndarray:
    """Where the slope of yield per recruit against F has fallen to a tenth of its first value."""

    def gain(x: np.ndarray) -> np.ndarray:
        return slope(lambda x: yield_per_recruit(stock, x), x) / slope(stock.f, x)

    first = gain(0 * stock.max_intensity)
    return threshold(lambda x: gain(x) <= 0.1 * first, _top(stock), 30)


def _top(stock: Stock) -> np.ndarray:
    return 0.999 * stock.max_intensity


def equilibrium(initial: InitialState, intensity: np.ndarray, loss: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The yield and the spawners after long fishing at this intensity."""
    stock = initial.reference_stock
    if isinstance(stock, BiomassStock):
        biomass = _equilibrium_biomass(stock, intensity)
        return intensity * biomass, biomass
    assert isinstance(stock, AgeStock) and initial.recruitment is not None
    state, factor = stock.per_recruit(intensity), (1 - loss) * initial.recruitment.factor(initial.average)
    recruits = factor * initial.recruitment.equilibrium(factor * stock.parents(state, intensity, initial.lag))
    return recruits * stock.fish(state, intensity)[1], recruits * stock.spawners(state, intensity)


def intensity_at_msy(initial: InitialState, loss: float = 0.0) -> np.ndarray:
    stock = initial.reference_stock
    if isinstance(stock, BiomassStock):
        return stock.r / stock.shape
    return peak(lambda x: equilibrium(initial, x, loss)[0], _top(stock))


def intensity_at_depletion(initial: InitialState, share: float, loss: float = 0.0) -> np.ndarray:
    """The fishing that leaves this share of the unfished spawners."""
    top = initial.reference_stock.max_intensity
    target = share * equilibrium(initial, 0 * top, loss)[1]
    return threshold(lambda x: equilibrium(initial, x, loss)[1] <= target, top, 35)


def reference_points(
    initial: InitialState, spr: Sequence[float] = (0.3, 0.4), bycatch_loss: float = 0.0
) -> dict[str, Point]:
    stock, weight = initial.reference_stock, initial.units["biomass"]
    if isinstance(stock, BiomassStock):
        fmsy, bmsy = stock.r / stock.shape, stock.k * production.peak_share(stock.shape)

        def gain(f: np.ndarray) -> np.ndarray:
            return slope(lambda f: f * _equilibrium_biomass(stock, f), f)

        return {
            "fmsy": Point(fmsy, PER_YEAR),
            "f01": Point(threshold(lambda f: gain(f) <= 0.1 * stock.k, fmsy), PER_YEAR),
            "msy": Point(fmsy * bmsy, weight),
            "bmsy": Point(bmsy, weight),
            "unfished": Point(stock.k, weight),
        }

    assert isinstance(stock, AgeStock)
    output, none = initial.spawners_unit, np.zeros(initial.size)
    yield_each, output_each = (f"{unit} per {initial.units['numbers']}" for unit in (weight, output))
    intensities = {
        "f01": intensity_at_f01(stock),
        "fmax": peak(lambda x: yield_per_recruit(stock, x), _top(stock)),
        **{f"f{100 * share:g}spr": intensity_at_spr(stock, share) for share in spr},
        "fmsy": intensity_at_msy(initial, bycatch_loss),
    }
    if initial.policy is not None:
        share = initial.policy.depletion
        intensities[f"fb{100 * share:g}"] = intensity_at_depletion(initial, share, bycatch_loss)
    points = {name: Point(stock.f(x), PER_YEAR, x > 0.999 * _top(stock)) for name, x in intensities.items()}
    msy, bmsy = equilibrium(initial, intensities["fmsy"], bycatch_loss)
    points["msy"] = Point(msy, weight, points["fmsy"].capped)
    points["bmsy"] = Point(bmsy, output, points["fmsy"].capped)
    points["unfished"] = Point(equilibrium(initial, none, bycatch_loss)[1], output)
    points["spawners_per_recruit_unfished"] = Point(spawners_per_recruit(stock, none), output_each)
    for name, x in intensities.items():
        capped = points[name].capped
        points[f"harvest_rate_at_{name}"] = Point(rate_at_equilibrium(stock, x), "proportion", capped)
        points[f"yield_per_recruit_at_{name}"] = Point(yield_per_recruit(stock, x), yield_each, capped)
        points[f"spawners_per_recruit_at_{name}"] = Point(spawners_per_recruit(stock, x), output_each, capped)
        if initial.virgin is not None:  # The other measures of fishing that such assessments quote.
            ratio = points[f"spawners_per_recruit_at_{name}"].values / points["spawners_per_recruit_unfished"].values
            exploitation = yield_per_recruit(stock, x) / stock.biomass(stock.per_recruit(x))
            points[f"spr_at_{name}"] = Point(ratio, "proportion", capped)
            points[f"catch_over_biomass_at_{name}"] = Point(exploitation, "proportion", capped)
            points[f"summed_f_at_{name}"] = Point(x, "sum over fleets", capped)
        if name.endswith("spr") or name.startswith("fb"):
            catch, spawners = equilibrium(initial, x, bycatch_loss)
            points[f"yield_at_{name}"] = Point(catch, weight, capped)
            points[f"spawners_at_{name}"] = Point(spawners, output, capped)
    return points


def _equilibrium_biomass(stock: BiomassStock, f: np.ndarray) -> np.ndarray:
    power = np.where(np.abs(stock.shape - 1) < 1e-8, 1e-8, stock.shape - 1)
    return stock.k * np.exp(np.log1p(np.maximum(-f * power / stock.r, -1 + 1e-15)) / power)
