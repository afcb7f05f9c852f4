"""The forecast file. It sets reference points and projections, and leaves the fit as it is."""

from dataclasses import dataclass

from baranov.io.formats.imported import Imported
from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.stream import Stream

WITH_LIMIT, MEY = 3, 5


@dataclass(frozen=True)
class Forecast:
    """`years` is the number of years that are projected, which the control file's deviations may reach into."""

    projects: bool
    years: int
    targets: Field
    settings: list[Field]


def read_forecast(t: Stream) -> Forecast:
    settings = [switches := t.integer("the options for benchmarks and MSY", 2)]
    benchmarks, msy = switches.values
    if msy == MEY:
        settings += [t.field("the units of MSY"), t.rows("the costs and prices", 4)]
    targets = t.field("the SPR and biomass targets", 2)
    if benchmarks == WITH_LIMIT:
        settings.append(t.field("the biomass limit"))
    settings.append(t.field("the years of the benchmarks", 6 if t.width() == 6 else 10))
    settings += [t.field("the basis of relative F"), kind := t.integer("the forecast option")]
    years = 1
    if kind.values > 0:
        settings.append(count := t.codes("the number of forecast years", low=0, high=1000))
        years = max(count.values, 1)
        settings.append(t.finish_with_999())
    return Forecast(kind.values >= 0, years, targets, settings)


def carry_forecast(result: Imported, forecast: Forecast) -> None:
    for field in forecast.settings:
        field.quote()
    result.left_out.append(
        f"the forecast file: its SPR and biomass targets, {forecast.targets.quote()}, and its benchmark years, "
        f"harvest rule and catches for {forecast.years} years. They do not change the fit."
    )
