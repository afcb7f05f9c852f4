"""Other people's models, set up in Baranov on the files beside the checkout."""

import pandas as pd
from helpers import EXTERNAL

import baranov as bv

MEYER_MILLAR = """
format = 1
name = "South Atlantic albacore (Meyer & Millar 1999)"
model = "production"
initial_depletion = 1
carrying_capacity = { dist = "LogNormal", mu = 5.042905, sigma = 0.515686, lower = 10, upper = 1000 }
growth_rate = { dist = "LogNormal", mu = -1.38, sigma = 0.509978, lower = 0.01, upper = 1.2 }
data = { catch = "catch.csv", index = "index.csv" }
process_error = { variance = { dist = "InverseGamma", alpha = 3.785518, beta = 0.010223 }, from_year = 1967 }

[fleets.cpue]
timing = 0.0
catchability = { dist = "LogUniform", lower = 0.01, upper = 2 }
variance = { dist = "InverseGamma", alpha = 1.708603, beta = 0.008613854 }
"""

AS_SAM_HAS_IT = {
    "mean_f_ages": [2, 4],
    "survival": {},
    "fleets.catch.f_walk": {"sd_ages": [2]},
    "fleets.catch.sd_ages": [2, 3],
    "fleets.catch.multiplier_years": list(range(1993, 2006)),
}


def meyer_millar(folder):
    table = pd.read_csv(EXTERNAL / "albacore/pol_albacore.txt")
    for name, column in (("catch", 1), ("index", 2)):
        pd.DataFrame({"year": table.iloc[:, 0], "value": table.iloc[:, column]}).to_csv(
            folder / f"{name}.csv", index=False
        )
    (folder / "assessment.toml").write_text(MEYER_MILLAR)
    return bv.load(folder)


def north_sea_cod(folder):
    bv.import_files("lowestoft", EXTERNAL / "sam_north_sea_cod", out=folder / "imported")
    return bv.load(folder / "imported", AS_SAM_HAS_IT)
