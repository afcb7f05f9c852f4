"""The results of an integrated model. With one sex they have no axis of sexes."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Tensor
from baranov.blocks.parameters.by_year import ByYear, combine, stacked
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import known, quantity
from baranov.blocks.stock import fishing_pattern
from baranov.blocks.stock_recruit import StockRecruit
from baranov.models.integrated.biology import Biology
from baranov.models.integrated.dynamics import Stock
from baranov.models.integrated.gear import Fate, Gear, per_fish
from baranov.models.integrated.recruitment import Cohorts

YEAR = ("year",)
ROUNDING = 1e-10
DEPLETIONS = np.r_[0.001, 0.025:0.19:0.025, 0.2:1:0.1, 1:3.1:0.25].round(3)  # Where the stock-recruit curve is given.


def by_sex(biology: Biology, name: str, values: Tensor, dims: tuple[str, ...], units: str, **attrs: Any) -> None:
    """Report values that have `sex` among their dimensions."""
    if len(biology.spec.sexes) == 1 and "sex" in dims:
        values, dims = values[(slice(None),) * dims.index("sex") + (0,)], tuple(dim for dim in dims if dim != "sex")
    quantity(name, values, dims, units=units, **attrs)


def report_stock(biology: Biology, stock: Stock, cohorts: Cohorts) -> None:
    spec, units, youngest = biology.spec, biology.spec.units, biology.spec.biomass_from_age
    spawning_unit = spec.spawning.unit or units.biomass
    biomass = (stock.numbers * biology.stock_weight[:])[..., youngest:].sum(axis=(1, 2))
    quantity("biomass", biomass, YEAR, units=units.biomass, first_age=youngest)
    quantity("spawning_biomass", stock.spawners, YEAR, units=spawning_unit)
    quantity("unfished_spawning_biomass", stock.unfished, units=spawning_unit)
    quantity("depletion", stock.spawners / stock.unfished, YEAR, units="proportion")
    quantity("recruitment", stock.numbers[:, :, 0].sum(axis=1), YEAR, units=units.numbers, first_age=0)
    dynamics = "continuous" if spec.fishing.timing == "continuous" else "availability"
    by_sex(biology, "numbers", stock.numbers, ("year", "sex", "age"), units.numbers, dynamics=dynamics, plus_group=1)
    _where_it_changes(biology, "natural_mortality", biology.natural_mortality, ("sex", "age"), "per year")
    _report_recruitment(biology, stock, cohorts)
    _report_sizes(biology)


def _report_recruitment(biology: Biology, stock: Stock, cohorts: Cohorts) -> None:
    """The curve is that of the first year."""
    spec, older = biology.spec, biology.spec.plus_group
    quantity("log_recruitment_anomaly", cohorts.log_anomaly[older:], YEAR, units="log scale")
    eras = (spec.recruitment.early, spec.recruitment.main)
    early = np.flatnonzero(cohorts.born[:older] >= min((era.years[0] for era in eras if era), default=np.inf))
    if len(early):
        dims = (labelled("cohort_year", cohorts.born[early]),)
        quantity("log_initial_anomaly", cohorts.log_anomaly[early], dims, units="log scale")
    curve = StockRecruit(stock.curve.curve, *(values[0] for values in stock.curve[1:]))  # type: ignore[index]
    recruits = curve.recruits(DEPLETIONS * curve.unfished) * np.ones(len(DEPLETIONS))
    dims = (labelled("curve_depletion", DEPLETIONS),)
    quantity("recruitment_curve", recruits, dims, units=spec.units.numbers, curve=curve.curve)


def _report_sizes(biology: Biology) -> None:
    """On 1 January. Those that a table gives are stored once, and not with every draw."""
    spec, units, data = biology.spec, biology.spec.units, biology.data
    if biology.sizes:
        mean = biology.sizes.lengths(0.0)
        for name, path in (("length_at_age", mean), ("length_at_age_sd", biology.sizes.sds(mean, 0.0))):
            _where_it_changes(biology, name, path, ("sex", "age"), spec.length_unit)
    if "stock_weights" in data:
        given = data["stock_weights"].transpose("year", "sex", "age")
        given = given if len(spec.sexes) == 2 else given.isel(sex=0)
        known("weight_at_age", given.values, tuple(map(str, given.dims)), units=units.weight)
    else:
        weight = combine(lambda weight: weight / units.biomass_factor, biology.stock_weight)
        _where_it_changes(biology, "weight_at_age", weight, ("sex", "age"), units.weight)
    per_fish = f"{spec.spawning.unit or units.biomass} per {units.numbers}"
    if "spawning_output" in data and not spec.spawning.females_only:
        output = data["spawning_output"].transpose("year", "age").values * units.biomass_factor
        known("spawning_output_at_age", output, ("year", "age"), units=per_fish)
    else:
        _where_it_changes(biology, "spawning_output_at_age", biology.spawning_output, ("age",), per_fish)


def report_fishing(biology: Biology, stock: Stock, fisheries: list[Gear]) -> None:
    """The last year has numbers, but no catch. Only `fleet_all_discards` counts fish that survive."""
    spec, unit, (low, high) = biology.spec, biology.spec.units.biomass, biology.spec.f_ages
    fished = np.where(biology.data["year"] <= spec.years[1], 1.0, np.nan)

    def by_fleet(fate: Fate) -> Tensor:
        taken = stacked([per_fish(gear, biology, fate, "weight") for gear in fisheries])[:]
        return (stock.f * (taken * stock.exposed[:, None]).sum(axis=(2, 3))).T * fished

    f = stock.total - biology.natural_mortality[:]
    weight = stock.numbers * biology.stock_weight[:]
    exploitable = (weight.flatten(2) * fishing_pattern(f.flatten(2))).sum(axis=1)
    dead, mean_f = by_fleet("dead"), f[..., low : high + 1].mean(axis=(1, 2))
    quantity("catch", dead.sum(axis=0), YEAR, units=unit)
    quantity("exploitable_biomass", exploitable, YEAR, units=unit, fleet="")
    quantity("harvest_rate", dead.sum(axis=0) / exploitable, YEAR, units="proportion")
    quantity("fishing_mortality", mean_f * fished, YEAR, units="per year", first_age=low, last_age=high)
    by_sex(biology, "fishing_mortality_at_age", f * fished[:, None, None], ("year", "sex", "age"), "per year")
    dims = labelled("fishing_fleet", [gear.name for gear in fisheries]), "year"
    quantity("fleet_catch", dead, dims, units=unit)
    rate = "per year" if spec.fishing.timing == "continuous" else "proportion"
    quantity("fleet_fishing_mortality", stock.f.T * fished, dims, units=rate)
    if any(gear.shares for gear in fisheries):
        landed, discarding = by_fleet("landed"), np.array([[float(bool(gear.shares))] for gear in fisheries])
        quantity(
            "discards",
            pt.where(dead - landed > ROUNDING * dead, dead - landed, 0.0).sum(axis=0) * fished,
            YEAR,
            units=unit,
        )
        quantity("fleet_landings", landed, dims, units=unit)
        quantity("fleet_all_discards", discarding * by_fleet("discarded"), dims, units=unit)


def report_fleets(biology: Biology, gears: dict[str, Gear], catchability: dict[str, Tensor]) -> None:
    """`selectivity` is by age, and includes that by length."""
    at_age = stacked([per_fish(gear, biology, "all", "numbers") for gear in gears.values()])
    _where_it_changes(biology, "selectivity", at_age, ("fleet", "sex", "age"), "relative")
    for name, gear in gears.items():
        if curve := gear.curves.get("length"):
            _where_it_changes(biology, f"{name}_length_selectivity", curve, ("sex", "length"), "relative", fleet=name)
        for by, (landed, _) in gear.shares.items():
            _where_it_changes(biology, f"{name}_retention", landed, ("sex", by), "proportion", fleet=name)
    if catchability:
        dims = labelled("index_fleet", list(catchability)), "year"
        quantity("catchability", pt.stack(list(catchability.values())), dims, units="per unit of abundance")


def _where_it_changes(
    biology: Biology, name: str, path: ByYear, dims: tuple[str, ...], units: str, **attrs: Any
) -> None:
    """Along `year` if it changes in most years, or else along the years in which it does, if any."""
    years = biology.data["year"].values
    places = np.arange(len(years)) if len(path.changes) > len(years) / 2 else path.changes
    if not path.varies:
        by_sex(biology, name, path[0], dims, units, **attrs)
    elif dims[0] == "fleet":
        own = (dims[0], labelled(f"{name}_year", years[places]), *dims[1:])
        by_sex(biology, name, path[places].swapaxes(0, 1), own, units, **attrs)
    else:
        by_sex(biology, name, path[places], (labelled(f"{name}_year", years[places]), *dims), units, **attrs)
