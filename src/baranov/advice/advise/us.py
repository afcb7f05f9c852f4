"""Catch limits as the US Pacific council sets them: the overfishing limit (OFL), the acceptable biological catch (ABC)
and the annual catch limit (ACL), with a decision table."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.advise.outlook import Advice, Outlook, Reference, Scenario, Year
from baranov.advice.project.control_rule import ControlRule
from baranov.advice.project.targets import Target
from baranov.advice.statistics import percentiles
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.future import Population
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.policy import Policy
from baranov.errors import InputError

PSTAR, LEAST_SIGMA = 0.45, 0.5  # The council's highest P*, and its least SD of the log OFL for a full assessment.
OVERFISHED = 0.625  # Of the stock at which the ramp begins: 25% of the unfished under 40-10.
STATES = {"base": (0.25, 0.75), "low": (0.0, 0.25), "high": (0.75, 1.0)}
FISHING = {"msy": "Fmsy", "f01": "F0.1", "recent": "the recent F"}


@dataclass(frozen=True)
class Buffer:
    """The ABC over the median OFL: from P* and the OFL's own spread, or from P* and `sigma`; or else the policy's."""

    pstar: float | None
    sigma: float | None

    def of(self, ofl: np.ndarray) -> float | None:
        if self.pstar is None:
            return None
        if self.sigma is not None:
            return float(np.exp(NormalDist().inv_cdf(self.pstar) * self.sigma))
        return float(np.quantile(ofl, self.pstar) / max(np.median(ofl), 1e-300))

    def __str__(self) -> str:
        if self.pstar is None:
            return "the assessment file's buffer"
        return f"P* = {self.pstar:g}" + ("" if self.sigma is None else f", sigma = {self.sigma:g}")


def policy_of(initial: InitialState, spr: float | None) -> Policy:
    if not isinstance(initial.stock, AgeStock):
        if spr is not None:
            raise InputError("a share of spawning per recruit needs an age-structured model")
        return Policy(fishing="msy")
    policy = initial.policy or Policy()
    return policy if spr is None else replace(policy, fishing="spr", spr=spr)


def advise(
    outlook: Outlook, policy: Policy, buffer: Buffer, limit: float | None, others: list[Scenario], years: int
) -> Advice:
    initial, rule = outlook.initial, ControlRule.of(outlook.initial, policy)
    uncertain = bool(np.ptp(initial.state, axis=0).any())
    if buffer.pstar is None and (initial.policy is None or buffer.sigma is not None):
        buffer = replace(buffer, pstar=PSTAR)
    if buffer.pstar is not None and buffer.sigma is None and not uncertain:
        raise InputError("this stock has no uncertainty, so P* needs sigma (--sigma), the SD of the log of the OFL")
    if not np.median(rule.anchor) > 0:
        raise InputError("the unfished stock is missing, since recruitment does not replace it; choose another model")

    states = _states(outlook) if uncertain else {"base": np.ones(initial.size, bool)}
    future, specifications = _streams(outlook, rule, buffer, list(states.values())[1:], years)
    now = specifications[outlook.year - initial.year]
    (lower, upper), ramp = policy.ramp_between, "" if policy.ramp == "none" else "{1:.0f}-{0:.0f} rule, "
    basis = f"ACL: {ramp.format(100 * lower, 100 * upper)}{buffer}"
    scenarios = [Scenario(basis, now["acl"]), Scenario(f"ABC: {buffer}", now["abc"])]
    scenarios += [Scenario("OFL: the median", now["ofl"]), Scenario("No catch", 0.0), *outlook.status_quo(), *others]

    name = FISHING.get(str(policy.fishing), "the stated F")
    name = {"spr": f"F{100 * policy.spr:g}%SPR", "depletion": f"FB{100 * policy.depletion:g}%"}.get(
        str(policy.fishing), name
    )
    f_limit = Reference("Fofl", initial.stock.f(np.minimum(rule.limit, initial.stock.max_intensity)), "fishing", name)
    anchor = "Bmsy" if policy.anchor == "msy" else "the unfished stock"
    share = 0.5 * upper if upper < 0.4 else OVERFISHED * upper  # Flatfish: 12.5% under 25-5.
    overfished = Reference("Overfished limit", share * rule.anchor, "stock", f"{share:.1%} of {anchor}")
    overfished = overfished if limit is None else overfished._replace(values=limit, basis="as given")
    target = Reference("Target", upper * rule.anchor, "stock", f"{upper:.0%} of {anchor}")

    notes = outlook.extrapolated("the target", upper * rule.anchor)
    if uncertain:
        notes.append(f"The log of the OFL of {outlook.year} has an SD of {now['ofl_log_sd']:.2f}.")
        if buffer.pstar is not None and buffer.sigma is None and now["ofl_log_sd"] < LEAST_SIGMA:
            notes[-1] += (
                f" That omits doubt about the model; the Pacific council takes at least {LEAST_SIGMA} (--sigma)."
            )
        notes.append("The low and high states are the quarters of the draws with the fewest and the most spawners.")
    tables = {
        "us_specifications": pd.DataFrame(specifications).assign(unit=initial.units["biomass"]),
        "us_decision_table": _decision_table(outlook, future, states, rule.anchor),
    }
    advised = future[outlook.year - initial.year :]
    return Advice(scenarios, [f_limit, target, overfished], overfished, f_limit, {basis: advised}, notes, tables)


def _states(outlook: Outlook) -> dict[str, np.ndarray]:
    """The draws of each state of nature. The medians of the low and the high are the 12.5th and 87.5th percentiles."""
    spawners = Population(outlook.future, 1).spawners()[0]
    rank = (spawners.argsort().argsort() + 0.5) / len(spawners)
    states = {name: (low <= rank) & (rank < high) for name, (low, high) in STATES.items()}
    if not all(draws.any() for draws in states.values()):
        raise InputError("a decision table needs at least 4 draws")
    return states


def _streams(
    outlook: Outlook, rule: ControlRule, buffer: Buffer, others: list[np.ndarray], years: int
) -> tuple[list[Year], list[dict[str, Any]]]:
    """Take the ACL year after year. The first option's is the median over all draws; the `others` believe some."""
    believed = [slice(None), *others]
    population, future, rows = Population(outlook.future, len(believed)), [], []
    for year in range(outlook.initial.year, outlook.year + years + 1):
        ofl = rule.overfishing_limit(population)[0]
        share = buffer.of(ofl)
        abc, acl = rule.catch(population, share, ramped=False)[0], rule.catch(population, share)
        quotas = np.array([[np.median(row[draws])] for row, draws in zip(acl, believed, strict=True)])
        fished = outlook.fish(population, outlook.fixed.get(year, Target("catch", quotas)))
        spread = {f"ofl_{key}": x for key, x in percentiles(ofl).items() if key != "estimate"}
        row = {"year": year, "ofl": np.median(ofl), "abc": np.median(abc), "acl": quotas[0, 0]}
        row |= {"catch": np.median(fished["catch"][0]), "spawning_biomass": np.median(fished["spawning_biomass"][0])}
        row["depletion"] = np.median(fished["spawning_biomass"][0] / np.maximum(rule.anchor, 1e-300))
        row["prob_overfishing"] = np.mean(fished["catch"][0] > (1 + 1e-6) * ofl)
        rows.append(row | spread | {"ofl_log_sd": np.log(np.maximum(ofl, 1e-6 * ofl.mean() + 1e-300)).std()})
        future.append(fished)
    return future, rows


def _decision_table(
    outlook: Outlook, future: list[Year], states: dict[str, np.ndarray], anchor: np.ndarray
) -> pd.DataFrame:
    """The stock in each state of nature, under the catches that each state would call for."""
    rows = [
        {
            "catches_of": believed,
            "state": state,
            "year": year,
            "catch": np.median(fished["catch"][option, draws]),
            "spawning_biomass": np.median(fished["spawning_biomass"][option, draws]),
            "depletion": np.median((fished["spawning_biomass"][option] / np.maximum(anchor, 1e-300))[draws]),
            "prob_capped": fished["capped"][option, draws].mean(),
        }
        for option, believed in enumerate(states)
        for state, draws in states.items()
        for year, fished in enumerate(future, outlook.initial.year)
    ]
    return pd.DataFrame(rows)
