"""Import MULTIFAN-CL's files as a length assessment. With a .par file it is that file's model."""

from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, toml
from baranov.io.formats.mfcl import par_stock
from baranov.io.formats.mfcl.age_length import ages_at_length
from baranov.io.formats.mfcl.biology import biology, fits_years, leave_out_unless_zero, placeholders
from baranov.io.formats.mfcl.defaults import DefaultFleets
from baranov.io.formats.mfcl.files import Files, sort_out
from baranov.io.formats.mfcl.fisheries import fisheries
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.mfcl.ini import Ini
from baranov.io.formats.mfcl.par import Par
from baranov.io.formats.mfcl.par_fleets import ParFleets
from baranov.io.formats.mfcl.results import source_tables

NO_AGES = (
    "There are no ages, so growth needs outside information: lengths alone can let the largest size shrink until the "
    "stock looks unfished. Fix or narrow growth.last_length and growth.k, or add data.ages."
)
NO_TAGS = "MULTIFAN-CL also fitted tags, which are left out here, so the size of the stock may differ from its own."
AGEING_CUTOFF = 3.015


def read(paths: list[Path]) -> Imported:
    files = sort_out(paths)
    result = Imported(files.frq.stem, "length", assumed=list(files.found))
    frq = Frq(files.frq, result.ledger)
    regions = [f"region_{i + 1}" for i in range(frq.regions)]
    result.settings.append(f"regions = {toml(regions)}")
    if frq.recruitment_month.values:
        result.settings.append(f"recruitment_month = {frq.recruitment_month.carry()}")
    frq.recruitment_month.dismiss("0 means January, which is our default")
    frq.recruitments.carry()
    if frq.named_by_end:
        result.settings.append('years_named_by = "end"')
    if files.par:
        _with_par(result, files, frq, Par(files.par, frq, result.ledger), regions)
    else:
        _without_par(result, files, frq, regions)
    result.sections.append('\n[units]\ncounts = "fish"\nnumbers_factor = 0.001')
    result.assumed.append("catches are in fish or tonnes.")
    _other_data(result, frq)

    fixed = all(f"\n{key} = {{" not in "\n".join(result.sections) for key in ("last_length", "k"))
    no_ages = "ages" not in result.tables and not (fixed and (files.ini or files.par))
    if notes := [NO_AGES] * no_ages + [NO_TAGS] * bool(frq.tags.values):
        result.settings.append(f"notes = {toml(notes)}")
        result.assumed += [note[0].lower() + note[1:] if note is NO_AGES else note for note in notes]
    return result


def _with_par(result: Imported, files: Files, frq: Frq, par: Par, regions: list[str]) -> None:
    if not fits_years(par.classes, frq.per_year):
        raise InputError(
            f"{par.name}: its {par.classes} age classes do not make 3 or more whole years of {frq.per_year}; "
            "without the .par file, the import makes them yearly"
        )
    ini = Ini(files.ini, frq, result.ledger) if files.ini else None
    fleets = ParFleets(result, frq, par)
    result.settings += [f"bins = {toml(frq.bins | {'widened': False})}", 'periods = "equal"']
    result.settings.append(f"catches = {toml('exact' if fleets.exact else 'fitted')}")
    fisheries(result, frq, regions, fleets)
    fleets.sample_sizes()
    estimates = fleets.selectivity() | par_stock.biology(result, frq, par, ini)
    estimates |= par_stock.recruitment(result, frq, par, regions)
    if not par_stock.movement(result, frq, par, regions):
        _default_movement(result, frq, regions)
    par_stock.first_year(result, frq, par, fleets.exact)
    if not frq.season_flags.carry().all():
        result.left_out.append(f"the seasons and regions that have no recruits: flags {frq.season_flags.quote()}.")
    if par.parest(240):
        if not files.ages:
            raise InputError(
                f"{par.flag('parest', 240).place()}: parest flag 240 fits ages, so give the .age_length file"
            )
        ages_at_length(result, files.ages, frq, par.classes)
        result.settings.append(f"ageing_cutoff = {AGEING_CUTOFF}")
        result.assumed.append(
            "an aged fish over 3 SDs from its age's mean length is all but impossible, as in MULTIFAN-CL but with a "
            "softer edge. A few fish can then set the SD, and so the stock's size: fit it without ageing_cutoff too."
        )
    elif files.ages:
        result.left_out.append(f"{files.ages.name}, since parest flag 240 does not fit it.")
    source_tables(result, frq, par, estimates, files.report)
    result.left_out += par.the_rest()
    result.assumed.append("wide priors stand in for MULTIFAN-CL's bounds, and for its small penalties on curvature.")
    for field in (*(ini.fields if ini else ()), frq.weight_coefficient):
        field.dismiss("the .par file replaces it")


def _without_par(result: Imported, files: Files, frq: Frq, regions: list[str]) -> None:
    result.settings.append(f"bins = {toml(frq.bins)}")
    _recruiting_regions(result, frq)
    _default_movement(result, frq, regions)
    fleets = DefaultFleets(result, frq)
    fisheries(result, frq, regions, fleets)
    fleets.selectivity()
    if files.ini:
        ini = Ini(files.ini, frq, result.ledger)
        per_class = biology(result, frq, ini)
        if files.ages:
            ages_at_length(result, files.ages, frq, ini.periods, per_class)
    else:
        placeholders(result, frq)
        if frq.per_year > 1:
            result.assumed.append(f"fish recruit once a year, and not {frq.recruitments.describe()} times.")
    result.left_out.append("the model's switches and groupings, which are in the .par file: this is a different model.")


def _recruiting_regions(result: Imported, frq: Frq) -> None:
    flags = frq.season_flags.carry()
    recruiting = flags.any(axis=0)
    if frq.regions > 1 and recruiting.sum() == 1:
        result.settings.append(f"recruit_shares = {toml(1.0 * recruiting)}")
        result.assumed.append(f"one region has all recruits, as the season flags say: {frq.season_flags.describe()}.")
    elif not flags.all():
        result.left_out.append(f"the seasons and regions that have no recruits: flags {frq.season_flags.quote()}.")


def _default_movement(result: Imported, frq: Frq, names: list[str]) -> None:
    if len(frq.borders):
        result.settings.append(f"movement = {toml({'neighbours': [[names[i], names[j]] for i, j in frq.borders]})}")
        result.assumed.append(f"fish move as they recruit, and not in weeks {frq.movement_weeks.quote()}.")
        return
    frq.movement_weeks.dismiss("no regions touch")
    if frq.regions > 1:
        result.settings.append(f"movement = {toml({'between_regions': False})}")


def _other_data(result: Imported, frq: Frq) -> None:
    if np.ptp(frq.region_sizes.values):
        result.left_out.append(f"the regions' relative sizes: {frq.region_sizes.quote()}.")
    frq.region_sizes.dismiss("the regions are of one size")
    if len(counts := frq.samples["ages"].counts):
        bins = frq.first_age_bin.quote()
        result.left_out.append(
            f"{len(counts)} samples of ages, with counts of {counts.quote()} in the bins set by {bins}."
        )
    frq.first_age_bin.dismiss("there are no such samples")
    leave_out_unless_zero(result, "the groups of tags", frq.tags)
    leave_out_unless_zero(result, "the age data flag", frq.age_flag)
    leave_out_unless_zero(result, "rows 4 and 5 of the fishery flags", frq.other_flags)
