"""The starter file."""

from dataclasses import dataclass

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.stream import Stream, fail_at, require

CUSTOM_REPORTS, END_OF_REPORTS = 3, -999
MEAN_F_OVER_AGES = (4, 5)
OLDER_END, END = 999, 3.30


@dataclass(frozen=True)
class Starter:
    """What bears on the fit. `f_units` and `f_ages` define the F that a ballpark penalty acts on."""

    files: Field
    from_par: Field
    fixed_priors: Field
    soft_bounds: Field
    last_phase: Field
    retro: Field
    summary_age: Field
    f_units: Field
    f_ages: Field
    key_tolerance: Field


def read_starter(t: Stream) -> Starter:
    def skip(what: str, count: int) -> None:
        t.field(what, count).dismiss("it sets how Stock Synthesis runs and reports")

    files = t.word_field(2, "the names of the data and control files")
    from_par = t.codes("the source of starting values", low=0, high=1)
    skip("the detail on screen", 1)
    detail = t.field("the detail of the reports")
    detail.dismiss("it asks for reports")
    if detail.values == CUSTOM_REPORTS:
        while t.peek() != END_OF_REPORTS:
            skip("the list of reports", 1)
        skip("the list of reports", 1)
    skip("the switches of the checkup and trace files", 3)
    fixed_priors = t.codes("the switch for priors of fixed parameters", low=0, high=1)
    soft_bounds = t.codes("the switch for soft bounds", low=0, high=1)
    skip("the number of bootstrap files", 1)
    last_phase = t.integer("the last phase")
    skip("the settings of MCMC, jitter and reported years", 5)
    years = t.codes("the number of extra reported years", low=0, high=1000)
    years.dismiss("it asks for reports")
    skip("the extra reported years and the convergence criterion", years.values + 1)
    retro = t.integer("the retrospective year")
    require(retro, retro.values <= 0, "the retrospective year must be 0 or negative, not {}")
    summary_age = t.integer("the youngest age of summary biomass")
    skip("the settings of depletion and SPR", 3)
    f_units = t.codes("the units of reported F", low=0, high=5)
    f_ages = t.integer("the ages of reported F", 2 if f_units.values in MEAN_F_OVER_AGES else 0)
    skip("the basis of reported F", 1)
    tolerance = _read_end(t)
    return Starter(
        files, from_par, fixed_priors, soft_bounds, last_phase, retro, summary_age, f_units, f_ages, tolerance
    )


def _read_end(t: Stream) -> Field:
    """Later versions add settings before the closing 3.30. The second is the tolerance of the age-length key."""
    if t.peek() == OLDER_END:
        fail_at(
            t.field("the end of the file"),
            "these are files of Stock Synthesis 3.24, whose control file Baranov cannot read; "
            "convert them to 3.30 with ss_trans, or import the data file alone",
        )
    count = next((ahead for ahead in range(6) if t.peek(ahead) == END), None)
    if count is None:
        t.word_field(min(t.remaining, 6), "the end of the file")
        t.fail("the file does not end with 3.30, so it may have been cut short")
    end = t.field("the last settings", count + 1)
    end.dismiss("they set how Stock Synthesis runs and reports")
    return end[1 : min(count, 2)]
