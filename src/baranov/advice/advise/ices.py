"""The ICES advice rule, and its standard table of catch scenarios."""

from collections.abc import Mapping

import numpy as np

from baranov.advice.advise.outlook import Advice, Outlook, Reference, Scenario, Year
from baranov.advice.project.targets import Target
from baranov.advice.statistics import in_words

RISK = 0.05
OPTIONAL = ("Fmsy lower", "Fmsy upper", "Fpa", "Flim", "Bpa")


def advise(outlook: Outlook, points: Mapping[str, Reference], others: list[Scenario], years: int) -> Advice:
    """Fish at Fmsy, in proportion less below MSY Btrigger; and less still, if the stock would then be below Blim."""
    value = {name: float(point.values) for name, point in points.items()}
    spawners, year = float(np.median(outlook.population.spawners())), outlook.year
    share = min(spawners / value["MSY Btrigger"], 1.0)
    scaled = "" if share == 1 else f" x SSB({year}) / MSY Btrigger"
    to_blim = outlook.scenario(f"SSB({year + 1}) = Blim", "spawning_biomass", value["Blim"])

    by_rule = outlook.scenario(f"MSY approach: Fmsy{scaled}", "f", share * value["Fmsy"])
    advised = _above_blim(outlook, by_rule, to_blim, value["Blim"])
    rows = [advised]
    if advised is not by_rule:
        rows.append(by_rule._replace(basis=f"F = Fmsy{scaled}"))
    for name in ("Fmsy lower", "Fmsy upper"):
        if name in value and scaled:
            rows.append(outlook.scenario(f"F = {name}{scaled}", "f", share * value[name]))
    rows.append(Scenario("F = 0", 0.0))
    for name in ("Fmsy", "Fmsy lower", "Fmsy upper", "Fpa", "Flim"):
        if name in value and (scaled or name != "Fmsy"):
            rows.append(outlook.scenario(f"F = {name}", "f", value[name]))
    rows.append(to_blim)
    for name in ("Bpa", "MSY Btrigger"):
        if name in value:
            rows.append(outlook.scenario(f"SSB({year + 1}) = {name}", "spawning_biomass", value[name]))
    rows.append(outlook.scenario(f"SSB({year + 1}) = SSB({year})", "spawning_biomass", spawners))
    rows.append(outlook.scenario(f"P(SSB({year + 1}) < Blim) = {RISK:.0%}", "risk", RISK, value["Blim"]))
    rows += [*outlook.status_quo(), *others]

    futures = {row.basis: outlook.years_under(row.catch, _same_f, years) for row in rows if np.isfinite(row.catch)}
    side, unit = "below" if scaled else "at or above", outlook.initial.spawners_unit
    notes = [f"SSB in {year} is {in_words(spawners, 5)} {unit}, {side} MSY Btrigger. Later years keep the F of {year}."]
    if missing := [name for name in OPTIONAL if name not in value]:
        notes.append(f"These reference points were not given, so they have no scenario: {', '.join(missing)}.")
    return Advice(rows, list(points.values()), points["Blim"], points["Fmsy"], futures, notes)


def _above_blim(outlook: Outlook, by_rule: Scenario, to_blim: Scenario, blim: float) -> Scenario:
    unfished = outlook.population.spawners_after(np.zeros_like(outlook.population.intensity))
    if np.median(unfished) < blim:
        return Scenario("MSY approach: zero catch", 0.0, f"no catch brings SSB above Blim by {outlook.year + 1}")
    if to_blim.catch < by_rule.catch:
        return Scenario(f"MSY approach: {to_blim.basis}", to_blim.catch, "the rule's F would leave SSB below Blim")
    return by_rule


def _same_f(first: Year) -> Target:
    return Target("f", first["fishing_mortality"])
