"""Reference points for every draw, and the stock's status against them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.statistics import mean_with_error, percentiles
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.dynamics import AgeStock, BiomassStock
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.solve import peak, slope, threshold
from baranov.blocks import production
from baranov.blocks.mortality import grow_older

PER_YEAR = "per year"
STATUS_SHARES = {"bmsy": (0.5, 0.8, 1.0), "unfished": (0.2, 0.4), "dynamic_unfished": (0.2, 0.4)}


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


def _top(stock: AgeStock) -> np.ndarray:
    return 0.999 * stock.max_intensity


def _recruits(initial: InitialState, stock: AgeStock, intensity: np.ndarray, loss: float) -> np.ndarray:
    assert initial.recruitment is not None
    parents_per_recruit = stock.parents(stock.per_recruit(intensity), intensity, initial.lag)
    return (1 - loss) * initial.recruitment.equilibrium((1 - loss) * parents_per_recruit)


def reference_points(
    initial: InitialState, spr: Sequence[float] = (0.3, 0.4), bycatch_loss: float = 0.0
) -> dict[str, Point]:
    stock, weight = initial.stock, initial.units["biomass"]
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
    per_recruit, none = f"{weight} per {initial.units['numbers']}", np.zeros(initial.size)
    intensities = {
        "f01": intensity_at_f01(stock),
        "fmax": peak(lambda x: yield_per_recruit(stock, x), _top(stock)),
        **{f"f{100 * share:g}spr": intensity_at_spr(stock, share) for share in spr},
        "fmsy": peak(lambda x: yield_per_recruit(stock, x) * _recruits(initial, stock, x, bycatch_loss), _top(stock)),
    }
    points = {name: Point(stock.f(x), PER_YEAR, x > 0.999 * _top(stock)) for name, x in intensities.items()}
    at_msy, capped = intensities["fmsy"], points["fmsy"].capped
    recruits = _recruits(initial, stock, at_msy, bycatch_loss)
    points["msy"] = Point(recruits * yield_per_recruit(stock, at_msy), weight, capped)
    points["bmsy"] = Point(recruits * spawners_per_recruit(stock, at_msy), weight, capped)
    points["unfished"] = Point(
        _recruits(initial, stock, none, bycatch_loss) * spawners_per_recruit(stock, none), weight
    )
    points["spawners_per_recruit_unfished"] = Point(spawners_per_recruit(stock, none), per_recruit)
    for name, x in intensities.items():
        capped = points[name].capped
        points[f"harvest_rate_at_{name}"] = Point(rate_at_equilibrium(stock, x), "proportion", capped)
        points[f"yield_per_recruit_at_{name}"] = Point(yield_per_recruit(stock, x), per_recruit, capped)
        points[f"spawners_per_recruit_at_{name}"] = Point(spawners_per_recruit(stock, x), per_recruit, capped)
    return points


def _equilibrium_biomass(stock: BiomassStock, f: np.ndarray) -> np.ndarray:
    power = np.where(np.abs(stock.shape - 1) < 1e-8, 1e-8, stock.shape - 1)
    return stock.k * np.exp(np.log1p(np.maximum(-f * power / stock.r, -1 + 1e-15)) / power)


def dynamic_unfished(run: Draws, initial: InitialState) -> np.ndarray:
    """Spawners (draw, year) had there been no fishing since the first year, with the same recruits and luck."""
    stock = initial.stock
    if not isinstance(stock, AgeStock):
        biomass = initial.history["spawners"].T[..., None]
        path = [biomass[0]]
        for before, f, after in zip(biomass, initial.history["f"].T, biomass[1:], strict=False):
            path.append(stock.fish(path[-1], 0 * f)[0] * after / stock.fish(before, f)[0])
        return np.concatenate(path, axis=-1)

    def by_year(name: str) -> np.ndarray:
        return np.moveaxis(run.get(name, "year", "age"), 1, 0)

    numbers, f, m = map(by_year, ("numbers", "fishing_mortality_at_age", "natural_mortality"))
    path = [numbers[0]]
    for t, later in enumerate(numbers[1:]):
        fished = grow_older(numbers[t] * np.exp(-m[t] - f[t]), later[:, 0], stock.plus_group)
        spared = grow_older(path[-1] * np.exp(-m[t]), later[:, 0], stock.plus_group)
        path.append(spared * later / np.maximum(fished, 1e-300))
    weight = by_year("maturity") * by_year("stock_weight") * np.exp(-by_year("m_before_spawning") * m)
    return (np.array(path) * weight * (stock.stock_weight > 0)).sum(axis=-1).T


def equilibrium_curves(initial: InitialState, points: dict[str, Point], bycatch_loss: float) -> pd.DataFrame:
    """Yield and spawners against F, in all and per recruit."""
    stock, weight = initial.stock, initial.units["biomass"]
    top = min(3 * np.median(points["f01"].values), np.median(stock.f(0.9 * stock.max_intensity)))
    fs = np.linspace(0, max(top, min(1.5 * np.median(points["fmsy"].values), 2 * top)), 25)
    rows = []
    for f in fs:
        x = stock.intensity_for_f(np.full(initial.size, f), steps=16)[0]  # Fine enough to draw.
        if isinstance(stock, AgeStock):
            each, unit = _recruits(initial, stock, x, bycatch_loss), points["spawners_per_recruit_unfished"].unit
            catch, spawners = yield_per_recruit(stock, x), spawners_per_recruit(stock, x)
            curves = {"yield_per_recruit": (catch, unit), "spawners_per_recruit": (spawners, unit)}
            curves |= {"equilibrium_yield": (each * catch, weight), "equilibrium_spawners": (each * spawners, weight)}
        else:
            assert isinstance(stock, BiomassStock)
            biomass = _equilibrium_biomass(stock, x)
            curves = {"equilibrium_yield": (x * biomass, weight), "equilibrium_biomass": (biomass, weight)}
        rows += [{"quantity": name, "f": f, "unit": unit, **percentiles(y)} for name, (y, unit) in curves.items()]
    return pd.DataFrame(rows)


def stock_recruit_table(initial: InitialState) -> pd.DataFrame:
    """The past pairs of spawners and recruits, and the model's median curve."""
    assert initial.recruitment is not None
    parents, recruits = initial.history["parents"], initial.history["recruits"][:, initial.lag :]
    grid, years = (
        np.linspace(0, 1.2 * np.median(parents.max(axis=1)), 40),
        np.arange(-recruits.shape[1], 0) + initial.year,
    )
    past = {
        "series": "estimated",
        "year": years,
        "spawners": np.median(parents, axis=0)[: len(years)],
        **percentiles(recruits.T),
    }
    curve = {"series": "model", "spawners": grid, **percentiles(initial.recruitment.median(grid[:, None]))}
    table = pd.concat([pd.DataFrame(past), pd.DataFrame(curve)], ignore_index=True).astype({"year": "Int64"})
    return table.assign(spawners_unit=initial.units["biomass"], unit=initial.units["numbers"])


def points_table(initial: InitialState, points: dict[str, Point], dynamic: np.ndarray | None) -> pd.DataFrame:
    rows: list[dict[str, Any]] = [
        {
            "quantity": name,
            "year": None,
            "unit": point.unit,
            **percentiles(point.values),
            "share_capped": np.mean(point.capped),
            "biology_years": initial.basis,
        }
        for name, point in points.items()
    ]
    for back, values in enumerate(
        () if dynamic is None else dynamic.T, start=-(0 if dynamic is None else dynamic.shape[1])
    ):
        rows.append(
            {
                "quantity": "dynamic_unfished",
                "year": initial.year + back,
                "unit": initial.units["biomass"],
                **percentiles(values),
                "biology_years": "each year's own",
            }
        )
    return pd.DataFrame(rows).astype({"year": "Int64"})


def status_table(
    initial: InitialState, points: dict[str, Point], dynamic: np.ndarray, limit: np.ndarray
) -> pd.DataFrame:
    """P(B < x Bref) and P(F > Fref) in the last year fished."""
    spawners, f, name = initial.history["spawners"][:, -1], initial.history["f"][:, -1], initial.stock_name
    references = {key: point.values for key, point in points.items()} | {"dynamic_unfished": dynamic[:, -1]}
    events = {f"{name} < limit": spawners < limit}
    for key, shares in STATUS_SHARES.items():
        events |= {f"{name} < {share:g} x {key}": spawners < share * references[key] for share in shares}
    events |= {f"F > {key}": f > point.values for key, point in points.items() if point.unit == PER_YEAR}
    chances = mean_with_error("probability", np.array(list(events.values())), initial.chains)
    return pd.DataFrame({"event": list(events), "year": initial.year - 1, **chances})
