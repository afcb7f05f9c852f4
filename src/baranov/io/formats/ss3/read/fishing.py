"""The control file's fishing mortality, catchability and selectivity."""

from dataclasses import dataclass

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.file import BYCATCH, FISHERY
from baranov.io.formats.ss3.read.data import Data
from baranov.io.formats.ss3.read.parameters import Parameter, Timing, long_lines, read_variation, short_lines
from baranov.io.formats.ss3.stream import Stream, fail_at, option, require, unsupported
from baranov.io.formats.streams import LIMITS

POPE, AS_PARAMETERS, HYBRID, BY_FLEET = 1, 2, 3, 4
WITH_DETAILS = -9998
SIMPLE_Q, MIRROR_Q, POWER_Q, SCALED_MIRROR_Q, OFFSET_Q, OFFSET_POWER_Q = range(1, 7)
CATCHABILITY, SELECTIVITY = 2, 4  # Places among the switches for generated lines.

# The patterns of selectivity that are read, and their numbers of parameters where those are fixed.
LENGTH_PATTERNS = {0: 0, 1: 2, 2: 6, 5: 2, 6: 2, 9: 6, 11: 2, 15: 0, 24: 6, 27: 3}
AGE_PATTERNS = {0: 0, 10: 0, 11: 2, 12: 2, 14: 0, 15: 0, 17: 0, 19: 6, 20: 6, 27: 3}
LOGISTIC, OLDER_DOUBLE_NORMAL, BY_EACH_AGE, AGE_WALK, SPLINE, DOUBLE_NORMALS = 1, 2, 14, 17, 27, (2, 20, 24)
LINES, WITH_LEAST_AGE = 6, (12, 20)  # Each hundred that is added to these two leaves one more age unselected.
KEEP_ALL, RETAIN, RETAIN_AND_KILL, DISCARD_ALL, DOME = range(5)
DOGLEGS, OFFSETS = (1, 2), (3, 4)


@dataclass(frozen=True)
class Fishing:
    """`starts` has a starting F and a phase for each fleet whose F are parameters. `details` is by fleet and year."""

    ballpark: Field
    method: Field
    max_f: Field
    steps: Field
    starts: dict[int, Field]
    details: Field
    initial: dict[int, Parameter]


@dataclass(frozen=True)
class Catchability:
    """`settings` are the fleet, the link, the fleet that it mirrors, and the switches for extra SD, bias and float."""

    settings: Field
    q: Parameter
    link: list[Parameter]
    extra_sd: list[Parameter]


@dataclass(frozen=True)
class Selectivity:
    """`settings` are the pattern, the discard option, the male option and the special number."""

    settings: Field
    shape: list[Parameter]
    retention: list[Parameter]
    discard_mortality: list[Parameter]
    offsets: list[Parameter]


@dataclass(eq=False)
class Surface:
    """Deviations of selectivity by year and age or length. `settings` are the fleet, the first and last year, the
    first and last age, the last age with its own SD, the switch for correlation, the axis, the phase, and what holds
    before and after the years."""

    settings: Field
    sd: list[Parameter]
    rho: list[Parameter]
    years: range
    ages: range
    estimates: Field | None = None


@dataclass(frozen=True)
class Gear:
    length: dict[int, Selectivity]
    age: dict[int, Selectivity]
    dirichlet: list[Parameter]
    surfaces: list[Surface]
    lines: list[Parameter]


def read_fishing(t: Stream, data: Data) -> Fishing:
    ballpark, method = t.field("the ballpark F and its year", 2), t.field("the F method")
    kind = option(method, "the F method", (POPE, AS_PARAMETERS, HYBRID, BY_FLEET))
    max_f = t.field("the largest F", low=0)
    fishing = [fleet for fleet in data.fleets if fleet.kind in (FISHERY, BYCATCH)]
    starts, details, steps = {}, t.field("the details of F", 0, 6), ballpark[:0]
    if kind == AS_PARAMETERS:
        starts = dict.fromkeys((fleet.number for fleet in fishing), t.field("the starting F and its phase", 2))
        details = t.field("the details of F", max(t.whole("the number of details of F", -1, 10**6), 0), 6)
    elif kind == BY_FLEET:
        rows, end = t.ended_rows("the fleets whose F are parameters", 3, any_negative=True)
        require(
            rows[:, 0], [row in {fleet.number for fleet in fishing} for row in rows[:, 0].carry()], "fleet {} has no F"
        )
        starts = {int(row.values[0]): row[1:] for row in rows}
    if kind in (HYBRID, BY_FLEET):
        steps = t.codes("the number of steps towards the catch", 1, low=1, high=100)
    if kind == BY_FLEET and end == WITH_DETAILS:
        details = t.rows("the details of F", 6, any_negative=True)
    fished = [fleet.number for fleet in fishing if fleet.catch.equilibrium.values.sum() != 0]
    initial = dict(zip(fished, short_lines(t, "the initial F", len(fished)), strict=True))
    return Fishing(ballpark, method, max_f, steps, starts, details, initial)


def read_catchability(t: Stream, data: Data, timing: Timing) -> tuple[dict[int, Catchability], list[Parameter]]:
    """Each fleet's, and all the parameters in the order of the .par file."""
    rows = t.rows("the catchability settings", 6, any_negative=True)
    year, _, fleet = data.index.values[:, :3].T
    observed = set(abs(fleet[year >= data.first_year]).astype(int).tolist())
    numbers = rows[:, 0].carry()
    require(rows[:, 0], [number in observed for number in numbers], "fleet {} has a catchability but no index")
    if missing := observed - set(numbers):
        t.fail(f"fleet {min(missing)} has an index but no catchability")
    fleets, lines = {}, []
    for number, row in sorted({int(row.values[0]): row for row in rows}.items()):
        link = option(row[1], "the catchability link", range(1, 7))
        (q,) = long_lines(t, "catchability", 1)
        more = long_lines(t, "catchability", {SIMPLE_Q: 0, MIRROR_Q: 0, OFFSET_POWER_Q: 2}.get(link, 1))
        fleets[number] = Catchability(row, q, more, long_lines(t, "an index's extra SD", int(row[3].values > 0)))
        lines += [q, *more, *fleets[number].extra_sd]
        for constant in (*more, *fleets[number].extra_sd):
            constant.line[7:].dismiss("Stock Synthesis does not let it vary")
    varied = read_variation(t, [own.q for own in fleets.values()], timing, CATCHABILITY)
    return fleets, lines + varied[len(fleets) :]


def read_gear(t: Stream, data: Data, timing: Timing) -> Gear:
    by_length, by_age = t.integer("the selectivity settings", 2, len(data.fleets), 4)
    length = {k: _read_selectivity(t, data, row, "length") for k, row in enumerate(by_length, start=1)}
    age = {k: _read_selectivity(t, data, row, "age") for k, row in enumerate(by_age, start=1)}
    lines = [
        line
        for own in (*length.values(), *age.values())
        for line in (*own.shape, *own.retention, *own.discard_mortality, *own.offsets)
    ]
    dirichlet = long_lines(t, "the Dirichlet-multinomial", data.dirichlet_count)
    lines = read_variation(t, lines + dirichlet, timing, SELECTIVITY)
    surfaces = []
    if t.whole("the switch for selectivity deviations by year and age", 0, 1):
        while (surface := _read_surface(t, data)) is not None:
            surfaces.append(surface)
            lines += surface.sd + surface.rho
    return Gear(length, age, dirichlet, surfaces, lines)


def _read_selectivity(t: Stream, data: Data, settings: Field, axis: str) -> Selectivity:
    pattern, discard, male, special = settings.values
    settings[:3].carry()
    settings[3].dismiss("this pattern has no special number")
    counts = LENGTH_PATTERNS if axis == "length" else AGE_PATTERNS
    if axis == "age" and pattern > 0 and pattern % 100 in WITH_LEAST_AGE:
        pattern %= 100
    if pattern not in counts:
        unsupported(settings[0], f"{axis} selectivity pattern {pattern}")
    count = counts[pattern]
    if pattern in (BY_EACH_AGE, AGE_WALK):
        last_age = abs(settings[3].carry()) if pattern == AGE_WALK else 0
        require(settings[3], last_age <= data.oldest_age, "the walk of selectivity ends at age {}, beyond the oldest")
        count = (last_age or data.oldest_age) + 1
    elif pattern == SPLINE:
        require(settings[3], 3 <= settings[3].carry() <= LIMITS["bins"], "a spline needs 3 knots or more, not {}")
        count += 2 * special
    elif pattern == LINES:
        require(settings[3], 2 <= settings[3].carry() <= LIMITS["bins"], "these lines need 2 knots or more, not {}")
        count += special
    if discard >= 0:  # A negative one is the fleet whose retention is mirrored.
        option(settings[1], "the discard option", range(5))
    option(settings[2], "the male option", range(5))
    if male and data.sexes == 1:
        fail_at(settings[2], "a model of one sex cannot have a male option")
    if male in OFFSETS and pattern not in (LOGISTIC, *DOUBLE_NORMALS):
        fail_at(settings[2], f"male option {male} does not go with pattern {pattern}")
    offsets = 0 if not male else 4 if male in DOGLEGS else 3 if pattern == LOGISTIC else 5
    return Selectivity(
        settings,
        shape=long_lines(t, f"selectivity by {axis}", count),
        retention=long_lines(t, "retention", {RETAIN: 4, RETAIN_AND_KILL: 4, DOME: 7}.get(discard, 0)),
        discard_mortality=long_lines(t, "discard mortality", 4 if discard in (RETAIN_AND_KILL, DOME) else 0),
        offsets=long_lines(t, "selectivity by sex", offsets),
    )


def _read_surface(t: Stream, data: Data) -> Surface | None:
    width = 9 if t.width() == 9 else 11  # The last two came in a later version.
    settings = t.integer("the settings of selectivity deviations", width)
    fleet, first_year, last_year, first_age, last_age, last_sd, correlated = settings.values[:7]
    if fleet < 0:
        settings.dismiss("this row only ends the table")
        return None
    require(settings[0], 1 <= fleet <= len(data.fleets), "there is no fleet {}")
    years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
    if not (0 < len(years) <= LIMITS["years"] and 0 < len(ages) <= LIMITS["bins"]):
        fail_at(settings, "the years and ages of selectivity deviations must each run from a first to a last")
    settings[:7].carry()
    sd = short_lines(t, "selectivity deviations", min(max(last_sd, first_age), last_age) - first_age + 1)
    return Surface(settings, sd, short_lines(t, "selectivity deviations", 2 if correlated == 1 else 0), years, ages)
