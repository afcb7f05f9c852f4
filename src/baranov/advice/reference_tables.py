"""Tables of reference points, equilibria and status."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.reference_points import PER_YEAR, Point, equilibrium, spawners_per_recruit, yield_per_recruit
from baranov.advice.statistics import mean_with_error, percentiles
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.initial_state import InitialState
from baranov.blocks.mortality import grow_older

STATUS_SHARES = {"bmsy": (0.5, 0.8, 1.0), "unfished": (0.2, 0.4), "dynamic_unfished": (0.2, 0.4)}


def dynamic_unfished(run: Draws, initial: InitialState) -> np.ndarray:
    """Spawners (draw, year) had there been no fishing since the first year, with the same recruits and luck."""
    stock = initial.stock
    if "dynamic_unfished" in run:
        return run.get("dynamic_unfished", "year")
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
    return (np.array(path) * weight * (stock.stock_weight[:, : stock.ages] > 0)).sum(axis=-1).T


def equilibrium_curves(initial: InitialState, points: dict[str, Point], bycatch_loss: float) -> pd.DataFrame:
    """Yield and spawners against F, in all and per recruit."""
    stock, weight = initial.reference_stock, initial.units["biomass"]
    top = min(3 * np.median(points["f01"].values), np.median(stock.f(0.9 * stock.max_intensity)))
    fs = np.linspace(0, max(top, min(1.5 * np.median(points["fmsy"].values), 2 * top)), 25)
    rows = []
    for f in fs:
        x = stock.intensity_for_f(np.full(initial.size, f), steps=16)[0]  # Fine enough to draw.
        catch, spawners = equilibrium(initial, x, bycatch_loss)
        if isinstance(stock, AgeStock):
            curves = {
                "yield_per_recruit": (yield_per_recruit(stock, x), points["yield_per_recruit_at_fmsy"].unit),
                "spawners_per_recruit": (spawners_per_recruit(stock, x), points["spawners_per_recruit_unfished"].unit),
                "equilibrium_yield": (catch, weight),
                "equilibrium_spawners": (spawners, initial.spawners_unit),
            }
        else:
            curves = {"equilibrium_yield": (catch, weight), "equilibrium_biomass": (spawners, weight)}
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
    return table.assign(spawners_unit=initial.spawners_unit, unit=initial.units["numbers"])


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
                "unit": initial.spawners_unit,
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
