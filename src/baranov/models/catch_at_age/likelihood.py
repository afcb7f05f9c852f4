"""The densities of catches, dead releases, effort, indices and final numbers."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import observations
from baranov.blocks.arrays import Tensor
from baranov.blocks.metadata import Observation, attach
from baranov.blocks.observations.compositions import composition
from baranov.blocks.priors import Scale, parameter
from baranov.blocks.processes import labelled
from baranov.blocks.settings import SettingError
from baranov.models.age_tables import catchability, on_all_ages, require_within, span_of
from baranov.models.catch_at_age.inputs import FisheryData, Series, StockData, SurveyData
from baranov.models.catch_at_age.observation_error import observe_ages, observe_total
from baranov.models.catch_at_age.parameters import Parameters
from baranov.models.catch_at_age.parts import Misreporting
from baranov.models.catch_at_age.schema import Fleet
from baranov.models.catch_at_age.surveys import Sighting
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


def observe_catch(fishery: FisheryData, stock: StockData, parameters: Parameters, dead: Tensor, units: Units) -> Tensor:
    """Fit the fish that a fishery kills. Returns the part of the catch's SD that does not come from a table."""
    spec, priors = fishery.spec, parameters.priors
    if spec.multiplier_years or spec.multiplier_groups:
        dead = dead / _multipliers(fishery, stock, priors)
    sds = []
    for series in fishery.removals:
        counted = dead if series.counted is None else dead * series.counted
        in_weight = counted * series.weight * units.biomass_factor
        if spec.likelihood == "lognormal":
            of_totals = spec.model_copy(update={"sd": spec.total_sd})
            _observe_total(series, of_totals, parameters, in_weight.sum(1), in_weight)
            in_counts = counted / units.numbers_factor
            sds.append(observe_ages(series, spec, parameters, in_counts) if series.has_ages else None)
        else:
            sds.append(_observe_total(series, spec, parameters, in_weight.sum(1), in_weight))
            _observe_composition(series, spec, priors, counted)
    return sds[0]


def _multipliers(fishery: FisheryData, stock: StockData, priors: PriorSet) -> Tensor:
    """The true catch over the reported one, by year and age."""
    name, spec = fishery.name, fishery.spec
    if spec.multiplier_years:
        key, dim = (
            f"fleets.{name}.multiplier_years:",
            labelled(f"{name}_multiplier_year", np.unique(spec.multiplier_years)),
        )
        groups = [Misreporting(years=[year]) for year in sorted(set(spec.multiplier_years))]
    else:
        key, groups = f"fleets.{name}.multiplier_groups:", spec.multiplier_groups
        dim = labelled(f"{name}_multiplier_group", np.arange(1, len(groups) + 1))
    group_of_cell = np.full((len(stock.years), len(stock.ages)), -1)
    for number, group in enumerate(groups):
        require_within(key, group.years, stock.years)
        require_within(key, group.ages, stock.ages, "the ages ")
        cells = np.ix_(np.isin(stock.years, group.years), np.isin(stock.ages, group.ages or stock.ages))
        if (group_of_cell[cells] >= 0).any():
            raise SettingError(f"{key} group {number + 1} has a cell of an earlier group")
        group_of_cell[cells] = number
    values = parameter(f"{name}_multiplier", priors.constant("catch_multiplier", spec.multiplier), dims=(dim,))
    return pt.concatenate([values, [1.0]])[group_of_cell]


def observe_effort(fishery: FisheryData, stock: StockData, priors: PriorSet, f: Tensor, catch_sd: Tensor) -> Tensor:
    """Fit effort as F / q. Returns q by year, which is NaN if the fishery has no effort."""
    name, spec, effort = fishery.name, fishery.spec, fishery.effort
    if not effort.count():
        return pt.full(len(stock.years), np.nan, dtype="float64")
    scale = Scale(0.3 / float(effort.mean()), "0.3 / the mean effort")
    span = span_of(stock.years, effort.values > 0)
    q = catchability(name, priors.resolve("catchability", spec.catchability), span, stock.years, scale)
    if spec.effort_sd_ratio:
        if catch_sd is None:
            raise SettingError(f"fleets.{name}.effort_sd_ratio: none of its catch is fitted; give effort_sd")
        sd = spec.effort_sd_ratio * catch_sd.mean()
    else:
        sd = parameter(f"{name}_effort_sd", priors.constant("observation_sd", spec.effort_sd), spread=True)
    observations.lognormal(f"{name}_effort", effort, f / q, sd)
    return q


def observe_index(survey: SurveyData, stock: StockData, parameters: Parameters, expected: Sighting) -> None:
    spec, index, age = survey.spec, survey.index, labelled(f"{survey.name}_index_age", survey.ages)
    _observe_total(index, spec, parameters, expected.total, on_all_ages(expected.selected, survey.ages, stock.ages))
    if spec.likelihood == "lognormal" and index.has_ages:
        observe_ages(index, spec, parameters, expected.at_age, age)
    _observe_composition(index, spec, parameters.priors, expected.sampled, age)


def observe_final_numbers(draws: xr.DataArray, predicted: Tensor) -> None:
    """Another run's posterior as a multivariate lognormal term: each age given the younger ones."""
    model, logs = pm.modelcontext(None), np.log(draws.values)
    mean, root = logs.mean(axis=0), np.linalg.cholesky(np.cov(logs.T) + 1e-10 * np.eye(logs.shape[1]))
    sd = np.diag(root)
    model.add_coord("final_age", draws["final_age"].values)
    expected = mean + pt.dot(sd[:, None] * np.linalg.inv(root), pt.log(predicted) - mean)
    labels = {"final_age": draws["final_age"].values, "year": model.coords["year"][-1] + 1}
    observed = xr.DataArray(mean, labels, "final_age", attrs={"units": "log numbers", "role": "other"})
    observations.normal("final_numbers", observed, expected, sd)


def _observe_total(
    series: Series, spec: Fleet, parameters: Parameters, median: Tensor, by_age: Tensor
) -> Tensor | None:
    if not series.total.count():
        return None
    sd = observe_total(series, spec, parameters, median)
    attach(pm.modelcontext(None)[f"{series.name}_total"], Observation(by_age=by_age))
    return sd


def _observe_composition(series: Series, spec: Fleet, priors: PriorSet, expected: Tensor, dim: str = "age") -> None:
    if spec.likelihood == "lognormal" or not (series.at_age > 0).any():
        return
    name, observed, sizes = series.name, series.at_age.rename(age=dim), series.column(series.total, "sample_size")
    sizes = sizes if spec.sample_size is None else sizes.fillna(spec.sample_size)
    gaps = sizes["year"].values[sizes.isnull().values & (observed > 0).values.any(axis=1)]
    if gaps.size:
        raise SettingError(f"fleets.{name}.sample_size: the ages of {gaps[0]} have no sample size; give one here")
    if not (sizes > 0).any():
        return
    role = {"dirichlet-multinomial": "dirichlet_weight", "logistic-normal": "logistic_normal_sd"}.get(spec.likelihood)
    dispersion = parameter(f"{name}_{role}", priors.constant(role, spec.dispersion), spread=True) if role else 1.0
    composition(f"{name}_ages", observed, sizes.fillna(0).values, expected, spec.likelihood, dispersion)
