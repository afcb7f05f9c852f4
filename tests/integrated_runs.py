"""Fits of the two-sex stock in `integrated_stock.py`, each made once in a session."""

import integrated_stock
import pandas as pd
from sharing import once, session_folder

import baranov as bv

# What an imported model brings: weights, pooled bins, an added constant, tiny samples and an analytic catchability.
AWKWARD = {
    "fleets.trawl.lengths": {"tails": 0.03, "added": 0.001, "sexes_pooled": 2},
    "fleets.trawl.discards": {"weight": 0.25},
    "fleets.survey.ages": {"size_factor": 0.02, "tails": 0},
    "fleets.survey.index": {"analytic": "median"},
    "recruitment.main": {"years": [1995, 2016], "sum_to_zero": True},
    "soft_bounds": 0.001,
}


def folder():
    """The assessment, with the true spawning biomass as if another program had estimated it, with a CV of 10%."""

    def write():
        path = session_folder() / "flatfish"
        spawners = integrated_stock.write(path).spawners
        rows = {"quantity": "spawning_biomass", "year": integrated_stock.YEARS, "value": spawners, "sd": 0.1 * spawners}
        pd.DataFrame(rows).to_csv(path / "theirs.csv", index=False)
        text = integrated_stock.ASSESSMENT.replace(
            "[data]\n", 'source = { program = "Another" }\n\n[data]\nsource_results = "theirs.csv"\n'
        )
        (path / "assessment.toml").write_text(text, encoding="utf-8")
        return path

    return once("flatfish", write)


def plain_run():
    """By NUTS, with too few draws to converge."""
    path = folder()
    return once("flatfish-nuts", lambda: bv.load(path).fit(seed=1, draws=100, chains=2, progress=False))


def awkward_mode():
    path = folder()
    return once("flatfish-awkward", lambda: bv.load(path, AWKWARD).fit("mode", seed=1, progress=False))
