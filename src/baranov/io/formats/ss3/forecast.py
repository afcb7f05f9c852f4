"""The forecast file. It sets reference points and projections, and leaves the fit as it is."""

from dataclasses import dataclass

import numpy as np

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.stream import END, Stream

WITH_LIMIT, MEY, NEW_YEARS = 3, 5, -12345


@dataclass(frozen=True)
class Projection:
    """The settings after the number of years. Lists that the file does not have are empty.

    `years` holds three spans and the switch for selectivity, or else the code which says that `means` follow.
    `rule` is the method and its two levels, and `loops` the five controls of loops, recruitment and the anchor.
    """

    multiplier: Field
    years: Field
    means: Field
    rule: Field
    buffer: Field
    buffers: Field
    loops: Field
    error: Field
    shares: Field
    limits: list[Field]
    catch_basis: Field
    catches: Field


@dataclass(frozen=True)
class Forecast:
    """`years` is the number of years that are projected, which the control file's deviations may reach into.

    `settings` holds all that was read, and `unread` what no other field stands for.
    """

    projects: bool
    years: int
    switches: Field
    targets: Field
    benchmark_years: Field
    benchmark_shares: Field
    kind: Field
    projection: Projection | None
    settings: list[Field]
    unread: list[Field]


def read_forecast(t: Stream) -> Forecast:
    switches, unread = t.integer("the options for benchmarks and MSY", 2), []
    benchmarks, msy = switches.values
    if msy == MEY:
        unread += [t.field("the units of MSY"), t.rows("the costs and prices", 4)]
    targets = t.field("the SPR and biomass targets", 2)
    if benchmarks == WITH_LIMIT:
        unread.append(t.field("the biomass limit"))
    spans = t.field("the years of the benchmarks", 6 if t.width() == 6 else 10)
    basis, kind = t.field("the basis of relative F"), t.integer("the forecast option")
    settings, years, projection = [switches, targets, spans, basis, kind], 1, None
    if kind.values > 0:
        years = max(t.codes("the number of forecast years", low=0, high=1000).carry(), 1)
        rest = _to_the_end(t)
        settings.append(rest)
        try:
            projection = _projection(_Cursor(rest))
        except IndexError:  # Early versions of 3.30 lay these out in other ways.
            unread.append(rest)
    return Forecast(kind.values >= 0, years, switches, targets, spans, basis, kind, projection, settings, unread)


def _to_the_end(t: Stream) -> Field:
    """The numbers before the last 999. A catch may be 999 too."""
    count, end = 0, None
    while (value := t.peek(count)) is not None:
        count, end = count + 1, count if value == 999 else end
    if end is None:
        return t.finish_with_999()
    rest = t.field("the settings of the forecast", end)
    t.finish_with_999()
    return rest


class _Cursor:
    """Walks through a field, and raises IndexError if the values do not fit the layout."""

    def __init__(self, field: Field) -> None:
        self.field, self.at = field, 0
        if field.entry.values.dtype == object:
            raise IndexError

    def take(self, *shape: int) -> Field:
        places = self.at + np.arange(int(np.prod(shape))).reshape(shape)
        self.at += places.size
        return self.field[places]

    def rows(self, width: int, present: bool = True) -> Field:
        """Those before the row that starts with -9999."""
        count = 0
        while present and self.field[self.at + count * width].values != END:
            count += 1
        rows = self.take(count, width)
        self.take(width * present)
        return rows


def _projection(t: _Cursor) -> Projection:
    multiplier, new = t.take(), t.field[t.at].values == NEW_YEARS
    years, means, rule = t.take(1 if new else 7), t.rows(4, new), t.take(3)
    protection = t.take(int(rule.values[2] < 0))
    buffer = t.take()
    buffers, loops = t.rows(2, buffer.values < 0), t.take(5)
    _, error, _, share_basis, _ = t.take(), t.take(), t.take(3), t.take(), t.take()
    shares = t.rows(3, share_basis.values == 2)
    by_fleet, by_area, groups = t.rows(2), t.rows(2), t.rows(2)
    count = int(np.clip(groups.values[:, 1].max(initial=0), 0, 1000))
    allocations, catch_basis = t.rows(1 + count, count > 0), t.take()
    catches = t.rows(5 if catch_basis.values < 0 else 4)
    if t.at != len(t.field):
        raise IndexError
    caps = [rows[rows.values[:, 1] > 0] for rows in (by_fleet, by_area)]
    limits = [protection, *caps, allocations[: len(allocations) * (count > 1)]]
    return Projection(
        multiplier, years, means, rule, buffer, buffers, loops, error, shares, limits, catch_basis, catches
    )
