"""Whatever the settings, a table that is read changes the density or a result, or a message names it."""

import warnings

import numpy as np
import pandas as pd
import pytensor
import pytest
from helpers import PLAIN

import baranov as bv
from baranov.io.formats.imported import long_form, toml
from baranov.models import FAMILIES

YEARS, AGES = np.arange(2000, 2005), np.arange(1, 4)
RESULTS = ("biomass", "spawning_biomass", "exploitable_biomass", "catch", "discards")
SHARES = ("maturity", "survey_timing", "f_before_spawning", "m_before_spawning", "discarded_share", "released_share")


def random_table(rng, family, name):
    by_age = "age" in FAMILIES[family].tables[name].keys
    rows = long_form(0, YEARS, AGES) if by_age else pd.DataFrame({"year": YEARS})
    size = 0.5 if name in (*SHARES, "natural_mortality") else 1.5 if name.endswith("weight") else 100
    if name.endswith("_total"):
        size = 350
    return rows.assign(value=size * rng.uniform(0.6, 1, len(rows)))


def random_assessment(rng, family):
    """Settings and tables, drawn with no regard to whether the one needs the other."""

    def pick(*options):
        return options[rng.integers(len(options))]

    layouts = FAMILIES[family].tables
    names = {name for name in layouts if name != "final_numbers" and (layouts[name].required or rng.random() < 0.7)}
    survey = {"timing": 0.5}
    if family == "cohort":
        return {"oldest_f_ages": [1, 2], "fleets": {"survey": survey}}, names
    fishery = {"kind": "fishery", **pick({}, {"total_sd": 0.1}, {"likelihood": "multinomial", "sample_size": 20})}
    if "likelihood" in fishery:
        names.add("catch_total")
    if rng.random() < 0.4:
        fishery["release_mortality"] = pick(0.0, 0.5, 0.5)
        names = names - {"discarded_share"} | {"released_share"}
    else:
        names -= {"released_share", "release_at_age", "release_total"}
    measures = pick("numbers", "biomass", "spawners")
    survey = pick(survey, survey if measures == "spawners" else {"mean_over_year": True})
    survey = survey | {"kind": "survey", "measures": measures, "composition_of": pick("numbers", "biomass")}
    held = pick({"index"}, {"index_at_age"}, {"index", "index_at_age"})
    if len(held) > 1 or rng.random() < 0.3:
        survey |= {"likelihood": "multinomial", "sample_size": 20}
    return {"fleets": {"trawl": fishery, "survey": survey}}, names - {"index", "index_at_age"} | held


def outcome(folder, tables):
    """The density and the results at a fixed point, and all that the user is told."""
    for name, rows in tables.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assessment = bv.load(folder)
    model = assessment.model
    results = model.replace_rvs_by_values([model[name] for name in RESULTS if name in model.named_vars])
    function = pytensor.function(model.value_vars, [model.datalogp, *results], mode=PLAIN, on_unused_input="ignore")
    shapes = model.eval_rv_shapes()
    values = function(*(np.full(shapes[x.name], -0.5) for x in model.value_vars))
    assert np.isfinite(values[0])
    return np.hstack(values), " ".join([*assessment.describe()["unfitted"], *(str(x.message) for x in caught)])


@pytest.mark.parametrize("family", ["catch-at-age", "cohort"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_every_table_enters_a_density_or_a_message(tmp_path, family, seed):
    rng = np.random.default_rng(seed)
    settings, names = random_assessment(rng, family)
    tables = {name: random_table(rng, family, name) for name in sorted(names)}
    if family == "catch-at-age" and rng.random() < 0.5:
        tables["catch_at_age"].loc[tables["catch_at_age"]["year"] == 2002, "value"] = np.nan
    settings |= {"format": 1, "name": "Random", "model": family, "mean_f_ages": [1, 2], "natural_mortality": 0.5}
    settings["data"] = {name: f"{name}.csv" for name in tables}
    (tmp_path / "assessment.toml").write_text("\n".join(f"{key} = {toml(value)}" for key, value in settings.items()))

    before, said = outcome(tmp_path, tables)
    for name, rows in tables.items():
        if f"data.{name}:" not in said and f"data.{name}," not in said:
            changed = rows.assign(value=rows["value"] * rng.uniform(0.5, 0.9, len(rows)))
            assert not np.allclose(outcome(tmp_path, tables | {name: changed})[0], before, 1e-10, equal_nan=True), name
