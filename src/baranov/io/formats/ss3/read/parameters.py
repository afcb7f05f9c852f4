"""The parameter lines of a control file, and the short lines that make a parameter vary in time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from baranov.io.formats.ledger import Field, Ledger
from baranov.io.formats.ss3.stream import Stream, fail_at, option, require, unsupported

LOW, HIGH, START, PRIOR_MEAN, PRIOR_SD, PRIOR, PHASE = range(7)
COVARIATE, DEV_LINK, DEV_FIRST, DEV_LAST, DEV_PHASE, BLOCKS, BLOCK_FORM = range(7, 14)
SHORT, LONG = 7, 14

MULTIPLY, ADD, REPLACE, STEP = range(4)  # The forms of a block.
LOGIT_TREND, DIRECT_TREND, FRACTION_TREND = -1, -2, -3
GENERATE, READ, READ_OR_GENERATE, TO_GENERATE = 0, 1, 2, -12345
LOGISTIC_COVARIATE = 4


@dataclass(eq=False)
class Parameter:
    """A parameter's line, the parameters that vary it, and what Stock Synthesis estimated.

    `blocks` has one parameter for each row of `periods`. `trend` has the final value, the year of inflection and
    the width. `deviation` has the SD and the autocorrelation of the deviations, which are in `dev_years`.
    `counts` is false for a line that Stock Synthesis treats as a setting or overwrites, and not as a parameter.
    """

    line: Field
    periods: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    blocks: list["Parameter"] = field(default_factory=list)
    trend: list["Parameter"] = field(default_factory=list)
    covariate: list["Parameter"] = field(default_factory=list)
    deviation: list["Parameter"] = field(default_factory=list)
    dev_years: range = range(0)
    estimate: Field | None = None
    dev_estimates: Field | None = None
    counts: bool = True

    @property
    def extras(self) -> list["Parameter"]:
        return [*self.blocks, *self.trend, *self.covariate, *self.deviation]


@dataclass(frozen=True)
class Timing:
    """What the short lines depend on. `generate` says, for each group of parameters, whether they are in the file."""

    first_year: int
    last_year: int
    last_forecast_year: int
    patterns: list[Field]
    generate: Field


def long_lines(t: Stream, what: str, count: int) -> list[Parameter]:
    return [_line(t, what, LONG) for _ in range(count)]


def short_lines(t: Stream, what: str, count: int) -> list[Parameter]:
    return [_line(t, what, SHORT) for _ in range(count)]


def _line(t: Stream, what: str, width: int) -> Parameter:
    """Line breaks mean nothing to Stock Synthesis, but a line of another length is nearly always a mistake."""
    found = t.width()
    line = t.field(f"the parameters of {what}", width)
    starts_line = line.entry.locate(0)[1] == 0
    if starts_line and found % width and found < 2 * LONG and not t.at_line_start():
        fail_at(line, f"{found} numbers where a parameter of {what} needs {width}; check the options above it")
    return Parameter(line)


def read_variation(t: Stream, parameters: Sequence[Parameter], timing: Timing, group: int) -> list[Parameter]:
    """Read the short lines of a group. Returns all its parameters, in the order of the .par file."""
    for parameter in parameters:
        _read_extras(t, parameter, timing, timing.generate[group])
    return [*parameters, *(extra for parameter in parameters for extra in parameter.extras)]


def _read_extras(t: Stream, parameter: Parameter, timing: Timing, generate: Field) -> None:
    line = parameter.line
    switches = line[[COVARIATE, DEV_LINK, BLOCKS]]
    switches[switches.values != 0].carry()
    require(switches, switches.values % 1 == 0, "a parameter's covariate, deviation and block codes are whole, not {}")
    line[SHORT:].dismiss("the parameter does not vary in that way")
    covariate, link, pattern = map(int, switches.values)

    def extras(defaults: Iterator[Sequence[float]], count: int) -> list[Parameter]:
        if generate.values == READ:
            return short_lines(t, "what varies in time", count)
        how = option(generate, "the switch for generated lines", (GENERATE, READ, READ_OR_GENERATE))
        given = short_lines(t, "what varies in time", count) if how != GENERATE else []
        for k, default in zip(range(count), defaults, strict=False):
            if how == GENERATE:
                given.append(generated(line, default))
            elif given[k].line[LOW].carry() == TO_GENERATE:
                given[k].line.dismiss("the line is generated")
                given[k] = generated(line, default)
        return given

    if pattern > 0:
        require(line[BLOCKS], pattern <= len(timing.patterns), "there is no block pattern {}")
        form = option(line[BLOCK_FORM], "a block's form", (MULTIPLY, ADD, REPLACE, STEP))
        parameter.periods = _periods(timing.patterns[pattern - 1], timing)
        parameter.blocks = extras(_default_blocks(line, form), len(parameter.periods))
    elif pattern < 0:
        option(line[BLOCKS], "a trend's form", (LOGIT_TREND, DIRECT_TREND, FRACTION_TREND))
        parameter.trend = extras(_default_trend(line, timing), 3)
    if covariate < 0:
        unsupported(line[COVARIATE], "a parameter that depends on the stock's density")
    if covariate:
        require(line[COVARIATE], 100 < covariate < 500, "a covariate's code must be from 101 to 499, not {}")
        count = 2 if covariate // 100 == LOGISTIC_COVARIATE else 1
        parameter.covariate = extras(_default_covariate(covariate // 100), count)
    if link > 0:
        first, last = map(int, line[[DEV_FIRST, DEV_LAST]].carry())
        parameter.dev_years = range(max(first, timing.first_year), min(last, timing.last_forecast_year) + 1)
        if not parameter.dev_years:
            fail_at(line, f"the deviations of {first}-{last} have no year inside the model's")
        parameter.deviation = extras(iter([(1e-4, 2, 0.5, 0.5, 0.5, 6, -5), (-0.99, 0.99, 0, 0, 0.5, 6, -6)]), 2)


def _periods(pattern: Field, timing: Timing) -> np.ndarray:
    """The first and last year of each block. The year before the first is the initial equilibrium."""
    first, last = np.array(pattern.carry()).T
    last = np.select([last == -1, last == -2], [timing.last_year, timing.last_forecast_year], last)
    first = np.where(first < timing.first_year - 1, timing.first_year, first)
    require(pattern[:, 1], last >= first, "a block ends in {}, before it starts or before the first year")
    return np.column_stack([first, np.minimum(last, timing.last_forecast_year)])


def generated(base: Field, values: Sequence[float] | np.ndarray) -> Parameter:
    """A line that is not in the file. Errors point to the line that it varies."""
    place = base.entry.locate(0)
    return Parameter(Ledger().enter("a generated line", base.entry.source, np.array(values, float), lambda _: place))


def _default_blocks(line: Field, form: int) -> Iterator[Sequence[float]]:
    low, high, start = line.values[:3]
    if form == MULTIPLY and min(low, high, start) <= 0:
        fail_at(line, "blocks that multiply can only be generated for a parameter whose bounds are above 0")
    low, high = np.log([low / start, high / start]) if form == MULTIPLY else (low - start, high - start)
    while True:
        yield line.values[:SHORT] if form == REPLACE else (low, high, 0, 0, (high - low) / 4, 6, 4)


def _default_trend(line: Field, timing: Timing) -> Iterator[Sequence[float]]:
    low, high, start = line.values[:3]
    if line.values[BLOCKS] == LOGIT_TREND:
        yield from [(-4, 4, 0, 0, 0.5, 6, 4)] * 2
    elif line.values[BLOCKS] == DIRECT_TREND:
        middle = (timing.first_year + timing.last_year) / 2
        yield from (line.values[:SHORT], (timing.first_year, timing.last_year, middle, middle, 0.5, 6, 4))
    else:
        require(line[HIGH], high > low, "the upper bound, {}, must be above the lower")
        share = (start - low) / (high - low)
        yield from ((1e-4, 0.999, share, share, 0.5, 6, 4), (1e-4, 0.999, 0.5, 0.5, 0.5, 6, 4))
    yield 1, 20, 3, 3, 3, 6, 4


def _default_covariate(link: int) -> Iterator[Sequence[float]]:
    bound, start = {3: (1.8, 1), LOGISTIC_COVARIATE: (0.9, 0)}.get(link, (10, 1))
    while True:
        yield -bound, bound, start, start, 0.5, 6, 4
