"""The contents of an ASAP3 data file, in the order in which ASAP3.TPL reads them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from baranov.io.files import File
from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.streams import LIMITS, Tokens

TEST_VALUE = -23456


@dataclass(frozen=True)
class Penalty:
    """A lognormal term of ASAP's objective: its weight, lambda, and its CV."""

    weight: Field
    cv: Field

    def __getitem__(self, k: int) -> "Penalty":
        """That of one fleet or index. CVs by year have the year first."""
        return Penalty(self.weight[k], self.cv[..., k])

    def dismiss(self, reason: str) -> None:
        self.weight.dismiss(reason)
        self.cv.dismiss(reason)


@dataclass(frozen=True)
class Removals:
    """Landings or discards. `rows` (fleet, year, column) hold the numbers at age, and then the total weight."""

    rows: Field
    penalty: Penalty
    sample_size: Field


class AsapFile:
    """Fields are by fleet or index, then year, then age, but for CVs and sample sizes. Pointers count from 1."""

    def __init__(self, path: Path, ledger: Ledger) -> None:
        t = Tokens(File.read(path), ledger)
        comments = [line.lstrip("# ").strip() for line in t.lines[:2] if line.startswith("#")]
        self.title = comments[1] if len(comments) > 1 and comments[1] else path.stem
        y = t.whole("the number of years", 3, LIMITS["years"])
        self.years = t.whole("the first year", 0, 2999 - y) + np.arange(y)
        a = t.whole("the number of ages", 3, LIMITS["ages"])
        f = t.whole("the number of fleets", 1, LIMITS["fleets"])
        b = t.whole("the number of selectivity blocks", 1, LIMITS["years"])
        i = t.whole("the number of indices", 0, LIMITS["fleets"])
        self.ages = np.arange(1, a + 1)
        self._read_biology(t, y, a, f)
        self._read_fleets(t, y, a, f, b)
        self._read_indices(t, y, a, i)
        self._read_weighting(t, y, f, i)
        self._read_starts(t, a, f, i)
        self._read_ending(t, f, i)

    def _read_biology(self, t: Tokens, y: int, a: int, f: int) -> None:
        self.natural_mortality = t.field("natural mortality", y, a, low=1e-9)
        self.fecundity_option = t.codes("the fecundity option", low=0, high=1)
        self.spawning_time = t.field("the spawning time", low=0, high=1)
        self.maturity = t.field("maturity", y, a, low=0, high=np.inf if self.fecundity_option.values else 1)
        w = t.whole("the number of weight matrices", 1, 1000)
        self.weights = t.field("the weights", w, y, a, low=0)
        self.fleet_weights = t.codes("a weight pointer", f, 2, low=1, high=w)
        pointers = t.codes("a weight pointer", 4, low=1, high=w)
        self.overall_weights, self.spawning_weights, self.january_weights = pointers[:2], pointers[2], pointers[3]

    def _read_fleets(self, t: Tokens, y: int, a: int, f: int, b: int) -> None:
        self.blocks = t.codes("a selectivity block's number", f, y, low=1, high=b)
        self.block_shapes = t.codes("a selectivity option", b, low=1, high=3)
        self.block_settings = t.field("the fleets' selectivity", b, a + 6, 4)
        self.fleet_ages = _age_ranges(t, "a fleet's first or last age", f, a)
        self.mean_f_ages = _age_ranges(t, "an age of the mean F", 1, a)[:, 0]
        self.mean_f_option = t.codes("the mean F option", low=1, high=3)
        self.likelihood_constants = t.field("the likelihood constant flag")
        self.release_mortality = t.field("release mortality", f, low=0, high=1)
        self._removals = t.field("the catch", f, y, a + 1), t.field("the discards", f, y, a + 1)
        self.released = t.field("the release shares", f, y, a, low=0, high=1)

    def _read_indices(self, t: Tokens, y: int, a: int, i: int) -> None:
        self.index_units, self.composition_units = t.field("an index's units", 2, i)
        self.index_weights = t.codes("an index's weight matrix", i, low=1, high=len(self.weights))
        self.months = t.field("the index months", i, low=-1, high=13)
        self.links = t.codes("an index's link to a fleet", i, low=-(10**9), high=len(self.blocks))
        self.index_shapes = t.codes("an index's selectivity option", i, low=1, high=3)
        self.index_ages = _age_ranges(t, "an index's first or last age", i, a)
        self.use_ages, self.use_index = t.codes("an index's flag", 2, i, low=0, high=1)
        self.index_settings = t.field("the indices' selectivity", i, a + 6, 4)
        self.index = [t.field(f"the data of index {k + 1}", y, a + 4) for k in range(i)]
        for k, rows in enumerate(self.index):
            for row in np.flatnonzero(rows[:, 0].values != self.years)[:1]:
                t.line = rows.entry.locate(row * (a + 4))[0]
                t.fail(f"index {k + 1} has the year {rows[row, 0].values:g} where {self.years[row]} should be")
            rows[:, 0].dismiss("each is the year of its row")

    def _read_weighting(self, t: Tokens, y: int, f: int, i: int) -> None:
        def penalty(what: str, *shape: int) -> Penalty:
            return Penalty(t.field(f"the lambda of {what}", *shape, low=0), t.field(f"the CV of {what}", *shape))

        phases = t.field("the phases", 8)
        self.first_f_phase, self.f_steps_phase, self.recruits_phase, self.first_numbers_phase = phases[:4]
        self.first_q_phase, self.q_steps_phase, self.unfished_phase, self.steepness_phase = phases[4:]
        recruitment_cv = t.field("the recruitment CVs", y)
        self.index_lambda = t.field("the index lambdas", i, low=0)
        lambdas = t.field("the lambdas of catch and discards", 2, f, low=0)
        cvs = t.field("the CVs of catch and discards", 2, y, f)
        sizes = t.field("the sample sizes of catch and discards", 2, y, f, low=0)
        self.landings, self.discards = (
            Removals(rows, Penalty(lambdas[part], cvs[part]), sizes[part]) for part, rows in enumerate(self._removals)
        )
        self.first_f_penalty, self.f_steps_penalty = penalty("the first F", f), penalty("changes in F", f)
        self.first_numbers_penalty = penalty("the first year's numbers")
        self.recruits_penalty = Penalty(t.field("the recruitment lambda", low=0), recruitment_cv)
        self.first_q_penalty, self.q_steps_penalty = penalty("the first q", i), penalty("changes in q", i)
        self.steepness_penalty, self.unfished_penalty = penalty("steepness"), penalty("the unfished stock")

    def _read_starts(self, t: Tokens, a: int, f: int, i: int) -> None:
        self.first_numbers_option = t.field("the option for the first year's numbers")
        self.first_numbers = t.field("the first year's numbers", a)
        self.first_f, self.first_q = t.field("the first F", f), t.field("the first q", i)
        self.unfished_is_recruits = t.field("the flag for the unfished stock")
        self.unfished, self.steepness = t.field("the unfished stock"), t.field("the steepness")
        self.largest_f, self.ignore_guesses = t.field("the largest F"), t.field("the flag to ignore guesses")

    def _read_ending(self, t: Tokens, f: int, i: int) -> None:
        self.projects, self.directed = t.field("the projection flag"), t.field("the flags of directed fleets", f)
        projected = t.whole("the last year of the projection", 0, 9999) - int(self.years[-1])
        self.projection = t.field("the projection", max(projected, 0), 5)
        t.field("the MCMC and output settings", 9).dismiss("they only say what ASAP samples and writes after its fit")
        if t.field("the test value").carry() != TEST_VALUE:
            t.fail(f"the test value {TEST_VALUE} is not where it should be, so a number above is missing or extra")

        trailer = [line.strip() for line in t.lines[t.line :]]
        names = [line.removeprefix("#$").strip() for line in trailer if line and (line[:2] == "#$" or line[0] != "#")]
        names = names if len(names) == f + i else [""] * (f + i)
        self.fleet_names, self.index_names = names[:f], names[f:]

    def weight(self, pointer: Field) -> np.ndarray:
        """Carry the matrix of weights that a pointer names."""
        return self.weights[pointer.carry() - 1].carry()


def _age_ranges(t: Tokens, what: str, count: int, ages: int) -> Field:
    """All the first ages, and then all the last."""
    ranges = t.codes(what, 2, count, low=1, high=ages)
    for low, high in ranges.values.T[ranges.values[0] > ranges.values[1]][:1]:
        t.fail(f"the ages {low} to {high} are out of order, in {what}")
    return ranges
