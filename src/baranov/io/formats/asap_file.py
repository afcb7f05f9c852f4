"""The contents of an ASAP3 data file."""

from pathlib import Path

import numpy as np

from baranov.io.files import File
from baranov.io.formats.streams import LIMITS, Tokens

TEST_VALUE = -23456


class AsapFile:
    """Arrays are by fleet or index, then year, then age. Pointers count from 0."""

    def __init__(self, path: Path) -> None:
        t = Tokens(File.read(path))
        comments = [line.lstrip("# ").strip() for line in t.lines[:2] if line.startswith("#")]
        self.title = comments[1] if len(comments) > 1 and comments[1] else path.stem
        y = t.whole("the number of years", 3, LIMITS["years"])
        self.years = t.whole("the first year", 0, 2999 - y) + np.arange(y)
        a = t.whole("the number of ages", 3, LIMITS["ages"])
        f = t.whole("the number of fleets", 1, LIMITS["fleets"])
        b = t.whole("the number of selectivity blocks", 1, LIMITS["years"])
        i = t.whole("the number of indices", 0, LIMITS["fleets"])
        self.ages = np.arange(1, a + 1)

        self.natural_mortality = t.numbers("natural mortality", y, a, low=1e-9)
        self.fecundity_option = t.whole("the fecundity option", 0, 1)
        self.spawning_time = float(t.numbers("the spawning time", low=0, high=1))
        self.maturity = t.numbers("maturity", y, a, low=0, high=np.inf if self.fecundity_option else 1)
        w = t.whole("the number of weight matrices", 1, 1000)
        self.weights = t.numbers("the weights", w, y, a, low=0)
        self.pointers = t.wholes("a weight pointer", 2 * f + 4, 1, w) - 1
        self.blocks = t.wholes("a selectivity block's number", f * y, 1, b).reshape(f, y) - 1
        self.block_shapes = t.wholes("a selectivity option", b, 1, 3)
        self.block_settings = t.numbers("the fleets' selectivity", b, a + 6, 4)
        self.fleet_ages = t.wholes("a fleet's first or last age", 2 * f, 1, a).reshape(2, f).T
        self.mean_f_ages = t.wholes("an age of the mean F", 2, 1, a)
        self.mean_f_option = t.whole("the mean F option", 1, 3)
        t.numbers("the likelihood constant flag")
        self.release_mortality = t.numbers("release mortality", f, low=0, high=1)
        self.catch, self.discards = t.numbers("the catch", f, y, a + 1), t.numbers("the discards", f, y, a + 1)
        t.numbers("the release shares", f, y, a)

        self.index_units, self.composition_units = (t.wholes("an index's units", i, 0, 2) for _ in range(2))
        self.index_weights = t.wholes("an index's weight matrix", i, 1, w) - 1
        self.months = t.numbers("the index months", i, low=-1, high=13)
        self.links = t.wholes("an index's link to a fleet", i, -1, f) - 1
        self.index_shapes = t.wholes("an index's selectivity option", i, 1, 3)
        self.index_ages = t.wholes("an index's first or last age", 2 * i, 1, a).reshape(2, i).T
        self.use_ages, self.use_index = (t.wholes("an index's flag", i, 0, 1) for _ in range(2))
        self.index_settings = t.numbers("the indices' selectivity", i, a + 6, 4)
        self.index = np.empty((i, y, a + 4))
        for k, row in np.ndindex(i, y):
            self.index[k, row] = t.numbers(f"the data of index {k + 1}", a + 4)
            if self.index[k, row, 0] != self.years[row]:
                t.fail(f"index {k + 1} has the year {self.index[k, row, 0]:g} where {self.years[row]} should be")

        phases = t.numbers("the phases", 8)
        self.catchability_walks, self.steepness_estimated = phases[5] > 0, phases[7] > 0
        self.recruitment_cv = t.numbers("the recruitment CVs", y, low=0)
        self.index_lambda, self.catch_lambda = (
            t.numbers("the index lambdas", i, low=0),
            t.numbers("the catch lambdas", f, low=0),
        )
        t.numbers("the discard lambdas", f)
        self.catch_cv, _, self.catch_sample, _ = t.numbers("the catch CVs and sample sizes", 4, y, f, low=0).transpose(
            0, 2, 1
        )
        t.numbers("the penalties on F and on first-year numbers", 4 * f + 2)
        self.recruitment_lambda = float(t.numbers("the recruitment lambda", low=0))
        *_, self.walk_lambda, self.walk_cv = t.numbers("the penalties on catchability", 4, i, low=0)
        t.numbers("the starting values", 5 + a + f + i + 2)
        self.steepness = float(t.numbers("the steepness"))
        t.numbers("the options", 3 + f)
        projected = t.whole("the last year of the projection", 0, 9999) - int(self.years[-1])
        t.numbers("the projection and MCMC settings", 5 * max(projected, 0) + 9)
        if t.numbers("the test value") != TEST_VALUE:
            t.fail(f"the test value {TEST_VALUE} is not where it should be, so a number above is missing or extra")

        trailer = [line.strip() for line in t.lines[t.line :]]
        names = [line.removeprefix("#$").strip() for line in trailer if line and (line[:2] == "#$" or line[0] != "#")]
        names = names if len(names) == f + i else [""] * (f + i)
        self.fleet_names, self.index_names = names[:f], names[f:]
