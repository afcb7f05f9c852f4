"""The nine stocks that have SAM's configuration, and a made-up configuration for the files of `made_up`."""

import re

from helpers import EXTERNAL

import baranov as bv

COMPARED = ("NScod", "SNEMAYT", "CCGOMyt", "GBwinter", "GOMhaddock", "WhiteHake")
# From SAM's own regression tests.
OBJECTIVES = {"codIN3Ben": 751.6052, "neaHaddockPredVar": 977.5577, "sam_north_sea_cod": 145.5167}

KEYS = {
    "minAge": "0", "maxAge": "3", "maxAgePlusGroup": "1", "keyLogFsta": "0 1 2 2\n-1 -1 -1 -1\n-1 -1 -1 -1",
    "corFlag": "2", "keyLogFpar": "-1 -1 -1 -1\n-1 0 1 1\n2 -1 -1 -1", "keyQpow": "-1 -1 -1 -1\n-1 0 -1 -1\n1 -1 -1 -1",
    "keyVarF": "0 1 1 1\n-1 -1 -1 -1\n-1 -1 -1 -1", "keyVarLogN": "0 1 1 2",
    "keyVarObs": "0 1 1 0\n-1 2 2 2\n3 -1 -1 -1", "obsCorStruct": '"US" "AR" "ID"',
    "keyCorObs": "NA NA NA\n-1 0 1\n-1 -1 -1", "stockRecruitmentModelCode": "2", "noScaledYears": "2",
    "keyScaledYears": "2001 2002", "keyParScaledYA": "0 0 1 1\n0 0 -1 -1", "fbarRange": "1 2",
    "keyBiomassTreat": "-1 -1 0", "obsLikelihoodFlag": '"LN" "LN" "LN"', "fixVarToWeight": "0", "fracMixF": "0",
    "constRecBreaks": "", "predVarObsLink": "-1 -1 -1 -1\nNA 0 0 0\nNA NA NA NA", "seasonFirstYear": "-Inf",
}  # fmt: skip


def configuration(**changes):
    keys = {key: values for key, values in (KEYS | changes).items() if values is not None}
    return "# Configuration saved\n" + "".join(f"${key}\n# What it means\n{values}\n\n" for key, values in keys.items())


def imported(folder, stock):
    """SAM's North Sea cod has no file. Its model is that of NScod, with a multiplier in each of 13 years."""
    paths = [EXTERNAL / "sam_configured" / stock]
    if stock == "sam_north_sea_cod":
        text = (EXTERNAL / "sam_configured/NScod/model.cfg").read_text()
        years, codes = " ".join(map(str, range(1993, 2006))), "\n".join(f"{i} " * 6 for i in range(13))
        for key, values in {"noScaledYears": 13, "keyScaledYears": years, "keyParScaledYA": codes}.items():
            text = re.sub(rf"\${key}[^$]*", f"${key}\n{values}\n", text)
        paths = [EXTERNAL / stock, folder / "model.cfg"]
        paths[1].write_text(text)
    bv.import_files("lowestoft", *paths, out=folder / "stock")
    return folder / "stock"
