"""Import MULTIFAN-CL's frequency file, and its .ini file if given, as a length assessment."""

from pathlib import Path

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, toml
from baranov.io.formats.mfcl.biology import biology, leave_out_unless_zero, placeholders
from baranov.io.formats.mfcl.fisheries import fisheries
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.mfcl.ini import Ini

DEFAULT_SAMPLE_CAP = 100


def read(paths: list[Path]) -> Imported:
    files = sorted(paths[0].iterdir()) if paths[0].is_dir() else paths
    inis = [path for path in files if path.suffix.lower() == ".ini"]
    frqs = [path for path in files if path.suffix.lower() == ".frq" or (files is paths and path not in inis)]
    if len(frqs) != 1 or len(inis) > 1:
        raise InputError(f"{paths[0]}: give one .frq file, and at most one .ini file")
    result = Imported(frqs[0].stem, "length")
    frq = Frq(frqs[0], result.ledger)
    regions = [f"region_{i + 1}" for i in range(frq.regions)]
    result.settings += [f"max_sample_size = {DEFAULT_SAMPLE_CAP}", f"bins = {toml(frq.bins)}"]
    _recruitment(result, frq)
    _regions(result, frq, regions)
    if inis:
        biology(result, frq, Ini(inis[0], frq, result.ledger))
    else:
        placeholders(result, frq)
    result.sections.append('\n[units]\ncounts = "fish"\nnumbers_factor = 0.001')
    fisheries(result, frq, regions)
    result.assumed += [
        "catches are in fish or tonnes. Catchability has no trend, and is seasonal for fleets in over two months.",
        f"a length sample counts as at most {DEFAULT_SAMPLE_CAP} fish, and each fishery has its own selectivity.",
    ]
    _other_data(result, frq)
    return result


def _recruitment(result: Imported, frq: Frq) -> None:
    if frq.recruitment_month.values:
        result.settings.append(f"recruitment_month = {frq.recruitment_month.carry()}")
    else:
        frq.recruitment_month.dismiss("0 means January, which is our default")
    if frq.recruitments.carry() > 1:
        result.assumed.append(f"fish recruit once a year, and not {frq.recruitments.describe()} times.")
    flags = frq.season_flags.carry()
    recruiting = flags.any(axis=0)
    if frq.regions > 1 and recruiting.sum() == 1:
        result.settings.append(f"recruit_shares = {toml(1.0 * recruiting)}")
        result.assumed.append(f"one region has all recruits, as the season flags say: {frq.season_flags.describe()}.")
    elif not flags.all():
        result.left_out.append(f"the seasons and regions that have no recruits: flags {frq.season_flags.quote()}.")


def _regions(result: Imported, frq: Frq, names: list[str]) -> None:
    result.settings.append(f"regions = {toml(names)}")
    if np.ptp(frq.region_sizes.values):
        result.left_out.append(f"the regions' relative sizes: {frq.region_sizes.quote()}.")
    frq.region_sizes.dismiss("the regions are of one size")
    if len(frq.borders):
        result.settings.append(f"movement = {toml({'neighbours': [[names[i], names[j]] for i, j in frq.borders]})}")
        result.assumed.append(f"fish move once a year, as it starts, and not in weeks {frq.movement_weeks.quote()}.")
        return
    frq.movement_weeks.dismiss("no regions touch")
    if frq.regions > 1:
        result.settings.append(f"movement = {toml({'between_regions': False})}")


def _other_data(result: Imported, frq: Frq) -> None:
    for kind, bins in (("weights", frq.weight_bins), ("ages", frq.first_age_bin)):
        counts = frq.samples[kind].counts
        if len(counts):
            result.left_out.append(
                f"{len(counts)} samples of {kind}, with counts of {counts.quote()} in the bins set by {bins.quote()}."
            )
        bins.dismiss("there are no such samples")
    leave_out_unless_zero(result, "the groups of tags", frq.tags)
    leave_out_unless_zero(result, "the age data flag", frq.age_flag)
    leave_out_unless_zero(result, "rows 4 and 5 of the fishery flags", frq.other_flags)
    result.left_out.append("any age-length data, and the model's switches and groupings, which are in other files.")
