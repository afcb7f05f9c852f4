"""Reference points and forecasts at Stock Synthesis's own estimates, against the figures that it printed."""

from functools import cache
from types import SimpleNamespace

import pytensor.tensor as pt
import pytest
import xarray as xr
from helpers import EXTERNAL, needs_external

import baranov as bv
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.initial_state import initial_state_of
from baranov.analyses.graph.points import unconstrained
from baranov.analyses.verify.ss3 import _estimates
from baranov.assessment import from_files
from baranov.blocks.metadata import Misfit, read
from baranov.inference.program import FlatModel
from baranov.io import formats

pytestmark = [needs_external, pytest.mark.filterwarnings("ignore::baranov.InputWarning")]
MORE = ["petrale-2023", "Simple_with_Discard", "Empirical_Wtatage_Age_Selex", "Spinydogfish_2011", "Sablefish2015"]
MODELS = ["Simple", "hake-2020", *(pytest.param(name, marks=pytest.mark.slow) for name in MORE)]
POINT = {"deterministic": True, "draws": 1}


@cache
def at_estimates(name):
    """Like a run of one draw."""
    assessment = from_files(formats.read("ss3", [EXTERNAL / "ss3" / name]).files())
    model, values = assessment.model, _estimates(assessment)
    flat = FlatModel(model)
    shifts = model.replace_rvs_by_values([pt.as_tensor(read(rv, Misfit).shift) for rv in model.free_RVs])
    shifts = flat.compile(flat.at_mode(shifts)).values(unconstrained(model, [x[None] for x in values]))
    point = unconstrained(model, [x[None] + shift for x, shift in zip(values, shifts, strict=True)])
    posterior = flat.evaluate([*model.free_RVs, *model.deterministics], point[None])
    return SimpleNamespace(trace=xr.DataTree.from_dict({"posterior": posterior}))


def printed(name):
    rows = (line.split() for line in (EXTERNAL / "ss3" / name / "ss_summary.sso").read_text().splitlines())
    return {row[0]: row[1] for row in rows if len(row) > 1}


def benchmarks(name):
    """Ours and theirs, by their label."""
    found, theirs = bv.harvest(at_estimates(name), [0.1], years=2, draws=1), printed(name)
    ours, policy = found["reference_points"].groupby("quantity")["estimate"].first(), start(name).policy
    spr, target = f"f{100 * policy.spr:g}spr", f"fb{100 * policy.depletion:g}"
    f = "summed_f" if name == "Simple" else "catch_over_biomass" if name in ("petrale-2023", "Sablefish2015") else None
    pairs = {"SSB_unfished": "unfished", "SSB_MSY": "bmsy", "Dead_Catch_MSY": "msy", "SPR_MSY": "spr_at_fmsy"}
    for label, point in {"SPR": spr, "Btgt": target}.items():
        pairs |= {f"SSB_{label}": f"spawners_at_{point}", f"Dead_Catch_{label}": f"yield_at_{point}"}
        pairs |= {f"annF_{label}": f"{f}_at_{point}", "annF_MSY": f"{f}_at_fmsy"} if f else {}
    return {label: (ours[point], float(theirs[label])) for label, point in pairs.items()}


def forecast(name):
    table, theirs = bv.advise(at_estimates(name), "us", **POINT)["us_specifications"], printed(name)
    columns = {"OFLCatch": "ofl", "ForeCatch": "catch", "SSB": "spawning_biomass"}
    return {
        f"{label}_{row['year']}": (row[column], float(theirs[f"{label}_{row['year']}"]))
        for label, column in columns.items()
        for row in table.to_dict("records")
    }


def start(name):
    return initial_state_of(Draws(at_estimates(name).trace, 1), None, "resample")


@pytest.mark.parametrize("figures", [benchmarks, forecast])
@pytest.mark.parametrize("name", MODELS)
def test_within_one_percent(name, figures):
    found = figures(name)
    assert {label: ours for label, (ours, _) in found.items()} == pytest.approx(
        {label: x for label, (_, x) in found.items()}, rel=0.01, abs=0.1
    )  # Where it closes a fishery, it leaves a ten-thousandth of the F.


def test_project_follows_the_same_rule_by_sex():
    found, theirs = bv.project(at_estimates("Simple"), targets=[("rule", 1)], years=9, **POINT), printed("Simple")
    catch = found["projection"].query("quantity == 'catch'").set_index("year")["estimate"]
    assert list(catch) == pytest.approx([float(theirs[f"ForeCatch_{year}"]) for year in catch.index], rel=0.01)
    biomass = found["projection_by_sex"].groupby("year")["estimate"].sum()
    assert list(biomass) == pytest.approx([float(theirs[f"SmryBio_{year}"]) for year in biomass.index], rel=0.01)
