"""The control file's natural mortality, growth, maturity and recruitment."""

from dataclasses import dataclass

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.data import Data
from baranov.io.formats.ss3.read.parameters import Parameter, Timing, long_lines, read_variation
from baranov.io.formats.ss3.stream import Stream, option, unsupported

ONE_M, M_AT_BREAKS, LORENZEN, M_TABLE, SEASONAL_M_TABLE, LORENZEN_OVER_AGES = 0, 1, 2, 3, 4, 6
VON_BERTALANFFY, RICHARDS, CESSATION = 1, 2, 8
BY_LENGTH, BY_AGE, AGE_TABLE, FECUNDITY_TABLE, FROM_WEIGHTS, LENGTH_TABLE = range(1, 7)
RICKER, BEVERTON_HOLT, CONSTANT, SURVIVAL = 2, 3, 4, 7
OTHER_CURVES = {
    5: "hockey-stick recruitment",
    6: "flat-topped Beverton-Holt recruitment",
    8: "Shepherd recruitment",
    9: "Ricker-power recruitment",
    10: "Beverton-Holt recruitment by alpha and beta",
}
BIOLOGY, RECRUITMENT = 0, 1  # Places among the switches for generated lines.


@dataclass(frozen=True)
class Sex:
    mortality: list[Parameter]
    growth: list[Parameter]
    weight: list[Parameter]


@dataclass(frozen=True)
class Biology:
    """`m_ages` are the ages of the breaks, or Lorenzen's reference ages. `lines` is in the order of the .par file."""

    m_option: Field
    m_ages: Field
    m_table: Field
    growth_option: Field
    growth_ages: Field
    plus_group_decay: Field
    added_sd: Field
    spread_option: Field
    maturity_option: Field
    maturity_table: Field
    first_mature_age: Field
    fecundity_option: Field
    offset_option: Field
    sexes: list[Sex]
    maturity: list[Parameter]
    fecundity: list[Parameter]
    settlement: list[Parameter]
    cohort_growth: Parameter
    ageing: list[Parameter]
    catch_multipliers: dict[int, Parameter]
    female_share: Parameter
    lines: list[Parameter]


@dataclass(frozen=True)
class Recruitment:
    """`advanced` has the 13 advanced options, or none. `given` has starting deviations, as (year, value)."""

    curve: Field
    steepness_at_start: Field
    log_r0: Parameter
    shape: list[Parameter]
    sd: Parameter
    regime: Parameter
    rho: Parameter
    deviation_option: Field
    main: Field
    main_phase: Field
    advanced: Field
    given: Field
    early_years: range
    main_years: range
    lines: list[Parameter]


def read_biology(t: Stream, data: Data, timing: Timing, settlement_count: int) -> Biology:
    m_option, m_ages, m_table, m_count = _read_mortality(t, data)
    growth_option = t.field("the growth option")
    by_age = dict.fromkeys((3, 4, 5), "a growth rate that changes with age")
    curve = option(growth_option, "growth option", (VON_BERTALANFFY, RICHARDS, CESSATION), by_age)
    growth_ages, decay = t.field("the ages of the two lengths", 2), t.field("the growth of the plus group")
    t.field("the placeholder for growth").dismiss("Stock Synthesis does not use it")
    added_sd, spread_option = t.field("the SD added to lengths"), t.field("the option for the spread of lengths")
    maturity_option = t.field("the maturity option")
    kind = option(maturity_option, "the maturity option", range(1, 7))
    count = {AGE_TABLE: data.oldest_age + 1, FECUNDITY_TABLE: data.oldest_age + 1, LENGTH_TABLE: len(data.edges)}
    maturity_table = t.field("the table of maturity", count.get(kind, 0), low=0)
    first_mature_age, fecundity_option = t.integer("the first mature age"), t.field("the fecundity option")
    t.option("hermaphroditism option", (0,), dict.fromkeys((-1, 1), "sex change"))
    offset_option = t.field("the option for offsets")

    sexes, lines, female = [], [], []
    for sex in range(data.sexes):
        mortality = long_lines(t, "natural mortality", m_count)
        growth = long_lines(t, "growth", 5 if curve == VON_BERTALANFFY else 6)
        sexes.append(Sex(mortality, growth, long_lines(t, "weight at length", 2)))
        lines += [*mortality, *growth, *sexes[-1].weight]
        if sex == 0:
            female = long_lines(t, "maturity and fecundity", 4)
            lines += female
    settlement = long_lines(t, "the distribution of recruits", settlement_count)
    (cohort_growth,) = long_lines(t, "growth by cohort", 1)
    from_parameters = len(data.ageing) and (data.ageing.values[:, 1, 0] < 0).any()
    ageing = long_lines(t, "ageing error", 7 if from_parameters else 0)
    for fleet in data.fleets:
        fleet.multiplier.dismiss("it only says whether a parameter follows")
    multiplied = [fleet.number for fleet in data.fleets if fleet.multiplier.values == 1]
    multipliers = dict(zip(multiplied, long_lines(t, "catch multipliers", len(multiplied)), strict=True))
    (female_share,) = long_lines(t, "the share of females", 1)
    lines += [*settlement, cohort_growth, *ageing, *multipliers.values(), female_share]
    lines = read_variation(t, lines, timing, BIOLOGY)
    if (seasonal := t.integer("the seasonal effects on biology", 10)).carry().any():
        unsupported(seasonal, "seasonal effects on biology")
    return Biology(
        m_option=m_option,
        m_ages=m_ages,
        m_table=m_table,
        growth_option=growth_option,
        growth_ages=growth_ages,
        plus_group_decay=decay,
        added_sd=added_sd,
        spread_option=spread_option,
        maturity_option=maturity_option,
        maturity_table=maturity_table,
        first_mature_age=first_mature_age,
        fecundity_option=fecundity_option,
        offset_option=offset_option,
        sexes=sexes,
        maturity=female[:2],
        fecundity=female[2:],
        settlement=settlement,
        cohort_growth=cohort_growth,
        ageing=ageing,
        catch_multipliers=multipliers,
        female_share=female_share,
        lines=lines,
    )


def _read_mortality(t: Stream, data: Data) -> tuple[Field, Field, Field, int]:
    """The option, its ages, its table (sex, age), and the number of parameters of each sex."""
    field = t.field("the natural mortality option")
    kind = option(field, "natural mortality option", (0, 1, 2, 3, 4, 6), {5: "natural mortality linked to maturity"})
    breaks = t.whole("the number of breaks in M", 1, data.oldest_age + 1) if kind == M_AT_BREAKS else 0
    ages = t.field("the ages of natural mortality", {LORENZEN: 1, LORENZEN_OVER_AGES: 2}.get(kind, breaks), low=0)
    tabled = kind in (M_TABLE, SEASONAL_M_TABLE)
    table = t.field("the table of natural mortality", data.sexes if tabled else 0, data.oldest_age + 1, low=0)
    return field, ages, table, 0 if tabled else breaks or 1


def read_recruitment(t: Stream, data: Data, timing: Timing, last_fitted_year: int) -> Recruitment:
    curve = t.field("the stock-recruit option")
    kind = option(curve, "stock-recruit option", (RICKER, BEVERTON_HOLT, CONSTANT, SURVIVAL), OTHER_CURVES)
    steepness_at_start = t.codes("the switch for steepness in the initial equilibrium", low=0, high=1)
    t.field("the placeholder for recruitment").dismiss("Stock Synthesis does not use it")
    log_r0, *shape, sd, regime, rho = long_lines(t, "recruitment", 6 if kind == SURVIVAL else 5)
    for constant in (sd, rho):
        constant.line[7:].dismiss("Stock Synthesis does not let it vary")
    varied = read_variation(t, [log_r0, *shape, regime], timing, RECRUITMENT)
    deviation_option = t.field("the option for recruitment deviations")
    about_r0 = dict.fromkeys((3, 4), "recruitment deviations about R0")
    option(deviation_option, "deviation option", (0, 1, 2), about_r0)
    main = t.integer("the years of the main recruitment deviations", 2)
    main_phase = t.integer("the phase of the recruitment deviations")
    advanced = t.field("the advanced recruitment options", 13 * t.whole("the switch for advanced options", 0, 1))
    early, count = 0, 0
    if len(advanced):
        if advanced[9].carry():
            unsupported(advanced[9], "cycles in recruitment")
        early, count = int(advanced.values[0]), t.checked(advanced[12].carry(), "the number of deviations", 0, 5000)
    oldest = data.first_year - data.oldest_age
    first, last = max(main.values[0], oldest), min(main.values[1], last_fitted_year)
    if deviation_option.values and (last < first or early >= first):
        t.require(main[0], False, "the main deviations start in {}, after they end or not after the early ones start")
    early = first if early == 0 else max(early if early > 0 else first + early, oldest)
    return Recruitment(
        curve=curve,
        steepness_at_start=steepness_at_start,
        log_r0=log_r0,
        shape=shape,
        sd=sd,
        regime=regime,
        rho=rho,
        deviation_option=deviation_option,
        main=main,
        main_phase=main_phase,
        advanced=advanced,
        given=t.field("the given recruitment deviations", count, 2),
        early_years=range(early, first),
        main_years=range(first, last + 1) if deviation_option.values else range(0),
        lines=[log_r0, *shape, sd, regime, rho, *varied[len(shape) + 2 :]],
    )
