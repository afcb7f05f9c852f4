"""The file of empirical weights at age, wtatage.ss."""

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.data import Data
from baranov.io.formats.ss3.stream import Stream, require
from baranov.io.formats.streams import LIMITS

SPAWNING_OUTPUT, MID_YEAR, START_OF_YEAR = -2, -1, 0  # In place of a fleet's number.
HEAD = 6


def read_weights(t: Stream, data: Data) -> dict[int, dict[tuple[int, int], Field]]:
    """For each fleet's number, its weights at age by (year, sex), up to the year after the last. Sexes count from 0."""
    counted = t.width() == t.width(1) == 1  # The first versions of 3.30 count the rows, before the oldest age.
    count = t.whole("the number of rows", 0, 10**6) if counted else None
    oldest = t.codes("the oldest age", low=1, high=LIMITS["ages"])
    require(
        oldest, oldest.carry() >= data.oldest_age, f"the weights end at age {{}}, and the model at {data.oldest_age}"
    )
    width = HEAD + oldest.values + 1
    rows = t.field("the weights", count, width) if count and count > 1 else t.rows("the weights", width)
    rows.dismiss("the row is for another year, sex or age, or a later one replaces it")  # Those in use are carried.
    weights: dict[int, dict[tuple[int, int], Field]] = {}
    for row in rows:
        year, season, sex, _, _, fleet = map(int, row.values[:HEAD])
        if not (1 <= sex <= data.sexes and SPAWNING_OUTPUT <= fleet <= len(data.fleets) and abs(season) == 1):
            continue
        last = data.last_year + 1 if year < 0 else min(year, data.last_year + 1)  # A negative year fills later ones.
        for k in range(fleet, len(data.fleets) + 1 if season < 0 else fleet + 1):  # A negative season, later fleets.
            cells = ((filled, sex - 1) for filled in range(max(abs(year), data.first_year), last + 1))
            weights.setdefault(k, {}).update(dict.fromkeys(cells, row[HEAD : HEAD + data.oldest_age + 1]))
    return weights
