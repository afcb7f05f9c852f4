"""Where every projection starts: the stock, its state and its past, read from a posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from baranov.advice.covariate import Covariate
from baranov.advice.curves import MIN_PAIRS, fit_curve, fit_regimes
from baranov.advice.recruitment import History, Recruitment, StockRecruit
from baranov.advice.statistics import in_words
from baranov.advice.stocks import AgeStock, BiomassStock, Stock
from baranov.blocks.production import peak_share
from baranov.errors import InputError, suggest

RECRUITMENT = ("ricker", "beverton-holt", "regimes", "resample", "sequence")
DEFAULT_DRAWS = 4000
BIOLOGY_YEARS = 3
VAGUE_SD = 0.8  # Of a log year class: a 95% interval of a factor of 5 either way.
RUNAWAY = 5.0


@dataclass(frozen=True)
class Outset:
    """The draws at the start of `year`, the first year to be projected.

    Recruits come `lag` years after their parents. The model of recruitment supplies the youngest
    `missing` ages of `state`, which until then hold survival from recruitment. `history` has the past
    spawners, biomass, F and catch (draw, year). `limit` is the default limit on spawners.
    """

    stock: Stock
    state: np.ndarray
    year: int
    recruitment: Recruitment | None
    lag: int
    missing: int
    history: dict[str, np.ndarray]
    limit: tuple[np.ndarray, str]
    units: dict[str, str]
    notes: list[str]
    basis: str = "as stated"
    chains: int = 1
    warning: str = ""

    @property
    def size(self) -> int:
        return len(self.state)

    @property
    def stock_name(self) -> str:
        """The quantity by which the stock is judged."""
        return "spawning_biomass" if isinstance(self.stock, AgeStock) else "biomass"

    def limit_in_force(self, given: float | None) -> tuple[np.ndarray, str]:
        """The limit for each draw, and a sentence that says what it is."""
        values, meaning = self.limit if given is None else (np.full(self.size, float(given)), "as given")
        what = self.stock_name.replace("_", " ")
        return values, f"Limit: {what} of {in_words(np.median(values), 5)} {self.units['biomass']} ({meaning})."


class Draws:
    """A run's variables, with chain and draw pooled along the first axis."""

    def __init__(self, trace: xr.DataTree, wanted: int | None = None) -> None:
        posterior = trace["posterior"].dataset
        self._known = trace["constant_data"].dataset if "constant_data" in trace.children else xr.Dataset()
        if "numbers" in posterior and posterior["fishing_mortality"][0, 0, -1].isnull():  # A year beyond the catches.
            posterior, self._known = (part.isel(year=slice(-1)) for part in (posterior, self._known))
        self.posterior, self.attrs = posterior, trace.attrs
        chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
        wanted = wanted or int(np.clip(chains * draws, 1000, DEFAULT_DRAWS))
        self.rows = np.arange(wanted) * (chains * draws) // wanted
        self.chains = chains if wanted % chains == 0 else 1

    def __contains__(self, name: str) -> bool:
        return name in self.posterior or name in self._known

    def get(self, name: str, *dims: str, **labels: Any) -> np.ndarray:
        """A variable as (draw, *dims), repeated along whichever of these it lacks."""
        if name not in self:
            raise InputError(f"advice needs the quantity '{name}', which this run does not have")
        values = (self.posterior if name in self.posterior else self._known)[name].sel(labels)
        values = values.expand_dims([dim for dim in ("chain", "draw", *dims) if dim not in values.dims])
        pooled = values.transpose("chain", "draw", *dims).values.reshape(-1, *(values.sizes[dim] for dim in dims))
        pooled = pooled[self.rows] if name in self.posterior else pooled
        return np.broadcast_to(pooled, (len(self.rows), *(self.posterior.sizes[dim] for dim in dims)))

    def optional(self, name: str, default: float) -> np.ndarray:
        return self.get(name) if name in self else np.full(len(self.rows), default)


def read_outset(trace: xr.DataTree, *choices: Any, draws: int | None = None, **named: Any) -> Outset:
    """`outset_of` so many of a trace's draws."""
    return outset_of(Draws(trace, draws), *choices, **named)


def outset_of(
    run: Draws,
    recruitment: str | Covariate | None,
    fallback: str,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
) -> Outset:
    """The outset of a run. Recruitment is as named, or else the assessment's own curve, or else `fallback`."""
    if isinstance(recruitment, str) and recruitment not in RECRUITMENT:
        raise InputError(f"recruitment '{recruitment}' is unknown; {suggest(recruitment, RECRUITMENT)}")
    notes = []
    if run.attrs.get("method", "nuts") != "nuts":
        lacks = "no uncertainty about the stock" if run.posterior.sizes["draw"] == 1 else "only approximate uncertainty"
        notes.append(f"The run was fitted by {run.attrs['method']}: these risks carry {lacks}.")
    common: dict[str, Any] = {"chains": run.chains, "warning": run.attrs.get("warning", "")}
    if "numbers" not in run:
        if isinstance(recruitment, Covariate):
            raise InputError("a covariate acts on recruits, and a production model has none")
        return _biomass_outset(run, notes, common)

    years, ages = run.posterior["year"].values, run.posterior["age"].values
    first, last = biology_years or (max(years[0], years[-1] - BIOLOGY_YEARS + 1), years[-1])
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"biology years must lie in order within {years[0]} to {years[-1]}, not {first} to {last}")
    stock = age_stock(run, slice(first - years[0], last - years[0] + 1), f_ages)
    numbers, spawners = run.get("numbers", "year", "age"), run.get("spawning_biomass", "year")
    total = (
        run.get("fishing_mortality_at_age", "year", "age")[:, -1] + run.get("natural_mortality", "year", "age")[:, -1]
    )
    state = stock.renew(numbers[:, -1] * np.exp(-total))

    recruits, lag = numbers[..., 0], int(ages[0])
    unseen = _unseen(recruits, min(len(ages) - 2, len(years) - lag - MIN_PAIRS))
    state[:, 0] = 1.0
    state[:, 1 : unseen + 1] /= recruits[:, : -unseen - 1 : -1]
    model = _recruitment(run, recruitment, fallback, spawners, recruits[:, : len(years) - unseen], years, lag)
    notes.append(f"Recruits at age {lag}: {model.description}")
    if unseen:
        span = f"{years[-unseen]}-{years[-1]}" if unseen > 1 else f"{years[-1]}"
        notes.append(f"The data barely see the recruits of {span}; that model supplies them too.")
    notes.append(f"Weights, maturity, natural mortality and selectivity are the means of {first}-{last}.")
    history = {
        "spawners": spawners,
        "f": np.einsum("dya,da->dy", run.get("fishing_mortality_at_age", "year", "age"), stock.f_ages),
        "catch": run.get("catch", "year"),
        "recruits": recruits,
    }
    limit = spawners.min(axis=1), f"the median; each draw's own lowest in {years[0]}-{years[-1]}"
    units = {name: run.posterior[name].attrs["units"] for name in ("biomass", "numbers")}
    return Outset(
        stock,
        state,
        int(years[-1]) + 1,
        model,
        lag,
        unseen + 1,
        history,
        limit,
        units,
        notes,
        f"{first}-{last}",
        **common,
    )


def age_stock(run: Draws, years: slice, f_ages: tuple[int, int] | None = None) -> AgeStock:
    """The stock with the mean biology and selectivity of some years, given by position."""
    posterior, ages = run.posterior, run.posterior["age"].values
    dynamics, quoted = posterior["numbers"].attrs["dynamics"], posterior["fishing_mortality"].attrs
    low, high = f_ages or (quoted["first_age"], quoted["last_age"])
    if not ages[0] <= low <= high <= ages[-1]:
        raise InputError(f"the ages of F must lie in order within {ages[0]} to {ages[-1]}, not {low} to {high}")

    def mean(name: str, **labels: Any) -> np.ndarray:
        return run.get(name, "year", "age", **labels)[:, years].mean(axis=1)

    if fleet := posterior["exploitable_biomass"].attrs.get("fleet"):
        selectivity = mean("selectivity", fleet=fleet)
    else:
        fishing = run.get("fishing_mortality_at_age", "year", "age")[:, years]
        selectivity = (-np.expm1(-fishing) if dynamics == "availability" else fishing).mean(axis=1)
        if not selectivity.any(axis=1).all():
            raise InputError("there was no fishing in the biology years, so they give no selectivity; choose others")
        selectivity = selectivity / selectivity.max(axis=1, keepdims=True)
    seasons, catch_weight = np.ones(1), mean("catch_weight")[..., None]
    if "seasonal_share" in run:
        seasons, catch_weight = (run.get(name, "age", "season") for name in ("seasonal_share", "seasonal_weight"))
    in_mean = (ages >= low) & (ages <= high)
    return AgeStock(
        process_sd=run.optional("survival_sd", 0.0),
        dynamics=dynamics,
        plus_group=bool(posterior["numbers"].attrs["plus_group"]),
        natural=mean("natural_mortality"),
        selectivity=selectivity[..., None] * seasons,
        catch_weight=catch_weight,
        stock_weight=mean("stock_weight") * (ages >= posterior["biomass"].attrs["first_age"]),
        maturity=mean("maturity"),
        f_share=mean("f_before_spawning"),
        m_share=mean("m_before_spawning"),
        f_ages=np.broadcast_to(in_mean / in_mean.sum(), selectivity.shape),
    )


def _unseen(recruits: np.ndarray, most: int) -> int:
    """How many of the last year classes the data barely see.

    Such a class is known only vaguely, and worse than history would tell it; or it has run away to
    many times any before it. A mode has no variance to judge by, so its last year class is distrusted.
    """
    logs = np.log(np.maximum(recruits, 1e-300))
    logs = logs - np.median(logs, axis=1, keepdims=True)
    if not np.ptp(logs, axis=0).any():
        return int(np.clip(most, 0, 1))
    typical = np.median(logs, axis=0)
    between = np.subtract(*np.quantile(typical, [0.84, 0.16])) / 2
    runaway = typical > np.log(RUNAWAY) + np.append(np.inf, np.maximum.accumulate(typical)[:-1])
    vague = (logs.std(axis=0) > max(between, VAGUE_SD)) | runaway
    return int(np.clip(most, 0, np.argmin(np.append(vague[::-1], False))))


def _recruitment(
    run: Draws,
    name: str | Covariate | None,
    fallback: str,
    spawners: np.ndarray,
    recruits: np.ndarray,
    years: np.ndarray,
    lag: int,
) -> Recruitment:
    years = years[: recruits.shape[1]]
    if isinstance(name, Covariate):
        return name.fit(recruits, years)
    parents, offspring = spawners[:, : max(len(years) - lag, 0)], recruits[:, lag:]
    own = run.posterior["stock_recruit_a"].attrs["curve"] if "stock_recruit_a" in run else None
    name = name or own or fallback
    if name == own:
        a, b, sd = (run.get(key) for key in ("stock_recruit_a", "stock_recruit_b", "recruitment_sd"))
        rho, text = run.optional("recruitment_rho", 0.0), f"the assessment's own {name.title()} curve."
        expected = StockRecruit(text, own, a, b, sd, rho, None).median(parents[:, -1])
        return StockRecruit(text, own, a, b, sd, rho, np.log(offspring[:, -1] / expected))
    if name in ("resample", "sequence"):
        how = "resampled" if name == "resample" else "repeated in order from a random year"
        text = f"each draw's own of {years[0]}-{years[-1]}, {how}, however few the spawners."
        return History(text, recruits, in_order=name == "sequence")
    if offspring.shape[1] < MIN_PAIRS:
        raise InputError(f"recruitment '{name}' needs {MIN_PAIRS} year classes with known parents; choose 'resample'")
    if name == "regimes":
        return fit_regimes(recruits, years, (offspring / parents).max(axis=1))
    return fit_curve("ricker" if name == "ricker" else "beverton-holt", parents, offspring, years[lag:])


def _biomass_outset(run: Draws, notes: list[str], common: dict[str, Any]) -> Outset:
    """A production model's last year is the one after its last catch."""
    r, k, biomass = run.get("growth_rate"), run.get("carrying_capacity"), run.get("biomass", "year")
    attrs = run.posterior["biomass"].attrs
    shape, sd = run.optional("production_shape", 2.0), run.optional("process_sd", 0.0)
    stock = BiomassStock(sd, attrs.get("dynamics") == "continuous", r, k, shape)
    history = {"spawners": biomass, "f": run.get("fishing_mortality", "year"), "catch": run.get("catch", "year")}
    history = {name: values[:, :-1] for name, values in history.items()}
    limit = 0.5 * k * peak_share(shape), "the median; half of each draw's own Bmsy"
    year = int(run.posterior["year"][-1])
    return Outset(
        stock,
        biomass[:, -1:],
        year,
        None,
        0,
        0,
        history,
        limit,
        {"biomass": attrs["units"]},
        notes,
        "all years",
        **common,
    )
