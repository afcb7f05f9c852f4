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
from baranov.models.age_tables import catchability, on_all_ages, require_within, span_of, with_zeros
from baranov.models.catch_at_age.dynamics import sd_by_age
from baranov.models.catch_at_age.inputs import FisheryData, Series, StockData, SurveyData
from baranov.models.catch_at_age.schema import Fleet
from baranov.spec.priors import PriorSet
from baranov.spec.schema import Units


def observe_catch(fishery: FisheryData, stock: StockData, priors: PriorSet, dead: Tensor, units: Units) -> Tensor:
    """Fit the fish that a fishery kills. Returns the part of the catch's SD that does not come from a table."""
    name, spec, years = fishery.name, fishery.spec, stock.years
    if spec.multiplier_years:
        named = np.unique(spec.multiplier_years)
        require_within(f"fleets.{name}.multiplier_years:", named, years)
        dims = (labelled(f"{name}_multiplier_year", named),)
        multiplier = parameter(f"{name}_multiplier", priors.constant("catch_multiplier", spec.multiplier), dims=dims)
        dead = dead / pt.ones(len(years))[np.searchsorted(years, named)].set(multiplier)[:, None]
    sds = []
    for series in fishery.removals:
        counted = dead if series.counted is None else dead * series.counted
        in_weight = counted * series.weight * units.biomass_factor
        if spec.likelihood == "lognormal":
            _observe_total(series, spec.model_copy(update={"sd": spec.total_sd}), priors, in_weight.sum(1), in_weight)
            sds.append(_observe_at_age(series, spec, priors, counted / units.numbers_factor))
        else:
            sds.append(_observe_total(series, spec, priors, in_weight.sum(1), in_weight))
            _observe_composition(series, spec, priors, counted)
    return sds[0]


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


def observe_index(
    survey: SurveyData, stock: StockData, priors: PriorSet, present: dict[str, Tensor], selectivity: Tensor
) -> Tensor:
    """Fit a survey to the `numbers`, `biomass` or `spawners` present. Returns q by year: NaN if it only has shares."""
    spec, index, years = survey.spec, survey.index, stock.years
    columns = survey.ages - stock.ages[0]

    def at_own_ages(values: Tensor) -> Tensor:
        own = values[:, columns]
        return own[:, -1].set(values[:, columns[-1] :].sum(axis=1)) if spec.plus_group else own

    q = pt.full(len(years), np.nan)
    if spec.likelihood == "lognormal" or index.total.count():
        scale = Scale(survey.guessed_q, "the mean index / the stock that would give the mean catch at F = 0.3")
        q = catchability(index.name, priors.resolve("catchability", spec.catchability), survey.years, years, scale)
    age, measured = labelled(f"{survey.name}_index_age", survey.ages), at_own_ages(present[spec.measures])
    selected = selectivity * measured
    _observe_total(index, spec, priors, q * selected.sum(axis=1), on_all_ages(selected, survey.ages, stock.ages))
    if spec.likelihood == "lognormal":
        _observe_at_age(index, spec, priors, q[:, None] * selectivity * measured, age)
    _observe_composition(index, spec, priors, selectivity * at_own_ages(present[spec.composition_of]), age)
    return q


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


def _observe_total(series: Series, spec: Fleet, priors: PriorSet, median: Tensor, by_age: Tensor) -> Tensor | None:
    if not series.total.count():
        return None
    sd = _lognormal(f"{series.name}_total", spec, priors, series.total, series.column(series.total, "cv"), median)
    attach(pm.modelcontext(None)[f"{series.name}_total"], Observation(by_age=by_age))
    return sd


def _observe_at_age(series: Series, spec: Fleet, priors: PriorSet, median: Tensor, dim: str = "age") -> Tensor | None:
    if not series.has_ages:
        return None
    observed, cv = series.at_age.rename(age=dim), series.column(series.at_age, "cv").rename(age=dim)
    return _lognormal(f"{series.name}_at_age", spec, priors, observed, cv, median)


def _lognormal(
    name: str, spec: Fleet, priors: PriorSet, observed: xr.DataArray, cv: xr.DataArray, median: Tensor
) -> Tensor:
    """Returns the part of the SD that does not come from the table."""
    observed = with_zeros(observed, spec.zeros)
    if spec.sd in (None, 0) and (cv.notnull() | ~(observed > 0)).all():
        sd = pt.zeros(())
    elif observed.ndim == 2:
        ages = observed[observed.dims[1]].values
        sd = sd_by_age(f"{name}_sd", priors.constant("observation_sd", spec.sd), spec.sd_ages, ages)
    else:
        sd = parameter(f"{name}_sd", priors.constant("observation_sd", spec.sd), spread=True)
    variance = np.log1p(cv.fillna(0).values ** 2)
    observations.lognormal(name, observed, median, pt.sqrt(variance + sd**2) if variance.any() else sd)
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
