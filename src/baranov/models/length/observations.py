"""The observed variables of the length model: catches, effort and indices, and samples of length, weight and age."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import composition, lognormal, parameter, quantity
from baranov.blocks.age_length_key import bin_shares, in_bins
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.growth import Lengths
from baranov.blocks.metadata import Labels, Observation, attach
from baranov.blocks.observations.compositions import draw_counts
from baranov.blocks.observations.independent import observe
from baranov.blocks.observations.robust import robust_composition, robust_lognormal
from baranov.blocks.observations.robust_observed import robust_observed
from baranov.blocks.processes import labelled
from baranov.models.length.incidents import Incidents
from baranov.models.length.results import by_age
from baranov.models.length.schema import Bins, LengthSpec
from baranov.spec.priors import PriorSet

AGES = "ages_at_length"
SAMPLES_SHOWN = 20
LEAST_SHARE = 1e-8  # Of an age among the fish of one length.
CUTOFF_WIDTH = 0.1  # In SDs. A sharp edge would cut the posterior into terraces, which NUTS cannot cross.


def totals(spec: LengthSpec, data: xr.Dataset, incidents: Incidents, seen: Tensor, *, f: Tensor, log_q: Tensor) -> None:
    """Each survey's index, and each fishery's catches or, if those are exact, its effort.

    `seen` (incident, class) is in the units of the catch or index.
    """
    for i, name in enumerate(data.attrs["fleets"]):
        fleet, own = spec.fleets[name], np.flatnonzero((incidents.fleet == i) & incidents.has_q)
        fishes = fleet.kind == "fishery"
        if not len(own):
            continue
        column = "index" if not fishes else "effort" if spec.catches == "exact" else "catch"
        catch_unit = spec.units.biomass if fleet.measures == "weight" else spec.units.counts
        observed = _labelled(data, column, own, f"{name}_time")
        observed.attrs = {"table": "incidents", "column": column, "units": catch_unit if column == "catch" else column}
        if column == "effort":  # Where the catch is missing, effort is already in the prior of F.
            expected = f[own] * pt.exp(-log_q[own])
            robust_lognormal(f"{name}_effort", observed.where(incidents.exact[own]), expected, incidents.sd[own])
        else:
            sd = fleet.catch_sd if fishes else incidents.sd[own]
            variable = lognormal(f"{name}_{column}", observed, seen[own].sum(axis=1), sd)
            attach(variable, Observation(by_age=by_age(spec, seen[own], incidents.season[own])))
        if fishes:
            deviation = pt.log(f[own]) - log_q[own] - np.log(incidents.effort[own])
            quantity(f"{name}_effort_deviation", deviation, (str(observed.dims[0]),), units="log scale")


def samples(
    spec: LengthSpec, data: xr.Dataset, priors: PriorSet, incidents: Incidents, selected: Tensor, length: Lengths
) -> None:
    """`selected` (incident, class) is in proportion to the fish that a sample is drawn from."""
    shares = selected / selected.sum(axis=1, keepdims=True)
    _lengths(spec, data, priors, incidents, shares, length)
    if spec.weight_bins and (data["weight_sample_size"] > 0).any():
        _weights(spec, spec.weight_bins, data, priors, shares, length)
    if "aged" in data:
        _ages(spec, data, shares, length)


def _lengths(
    spec: LengthSpec, data: xr.Dataset, priors: PriorSet, incidents: Incidents, shares: Tensor, length: Lengths
) -> None:
    rows = np.flatnonzero(data["sample_size"].values > 0)
    counts = _labelled(data, "lengths", rows, "length_sample", by_time=False).assign_attrs(table="lengths")
    bins = spec.bins.first, spec.bins.width, spec.bins.count, spec.bins.widened
    mean, sd = length.take(rows)
    mixture = shares[rows], mean, sd
    sizes = data["sample_size"].values[rows]
    variable = _sizes(spec, priors, counts, sizes, in_bins(shares[rows], mean, sd, *bins), "dirichlet_weight")

    share, mean, sd = (part.reshape((-1, 1)) for part in mixture)
    by_class = in_bins(share, mean, sd, *bins).reshape((len(rows), -1, spec.bins.count))
    parts = by_age(spec, by_class.transpose(0, 2, 1), incidents.season[rows])  # (sample, length, age)
    attach(variable, Observation(by_age=parts, mixture=mixture))
    shown = np.unique(np.linspace(0, len(rows) - 1, SAMPLES_SHOWN).astype(int))
    dims = (labelled("shown_sample", counts["length_sample"].values[shown]), "age", "length")
    share, mean, sd = (part[shown].reshape((-1, 1)) for part in mixture)
    drawn = in_bins(share, mean, sd, *bins).reshape((len(shown), -1, spec.bins.count)).transpose(0, 2, 1)
    drawn = by_age(spec, drawn, incidents.season[rows[shown]]).transpose(0, 2, 1)
    components = pm.Deterministic("lengths_components", drawn / drawn.sum(axis=(1, 2), keepdims=True), dims=dims)
    attach(components, Labels({"rows": shown}))


def _weights(spec: LengthSpec, bins: Bins, data: xr.Dataset, priors: PriorSet, shares: Tensor, length: Lengths) -> None:
    """A fish's weight is that of its length, so each bin of weight is one of length."""
    rows = np.flatnonzero(data["weight_sample_size"].values > 0)
    pm.modelcontext(None).add_coord("weight", bins.middles)
    counts = _labelled(data, "weights", rows, "weight_sample", by_time=False).assign_attrs(table="weights")
    edges = ((bins.first + bins.width * np.arange(bins.count + 1)) / spec.weight.a) ** (1 / spec.weight.b)

    # Samples of one time of year have one key, unless the strength of a cohort shifts its lengths.
    when = data["time"] + (data["model_year"] if spec.growth.density_dependence != 0 else 0)
    _, firsts, same = np.unique(when.values[rows], return_index=True, return_inverse=True)
    keys = bin_shares(*length.take(rows[firsts]), edges[:-1], edges[1:])  # (time, class, bin)
    expected = pt.zeros((len(rows), bins.count))
    for i in range(len(firsts)):
        expected = expected[np.flatnonzero(same == i)].set(shares[rows[same == i]] @ keys[i])
    _sizes(spec, priors, counts, data["weight_sample_size"].values[rows], expected, "weights_dirichlet_weight")


def _sizes(
    spec: LengthSpec, priors: PriorSet, counts: xr.DataArray, sizes: Array, expected: Tensor, weight_name: str
) -> Tensor:
    name, sizes = counts.attrs["table"], np.minimum(sizes, spec.max_sample_size)
    if spec.likelihood == "robust":
        return robust_composition(name, counts, sizes, expected)
    if spec.likelihood == "robust-observed":
        return robust_observed(name, counts, sizes, expected, spec.pooled_tails)
    dirichlet = spec.likelihood == "dirichlet-multinomial"
    weight = parameter(weight_name, priors.constant("dirichlet_weight")) if dirichlet else 1.0
    return composition(name, counts, sizes, expected + 1e-9, spec.likelihood, weight)


def _ages(spec: LengthSpec, data: xr.Dataset, shares: Tensor, length: Lengths) -> None:
    """The ages of the fish of one length are a multinomial sample."""
    rows, at = data["aged_incident"].values, data["aged_length"].values
    keys = _labelled(data, "time", rows, None, by_time=False)
    titles = np.array([f"{title}, length {x:g}" for title, x in zip(keys["incident"].values, at, strict=True)])
    dims = labelled("aged_sample", titles), labelled("age_class", 1 + np.arange(spec.age_classes))
    coords = {key: (dims[0], keys[key].values) for key in ("year", "month", "fleet", "model_year")}
    coords |= {"length": (dims[0], at), dims[0]: (dims[0], titles), dims[1]: (dims[1], 1 + np.arange(spec.age_classes))}
    counts = xr.DataArray(data["aged"].values, coords, dims, attrs={"table": "ages"})

    mean, sd = length.take(rows)
    variance = sd**2 + spec.bins.widened * spec.bins.width**2 / 12
    of_length = shares[rows] * pt.exp(-0.5 * (at[:, None] - mean) ** 2 / variance) / pt.sqrt(variance) + 1e-100
    if spec.ageing_cutoff:
        variable = _with_cutoff(counts, of_length, (abs(at[:, None] - mean) / sd - spec.ageing_cutoff) / CUTOFF_WIDTH)
    else:
        expected = of_length / of_length.sum(axis=1, keepdims=True) + LEAST_SHARE
        variable = composition(AGES, counts, counts.values.sum(axis=1), expected, "multinomial")
    attach(variable, Observation(mixture=(shares[rows], mean, sd)))


def _with_cutoff(counts: xr.DataArray, of_length: Tensor, excess: Tensor) -> Tensor:
    """An age has the least share beyond the cut-off, even if no other is left. So the shares need not sum to 1."""
    within = pt.sigmoid(-excess)
    kept = of_length * within + 1e-200
    log_share = within * pt.log(kept / kept.sum(axis=1, keepdims=True) + LEAST_SHARE) + (1 - within) * np.log(
        LEAST_SHARE
    )
    sizes = counts.values.sum(axis=1)

    def draw(rng: np.random.Generator, p: Array, n: Array) -> Array:
        drawn = draw_counts(rng, p, sizes)
        return drawn / drawn.sum(axis=1, keepdims=True)

    shares = (counts / sizes[:, None]).assign_attrs(counts.attrs, units="proportion", composition="multinomial")
    variable = observe(
        AGES,
        shares,
        shares.notnull(),
        [pt.exp(log_share), sizes[:, None]],
        lambda value, p, n: n * value * pt.log(p),
        draw,
        lambda value, p, n: (value - p) / pt.sqrt(p * (1 - p + 2 * LEAST_SHARE) / n),
    )
    return attach(variable, Observation(sizes=sizes, quasi=True))


def _labelled(data: xr.Dataset, column: str, rows: Array, dim: str | None, by_time: bool = True) -> xr.DataArray:
    """Some incidents' values, with the keys of their rows in the table. With a `dim`, the model gains it."""
    part = data.isel(incident=rows)
    keys = {"year": part["calendar_year"], "month": part["month"], "fleet": part["fleet_name"]}
    when = zip(*(key.values for key in keys.values()), strict=True)
    titles = [f"{fleet}, {year}, month {month:g}" for year, month, fleet in when]
    labels = (part["model_year"] + part["time"]).values if by_time else titles
    values = part[column].assign_coords(keys | {"model_year": part["model_year"]}).assign_coords(incident=labels)
    return values.rename(incident=labelled(dim, labels)) if dim else values
