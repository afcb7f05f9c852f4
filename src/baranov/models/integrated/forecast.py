"""What advice needs of an integrated model: the means that go forward, and the curve in the form that advice takes.

Every year's arrays by fleet, sex and age would be too large to keep for each draw, so the means are taken here.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Tensor
from baranov.blocks.mortality import cohorts
from baranov.blocks.parameters.by_year import ByYear, combine
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import quantity
from baranov.blocks.settings import SettingError
from baranov.errors import suggest
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.forecast_schema import Averages, Forecast, Years
from baranov.models.integrated.gear import Gear, per_fish
from baranov.models.integrated.results import by_sex

RECENT_YEARS, TINY = 3, 1e-100


@dataclass(frozen=True)
class Span:
    """The years of each mean, and any shares of F that are given."""

    biology: Years
    selectivity: Years
    shares: Years
    f_shares: dict[str, float]

    def describe(self) -> str:
        biology, selectivity, shares = (
            "-".join(map(str, dict.fromkeys(x))) for x in (self.biology, self.selectivity, self.shares)
        )
        shares = "as in the assessment file" if self.f_shares else f"of {shares}"
        return f"biology of {biology}, selectivity of {selectivity} and the fleets' shares of F {shares}"


def report_forecast(biology: Biology, stock: Stock, fisheries: list[Gear], recruitment_sd: Tensor) -> None:
    spec, units = biology.spec, biology.spec.units
    spans, names = _spans(biology, [gear.name for gear in fisheries]), [gear.name for gear in fisheries]
    means = [_means(biology, stock, fisheries, span) for span in spans.values()]
    first, each = labelled("span", list(spans)), f"{units.biomass} per {units.numbers}"
    by_fleet = {"fishing": "relative", "landed_weight": each}
    if any(gear.shares for gear in fisheries):
        by_fleet |= {"discard_share": "proportion", "discard_weight": each}
    of_fish = {"natural_mortality": "per year", "stock_weight": each}
    of_fish["spawning_output"] = f"{spec.spawning.unit or units.biomass} per {units.numbers}"
    for key, unit in (by_fleet | of_fish).items():
        dims = (first, labelled("fishing_fleet", names)) if key in by_fleet else (first,)
        by_sex(biology, f"forecast_{key}", pt.stack([own[key] for own in means]), (*dims, "sex", "age"), unit)
    if len(spec.sexes) == 2:
        quantity("recruit_share", biology.sex_shares, ("sex",), units="proportion")

    uses = {"forecast": "Projections", "benchmarks": "Reference points"}
    notes = [f"{uses[name]} take the {span.describe()}." for name, span in spans.items()]
    notes += [f"Caution: {text}" for text in (spec.forecast.cautions if spec.forecast else ())]
    if biology.sizes and biology.sizes.varies and not (spec.forecast and spec.forecast.biology_years):
        notes.append(f"Caution: growth changes in time, but every later year keeps the sizes of {spec.years[1] + 1}.")
    about: dict[str, Any] = {
        "notes": "\n".join(notes),
        "basis": "{}-{}".format(*list(spans.values())[-1].biology),
        "policy": spec.forecast.model_dump_json(exclude={"benchmarks", "cautions", *Averages.model_fields})
        if spec.forecast
        else "",
    }
    recent = stock.f[_places(biology, spans["forecast"].shares)].sum(axis=1).mean()
    quantity("forecast_recent_f", recent, units="sum over fleets", **about)
    _report_curve(biology, stock, recruitment_sd)
    _report_without_fishing(biology, stock)


def _spans(biology: Biology, fisheries: list[str]) -> dict[str, Span]:
    """That of the forecast, and that of the benchmarks if it differs."""
    (first, last), given = biology.spec.years, biology.spec.forecast or Forecast()
    fished = biology.data["year"].values[biology.data["catch"].values.any(axis=1)]
    end = int(fished[-1]) if fished.size else last
    recent = max(first, end - RECENT_YEARS + 1), end

    def span(own: Averages, usual: Span, place: str) -> Span:
        for key in ("biology_years", "selectivity_years", "share_years"):
            years, latest = getattr(own, key), last + (key != "share_years")
            if years and not first <= years[0] <= years[1] <= latest:
                raise SettingError(f"{place}.{key}: must lie in order within {first} to {latest}")
        _require_fisheries(f"{place}.f_shares", own.f_shares, fisheries)
        f_shares = own.f_shares or ({} if own.share_years else usual.f_shares)
        return Span(
            own.biology_years or usual.biology,
            own.selectivity_years or usual.selectivity,
            own.share_years or usual.shares,
            f_shares,
        )

    for year, catches in given.catch.items():
        _require_fisheries(f"forecast.catch.{year}", catches, fisheries)
        if year <= last or set(catches) != set(fisheries):
            raise SettingError(
                f"forecast.catch.{year}: must come after {last}, with a catch, if only 0, for every fishery"
            )
    forecast = span(given, Span((last + 1, last + 1), recent, recent, {}), "forecast")
    benchmarks = span(given.benchmarks or Averages(), forecast, "forecast.benchmarks")
    return {"forecast": forecast} | ({} if benchmarks == forecast else {"benchmarks": benchmarks})


def _require_fisheries(place: str, given: dict[str, float], fisheries: list[str]) -> None:
    for name in given:
        if name not in fisheries:
            raise SettingError(f"{place}: no fishery '{name}'; {suggest(name, fisheries)}")


def _places(biology: Biology, years: Years) -> slice:
    return slice(years[0] - biology.spec.years[0], years[1] - biology.spec.years[0] + 1)


def _mean(biology: Biology, path: ByYear, years: Years) -> Tensor:
    """Each period is weighed by its years, so one that lasts throughout is worked out once."""
    periods, counts = np.unique(path.period[_places(biology, years)], return_counts=True)
    weights = (counts / counts.sum()).reshape(-1, *[1] * (path.values.ndim - 1))
    return (path.values[periods] * weights).sum(axis=0)


def _mean_gear(biology: Biology, gear: Gear, years: Years) -> Gear:
    """A fleet that keeps its mean selectivity. The shares landed and dead are weighted by it."""
    curves = {by: biology.p.constant(_mean(biology, curve, years)) for by, curve in gear.curves.items()}

    def share(by: str, own: ByYear) -> ByYear:
        if by not in gear.curves:
            return biology.p.constant(_mean(biology, own, years))
        both = combine(lambda curve, own: curve * own, gear.curves[by], own)
        return biology.p.constant(_mean(biology, both, years) / pt.maximum(curves[by][0], TINY))

    return Gear(
        gear.name, curves, {by: (share(by, landed), share(by, dead)) for by, (landed, dead) in gear.shares.items()}
    )


def _means(biology: Biology, stock: Stock, fisheries: list[Gear], span: Span) -> dict[str, Tensor]:
    """By (fishery,) sex and age. Weights of the catch are for each fish that dies."""
    gears = [_mean_gear(biology, gear, span.selectivity) for gear in fisheries]
    taken = {
        (fate, unit): pt.stack([_mean(biology, per_fish(gear, biology, fate, unit), span.biology) for gear in gears])
        for fate in ("dead", "landed")
        for unit in ("numbers", "weight")
    }
    f = stock.f[_places(biology, span.shares)].sum(axis=0)
    if span.f_shares:
        f = pt.as_tensor(np.array([span.f_shares.get(gear.name, 0.0) for gear in fisheries], float))
    dead, output = pt.maximum(taken["dead", "numbers"], TINY), _mean(biology, biology.spawning_output, span.biology)
    return {
        "fishing": (f / pt.maximum(f.sum(), TINY))[:, None, None] * taken["dead", "numbers"],
        "landed_weight": taken["landed", "weight"] / dead,
        "discard_share": _rest(taken["dead", "numbers"], taken["landed", "numbers"]) / dead,
        "discard_weight": _rest(taken["dead", "weight"], taken["landed", "weight"]) / dead,
        "natural_mortality": _mean(biology, biology.natural_mortality, span.biology),
        "stock_weight": _mean(biology, biology.stock_weight, span.biology),
        "spawning_output": np.eye(len(biology.spec.sexes))[:, :1] * output,
    }


def _rest(dead: Tensor, landed: Tensor) -> Tensor:
    """The dead that are not landed. What is left of rounding is 0, since it would not mix as a quantity must."""
    return pt.where(dead - landed > 1e-10 * dead, dead - landed, 0.0)


def _report_curve(biology: Biology, stock: Stock, sd: Tensor) -> None:
    """The last year's curve as a median: R = S exp(a - (b S)^power), S exp(a) / (1 + b S), or exp(a) / b."""
    form, (r0, unfished, h, shape) = stock.curve.curve, (values[-1] for values in stock.curve[1:])  # type: ignore[index]
    replacement = pt.log(r0 / unfished)
    if form == "beverton-holt":
        rest = pt.maximum(1 - h, 1e-9)
        a, b = replacement + pt.log(4 * h / rest), (5 * h - 1) / rest
    elif form == "ricker":
        a, b = replacement + h, h
    elif form == "survival":
        a, b = replacement * (1 - h), (-replacement * h) ** (1 / shape)
        quantity("stock_recruit_power", shape, units="exponent")
    else:  # A hockey stick that bends at next to no spawners.
        a, b = replacement + np.log(1e12), 1e12
    regime = biology.p.with_equilibrium("recruitment_regime")[-1]
    quantity("stock_recruit_a", a + regime - sd**2 / 2, units="log recruits per spawner", curve=form)
    quantity("stock_recruit_b", b / unfished, units=f"per {biology.spec.spawning.unit or biology.spec.units.biomass}")
    quantity("recruitment_sd", sd, units="log scale")


def _report_without_fishing(biology: Biology, stock: Stock) -> None:
    """The spawners had there been no fishing since the first year, with the same recruits."""
    females, survival = stock.numbers[:, 0], pt.exp(-biology.natural_mortality[:-1][:, 0])
    spared = (cohorts(females[0], females[1:, 0], survival) * biology.spawning_output[:])[:, 1:].sum(axis=1)
    quantity("dynamic_unfished", spared, ("year",), units=biology.spec.spawning.unit or biology.spec.units.biomass)
