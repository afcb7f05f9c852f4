"""Where every projection starts: the stock, its state and its past, read from a posterior."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from baranov.advice.recruitment.choice import RECRUITMENT, position_of, recruitment_of
from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.recruitment.curves import MIN_PAIRS
from baranov.advice.recruitment.models import Average, Recruitment
from baranov.advice.statistics import in_words
from baranov.advice.stock import by_sex
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.biology import known_years, recent_stock
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.dynamics import BiomassStock, Stock
from baranov.advice.stock.policy import Policy
from baranov.advice.stock.survival import SurvivalError
from baranov.blocks.production import peak_share
from baranov.errors import InputError, suggest

VAGUE_SD = 0.8  # Of a log year class: a 95% interval of a factor of 5 either way.
RUNAWAY = 5.0


@dataclass(frozen=True)
class InitialState:
    """The draws at the start of `year`, the first year to be projected.

    Recruits come `lag` years after their parents. The model of recruitment supplies the youngest
    `missing` ages of `state`, which until then hold survival from recruitment. `history` has the past
    spawners, parents, recruits, F and catch (draw, year). `limit` is the default limit on spawners.
    A `fitted_state` already has its process error. `known_years` are those with a biology of their own.
    Equilibria take the `average` of recruitment. An assessment may state its own `policy`, a `benchmark` stock for
    reference points, the `virgin` spawners of its curve, and its `recent_intensity`. `groups` names sexes or regions.
    Recruitment was learnt from position `first_recruits` of the history on.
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
    fitted_state: bool = False
    known_years: dict[int, AgeStock] = field(default_factory=dict)
    average: Average = "mean"
    policy: Policy | None = None
    benchmark: AgeStock | None = None
    virgin: np.ndarray | None = None
    recent_intensity: np.ndarray | None = None
    first_recruits: int = 0
    groups: tuple[str, list[str]] | None = None
    survival_error: SurvivalError | None = None
    """In place of the stock's one SD."""

    @property
    def reference_stock(self) -> Stock:
        return self.benchmark or self.stock

    @property
    def last_f(self) -> np.ndarray:
        if "f" not in self.history:
            raise InputError("this stock has no present F to multiply: state its fleets, or give an F or a catch")
        return self.history["f"][:, -1]

    @property
    def spawners_unit(self) -> str:
        return self.units.get("spawning_biomass", self.units["biomass"])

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
        return values, f"Limit: {what} of {in_words(np.median(values), 5)} {self.spawners_unit} ({meaning})."


def read_initial_state(trace: xr.DataTree, *choices: Any, draws: int | None = None, **named: Any) -> InitialState:
    """`initial_state_of` so many of a trace's draws."""
    return initial_state_of(Draws(trace, draws), *choices, **named)


def initial_state_of(
    run: Draws,
    recruitment: str | Covariate | None,
    fallback: str,
    biology_years: tuple[int, int] | None = None,
    f_ages: tuple[int, int] | None = None,
    biology: xr.Dataset | None = None,
    *,
    seed: int = 1,
    recruits_from: int | None = None,
) -> InitialState:
    """The initial state of a run. Recruitment is as named, or else the assessment's own curve, or else `fallback`."""
    if isinstance(recruitment, str) and recruitment not in RECRUITMENT:
        raise InputError(f"recruitment '{recruitment}' is unknown; {suggest(recruitment, RECRUITMENT)}")
    notes = []
    if run.attrs.get("method", "nuts") != "nuts":
        lacks = "no uncertainty about the stock" if run.posterior.sizes["draw"] == 1 else "only approximate uncertainty"
        notes.append(f"The run was fitted by {run.attrs['method']}: these risks carry {lacks}.")
    common: dict[str, Any] = {"chains": run.chains, "warning": run.attrs.get("warning", "")}
    if "numbers" not in run:
        if recruits_from is not None:
            raise InputError("a first year of recruits is given, and a production model has none")
        if isinstance(recruitment, Covariate):
            raise InputError("a covariate acts on recruits, and a production model has none")
        return _initial_biomass(run, notes, common)

    if by_sex.states_its_forecast(run):
        if biology_years is not None:
            raise InputError(by_sex.SET_IN_THE_FILE)
        parts = by_sex.parts_of(run, recruitment, f_ages, seed, recruits_from)
        return InitialState(**parts | common | {"notes": notes + parts["notes"]})

    stock, basis, biology_notes = recent_stock(run, biology_years, f_ages)
    known, known_notes = known_years(run, stock, biology)
    years, lag = run.posterior["year"].values, int(run.posterior["age"][0])
    fishing = run.get("fishing_mortality_at_age", "year", "age")

    # The numbers at the start of the year after the last catch: the fit's own, if a survey saw them.
    surveyed = run.surveyed()
    numbers, parents = surveyed.get("numbers", "year", "age"), _parents(surveyed, lag)
    if surveyed is run:
        total = fishing[:, -1] + run.get("natural_mortality", "year", "age")[:, -1]
        state, unborn = stock.renew(numbers[:, -1] * np.exp(-total)), 1
        state[:, 0] = 1.0
    else:
        state, unborn = numbers[:, -1].copy(), 0

    # The model of recruitment supplies the year classes that the data barely see.
    recruits, born = numbers[..., 0], surveyed.posterior["year"].values
    most = min(state.shape[1] - 2, len(born) - lag - MIN_PAIRS)
    unseen = _unseen(recruits, most, bool(run.attrs.get("recruits_seen")))
    state[:, unborn : unborn + unseen] /= recruits[:, : -unseen - 1 : -1]
    first = position_of(recruits_from, born[: len(born) - unseen])
    seen = recruits[:, : len(born) - unseen]
    model = recruitment_of(run, recruitment, fallback, (parents, seen, born), lag, seed, first)
    notes.append(f"Recruits at age {lag}: {model.description}")
    if unseen:
        span = f"{born[-unseen]}-{born[-1]}" if unseen > 1 else f"{born[-1]}"
        notes.append(f"The data barely see the recruits of {span}; that model supplies them too.")
    if not unborn:
        notes.append(f"{born[-1]} has a survey but no catch: it starts from the fitted numbers, and is projected.")

    spawners = run.get("spawning_biomass", "year")
    history = {
        "spawners": spawners,
        "parents": parents[:, : len(years)],
        "f": np.einsum("dya,da->dy", fishing, stock.f_ages),
        "catch": run.get("catch", "year"),
        "recruits": recruits[:, : len(years)],
        "exploitable": run.get("exploitable_biomass", "year"),
    }
    return InitialState(
        stock=stock,
        state=state,
        year=int(years[-1]) + 1,
        recruitment=model,
        lag=lag,
        missing=unborn + unseen,
        history=history,
        limit=(spawners.min(axis=1), f"the median; each draw's own lowest in {years[0]}-{years[-1]}"),
        units={name: run.posterior[name].attrs["units"] for name in ("biomass", "numbers")},
        notes=notes + biology_notes + known_notes,
        basis=basis,
        fitted_state=not unborn,
        known_years=known,
        first_recruits=first,
        survival_error=SurvivalError.of(surveyed),
        **common,
    )


def _parents(run: Draws, lag: int) -> np.ndarray:
    """The spawners (draw, year) that enter a stock-recruit curve. Recruits of age 0 are not their own parents."""
    spawners = run.get("spawning_biomass", "year")
    if lag or run.posterior["biomass"].attrs["first_age"]:
        return spawners

    def at_age_0(name: str) -> np.ndarray:
        return run.get(name, "year", "age")[..., 0]

    fishing = at_age_0("fishing_mortality_at_age").copy()
    fishing[:, -1] = np.where(np.isnan(fishing[:, -1]), fishing[:, -2], fishing[:, -1])  # In a year without a catch.
    before = at_age_0("f_before_spawning") * fishing + at_age_0("m_before_spawning") * at_age_0("natural_mortality")
    return spawners - at_age_0("numbers") * np.exp(-before) * at_age_0("maturity") * at_age_0("stock_weight")


def _unseen(recruits: np.ndarray, most: int, last_seen: bool) -> int:
    """How many of the last year classes the data barely see.

    Such a class is known only vaguely, and worse than history would tell it; or it has run away to
    many times any before it. A mode has no variance to judge by, so its last year class is distrusted,
    unless a survey after the last catch has seen it.
    """
    logs = np.log(np.maximum(recruits, 1e-300))
    logs = logs - np.median(logs, axis=1, keepdims=True)
    if not np.ptp(logs, axis=0).any():
        return 0 if last_seen else int(np.clip(most, 0, 1))
    typical = np.median(logs, axis=0)
    between = np.subtract(*np.quantile(typical, [0.84, 0.16])) / 2
    runaway = typical > np.log(RUNAWAY) + np.append(np.inf, np.maximum.accumulate(typical)[:-1])
    vague = (logs.std(axis=0) > max(between, VAGUE_SD)) | runaway
    return int(np.clip(most, 0, np.argmin(np.append(vague[::-1], False))))


def _initial_biomass(run: Draws, notes: list[str], common: dict[str, Any]) -> InitialState:
    """A production model's last year is the one after its last catch."""
    r, k, biomass = run.get("growth_rate"), run.get("carrying_capacity"), run.get("biomass", "year")
    attrs = run.posterior["biomass"].attrs
    shape, sd = run.optional("production_shape", 2.0), run.optional("process_sd", 0.0)
    stock = BiomassStock(sd, attrs.get("dynamics") == "continuous", r, k, shape)
    history = {"spawners": biomass, "f": run.get("fishing_mortality", "year"), "catch": run.get("catch", "year")}
    history = {name: values[:, :-1] for name, values in history.items()}
    limit = 0.5 * k * peak_share(shape), "the median; half of each draw's own Bmsy"
    year = int(run.posterior["year"][-1])
    history["parents"] = history["exploitable"] = history["spawners"]
    return InitialState(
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
        fitted_state=True,
        **common,
    )
