"""An imported model, at Stock Synthesis's estimates, has that program's objective and spawning biomass."""

import pytest
from helpers import EXTERNAL, needs_external
from made_up import write
from ss3_case import SMALL, SUPPORTED, imported, small

import baranov as bv
from baranov.analyses.verify.api import verify

pytestmark = pytest.mark.filterwarnings("ignore::baranov.errors.InputWarning")
COD = EXTERNAL / "aleutian-cod-2024"


def verified(folder, out):
    bv.import_files("ss3", folder, out=out)
    return verify(bv.load(out))


def test_the_made_up_model_agrees_with_a_separate_implementation(tmp_path):
    found = verified(SMALL, tmp_path / "out")
    assert found.agrees and found.table["source"].count() == 24


def test_the_bundled_example_agrees():
    assert verify(bv.load("ss3-simple")).agrees


@pytest.mark.slow
@needs_external
@pytest.mark.parametrize("folder", SUPPORTED, ids=lambda folder: folder.name)
def test_real_models_agree(tmp_path, folder):
    assert verified(folder, tmp_path / "out").agrees


@pytest.mark.slow
@needs_external
def test_aleutian_cod_agrees_in_every_term_given_the_catch_of_its_report(tmp_path):
    files = {path.name: path.read_text("latin-1") for path in COD.iterdir()}
    files["data_echo.ss_new"] = files["data_echo.ss_new"].replace("2024 1 1 4676 ", "2024 1 1 3533.98 ")
    found = verified(write(tmp_path / "in", files), tmp_path / "out")
    biomass = found.table.query("quantity == 'spawning_biomass'")
    assert found.agrees and "objective" in found.table.dropna(subset="source")["quantity"].tolist()
    assert biomass["gap"].abs().max(skipna=False) < 1e-4


def test_a_report_of_other_catches_is_compared_only_up_to_them(tmp_path):
    files = small(results=True)
    files["Report.sso"] = (
        files.pop("ss_summary.sso") + "CATCH report:15\nFleet Name Yr Obs\n1 a 2004 110\n1 a 2005 90\n\n"
    )
    _, tables, said = imported(tmp_path, files)
    assert "Trawl's of 2005 was 90 (Report.sso, line 42), not 95" in said
    assert tables["source_results"]["year"].notna().all() and tables["source_results"]["year"].max() == 2005


@pytest.mark.filterwarnings("error::baranov.errors.InputWarning")
def test_a_fishery_that_starts_with_next_to_nothing_is_no_change_of_units(tmp_path):
    files = small(
        ("2001 1 1 60 ", "2001 1 1 0.00001 "), ("2002 1 1 75 ", "2002 1 1 0.3 "), ("2003 1 1 90 ", "2003 1 1 9 ")
    )
    bv.import_files("ss3", write(tmp_path / "in", files), out=tmp_path / "out")
