"""The control file of Stock Synthesis 3.30."""

from dataclasses import dataclass

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.biology import Biology, Recruitment, read_biology, read_recruitment
from baranov.io.formats.ss3.read.data import Data
from baranov.io.formats.ss3.read.fishing import Catchability, Fishing, Gear, read_catchability, read_fishing, read_gear
from baranov.io.formats.ss3.read.parameters import Parameter, Timing
from baranov.io.formats.ss3.stream import Stream, fail_at, unsupported
from baranov.io.formats.streams import LIMITS

SETTLEMENT_LINES = {2: 3, 3: 1, 4: 0}  # By the method of distributing recruits.


@dataclass(frozen=True)
class Control:
    """`settlement` is the month and the age. `adjustments` has rows of (kind, fleet, value), and `lambdas` of
    (kind, fleet, phase, value, method)."""

    empirical_weights: bool
    settlement: Field
    bounds_option: Field
    biology: Biology
    recruitment: Recruitment
    fishing: Fishing
    catchability: dict[int, Catchability]
    catchability_lines: list[Parameter]
    gear: Gear
    adjustments: Field
    last_lambda_phase: Field
    sd_offset: Field
    lambdas: Field

    @property
    def lines(self) -> list[Parameter]:
        """Every parameter line, in the order of the .par file."""
        groups = self.biology.lines, self.recruitment.lines, self.fishing.initial.values(), self.catchability_lines
        return [line for group in (*groups, self.gear.lines) for line in group]


def read_control(t: Stream, data: Data, last_fitted_year: int, last_forecast_year: int) -> Control:
    _refuse_older_layout(t)
    empirical_weights = bool(t.whole("the switch for empirical weights", 0, 1))
    for feature in ("growth patterns", "platoons"):
        if (count := t.codes(f"the number of {feature}", low=1, high=100)).carry() > 1:
            unsupported(count, f"{count.values} {feature}")
    method = t.option("the method of distributing recruits", SETTLEMENT_LINES)
    t.field("the placeholder for recruitment by area").dismiss("Stock Synthesis does not use it")
    if (events := t.codes("the number of settlement events", low=1, high=1000)).carry() > 1:
        unsupported(events, f"{events.values} settlement events")
    settlement = t.field("the settlement of recruits", 5)
    settlement[[0, 1, 3]].dismiss("there is one growth pattern and one area")
    counts = t.codes(
        "the numbers of blocks", t.whole("the number of block patterns", 0, 1000), low=0, high=LIMITS["years"]
    )
    patterns = [t.integer("the years of the blocks", count, 2) for count in counts.carry()]
    bounds_option = t.field("the option for bounds on what varies in time")
    generate = t.field("the switches for generated lines", 5)
    generate.dismiss("no line is generated")  # Where one is, this is carried, as are the patterns in use.
    for pattern in patterns:
        pattern.dismiss("no parameter uses it")
    timing = Timing(data.first_year, data.last_year, last_forecast_year, patterns, generate)

    biology = read_biology(t, data, timing, SETTLEMENT_LINES[method])
    recruitment = read_recruitment(t, data, timing, last_fitted_year)
    fishing = read_fishing(t, data)
    catchability, catchability_lines = read_catchability(t, data, timing)
    gear = read_gear(t, data, timing)
    t.option("tag option", (0,), {1: "tags"})
    control = Control(
        empirical_weights=empirical_weights,
        settlement=settlement[[2, 4]],
        bounds_option=bounds_option,
        biology=biology,
        recruitment=recruitment,
        fishing=fishing,
        catchability=catchability,
        catchability_lines=catchability_lines,
        gear=gear,
        adjustments=t.rows("the variance adjustments", 3),
        last_lambda_phase=t.integer("the last phase with its own lambdas"),
        sd_offset=t.field("the switch for the log of SDs"),
        lambdas=t.rows("the lambdas", 5),
    )
    reports = t.codes("the switch for more reports", low=0, high=2)
    requests = t.finish_with_999()
    if len(requests) and not reports.values:
        fail_at(requests, "the file should end here with 999; a list above may have the wrong number of values")
    for field in (reports, requests):
        field.dismiss("it asks for reports")
    return control


def _refuse_older_layout(t: Stream) -> None:
    """A file of 3.24 starts with its growth patterns, platoons and block patterns, and then has the first block's
    count or year, or the share of females. One of 3.30 has three switches, a method, a 1 and a count."""
    if t.remaining < 8 or t.peek() != 1 or t.peek(1) != 1:
        return
    start = [t.peek(ahead) or 0 for ahead in range(6)]
    if start[2] == 0 or (start[2] == 1 and start[4] > 2) or any(line.startswith("#V3.2") for line in t.lines[:5]):
        fail_at(
            t.field("the first setting"),
            "this looks like a control file of Stock Synthesis 3.24, which Baranov cannot read; "
            "convert the model to 3.30 with ss_trans, or import the data file alone",
        )
