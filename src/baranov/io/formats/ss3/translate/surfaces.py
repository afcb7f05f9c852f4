"""Deviations of selectivity by year and size."""

from itertools import product

from baranov.io.formats.ss3.stream import fail_at, option, require, unsupported
from baranov.io.formats.ss3.translate.context import Table, Translation, unless
from baranov.io.formats.ss3.translate.parameters import is_always, phase_of

AXIS, PHASE, BEFORE, AFTER = 7, 8, 9, 10
AXES = {1: "length", 2: "age"}


def surface(x: Translation, fleet: int, axis: str, name: str, sizes: list[float]) -> Table | None:
    own = [
        each
        for each in x.control.gear.surfaces
        if each.settings.values[0] == fleet and AXES[option(each.settings[AXIS], "the axis", AXES)] == axis
    ]
    if not own:
        return None
    if len(own) > 1:
        fail_at(own[1].settings, "this fleet's selectivity already has deviations")
    settings, years, places = own[0].settings, own[0].years, own[0].ages
    if not x.active(settings[PHASE]):
        if x.from_par and own[0].estimates is not None and own[0].estimates.carry().any():
            unsupported(settings, "deviations that are fixed at the values of the .par file")
        settings.dismiss("the deviations are fixed at 0")
        return None
    # Versions differ in whether the SD scales the deviations, their prior or both. With 1 and no rho, they agree.
    for line, value in [*((line, 1) for line in own[0].sd), *((line, 0) for line in own[0].rho)]:
        if not is_always(x, line, value):
            unsupported(
                line.line, "deviations of selectivity by year and size that are correlated, or whose SD is not 1"
            )
    first = int(axis == "length")  # Bins of length count from 1.
    require(settings[3:5], [0 <= end - first < len(sizes) for end in settings.values[3:5]], "there is no size {}")
    inside = [x.data.first_year <= year <= x.data.last_year + 1 for year in settings.values[1:3]]
    require(settings[1:3], inside, "deviations of selectivity must lie within the model's years, and {} does not")
    chosen = [sizes[place - first] for place in places]
    if own[0].estimates is not None:
        for (year, size), value in zip(product(years, chosen), own[0].estimates.carry(), strict=True):
            x.note_estimate(f"{name}_deviations", value, f"{year} {size:g}")
    table: Table = {"years": [years[0], years[-1]], "sizes": [chosen[0], chosen[-1]], "sd": [1.0]}
    for key, place, nearest in (("before", BEFORE, "first"), ("after", AFTER, "last")):
        choices = {0: "none", 1: nearest, 3: "mean"}
        if place < len(settings):
            table[key] = unless(choices[option(settings[place], "the rule for other years", choices)], "none")
    return table | {"phase": phase_of(settings[PHASE])}
