"""What happens if we take this much? Options, projected from one initial state."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from baranov.advice import reference_points
from baranov.advice.project.control_rule import ControlRule
from baranov.advice.project.plan import first_open_year
from baranov.advice.project.targets import Management, Target
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Future, Population
from baranov.advice.stock.initial_state import InitialState
from baranov.errors import InputError, suggest

CATCH_MULTIPLES = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
ALL_BUT_CLOSED = 0.1  # Of the catch at the reference F.


@dataclass(frozen=True)
class Projector:
    """Projects options from one initial state, on common random numbers.

    `fixed` gives the years that no option changes, each with its target. The last three are as in `Management`.
    """

    future: Future
    fixed: dict[int, Target]
    limit: np.ndarray
    f_reference: np.ndarray
    rule: ControlRule | None = None
    shares: np.ndarray | None = None
    max_change: tuple[float, float] | None = None

    @cached_property
    def management(self) -> Management:
        return Management(self.future.initial, self.limit, self.rule, self.shares, self.max_change)

    @property
    def advice_step(self) -> int:
        """The first step in which the options apply."""
        return first_open_year(self.future.initial.year, self.fixed) - self.future.initial.year

    def run(self, kind: str, values: np.ndarray, years: int, *, parts: bool = False) -> dict[str, np.ndarray]:
        """Each quantity as (year, option, draw). `values` is (option, 1) or (option, draw)."""
        population, option, rows = Population(self.future, len(values)), Target(kind, values, bounded=True), []
        for _ in range(years):
            target = Target(*self.fixed.get(population.year, option))
            rows.append(fish_a_year(population, *self.management.meet(population, target), parts=parts))
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}

    def events(self, paths: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """What befalls each draw between the advice year and the next."""
        now, later = paths["spawning_biomass"][self.advice_step : self.advice_step + 2]
        return {
            "prob_decline": later < now,
            "prob_growth_below_10": later < 1.1 * now,
            "prob_growth_below_20": later < 1.2 * now,
            "prob_below_limit": later < self.limit,
            "prob_f_above_reference": paths["fishing_mortality"][self.advice_step] > self.f_reference,
        }

    def catch_events(self, catches: np.ndarray) -> dict[str, np.ndarray]:
        return self.events(self.run("catch", catches, self.advice_step + 2))


def fish_a_year(
    population: Population, intensity: np.ndarray, capped: np.ndarray, *, parts: bool = False
) -> dict[str, np.ndarray]:
    """Move the population on, and give the year's quantities as (option, draw).

    With `parts`, also those named `fleet_` and `group_`, which have a last axis of fleets, or of sexes or regions.
    """
    stock, state = population.stock, population.state_under(intensity)
    exploitable = stock.exploitable(state)
    catch, spawners = population.advance(intensity)
    row = {"spawning_biomass": spawners, "biomass": stock.biomass(state), "exploitable_biomass": exploitable}
    row |= {"catch": catch, "fishing_mortality": stock.f(intensity), "capped": capped}
    if isinstance(stock, AgeStock):
        row["recruits"] = stock.recruits(state)
    row["harvest_rate"] = catch / np.maximum(exploitable, 1e-300)
    if parts and isinstance(stock, AgeStock) and stock.fleets is not None:
        (landings, discards), (f_landings, f_discards) = stock.catches(state, intensity), stock.partial_f(intensity)
        if stock.fleets.discarded.any():
            row |= {"landings": landings.sum(axis=-1), "discards": discards.sum(axis=-1)}
        row |= {"fleet_catch": landings + discards, "fleet_landings": landings, "fleet_discards": discards}
        row |= {"fleet_f_landings": f_landings, "fleet_f_discards": f_discards}
    if parts and isinstance(stock, AgeStock) and stock.groups > 1:
        row["group_biomass"] = stock.by_group(state * stock.stock_weight).sum(axis=-1)
    return row


def default_catches(projector: Projector) -> np.ndarray:
    """Up to twice the recent catch; or twice the catch at the reference F, if the fishery is all but closed."""
    recent = np.median(projector.future.initial.history["catch"][:, -3:].mean(axis=1))
    free = replace(projector, max_change=None)
    allowed = np.median(free.run("f", projector.f_reference[None], projector.advice_step + 1)["catch"][-1])
    middle = allowed if recent < ALL_BUT_CLOSED * allowed else recent
    return float(f"{middle:.2g}") * np.array(CATCH_MULTIPLES)


def f_reference(initial: InitialState, given: float | str | None) -> tuple[np.ndarray, str]:
    """The reference F of each draw, and a sentence that says what it is."""
    if given is None:
        given = "f01" if isinstance(initial.stock, AgeStock) else "fmsy"
    if not isinstance(given, str):
        return np.full(initial.size, float(given)), f"Reference F: {given:g} (as given)."
    if given == "f01" and isinstance(initial.reference_stock, AgeStock):  # The usual one, without all the others.
        values = initial.reference_stock.f(reference_points.intensity_at_f01(initial.reference_stock))
        return values, f"Reference F: {np.median(values):.3g} (the median; each draw's own {given})."
    points = {
        name: p for name, p in reference_points.reference_points(initial).items() if p.unit == reference_points.PER_YEAR
    }
    if given not in points:
        raise InputError(f"reference F '{given}' is unknown; give a number, or {suggest(given, points)}")
    values = points[given].values
    return values, f"Reference F: {np.median(values):.3g} (the median; each draw's own {given})."
