"""Assessment files and sets of priors."""

import pandas as pd
import pytest
from helpers import ROOT

import baranov as bv

STORED = ROOT / "tests" / "format-1"


@pytest.fixture
def path(tmp_path):
    return bv.load(STORED).save(tmp_path / "mine")


def faults_of(model, overrides=None):
    with pytest.raises(bv.InputError) as error:
        bv.load(model, overrides)
    return [fault.partition(": ")[2] for fault in error.value.faults]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_with_accents_in_a_fleets_name(path, encoding):
    for name, new in (("assessment.toml", '"pêche côtière"'), ("index.csv", "Pêche Côtière"), ("priors.toml", "")):
        text = (path.parent / name).read_text().replace("cpue", new).replace("Our choice", "Décidé")
        (path.parent / name).write_text(text, encoding=encoding, newline="\r\n")
    assessment = bv.load(path)
    index = pd.read_csv(STORED / "inputs/index.csv").query("fleet == 'cpue'")
    assert assessment.data["index"].sel(fleet="pêche côtière").dropna("year").values.tolist() == index["value"].tolist()
    assert assessment.priors()["source"].str.contains("Décidé").sum() > 5


def test_an_unknown_key_hides_no_other_fault():
    assert faults_of(STORED, {"dynamcs": "annual", "fleets.cpue.wieght": 2, "fleets.cpue.fixed_sd": -1}) == [
        "unknown key 'dynamcs' (did you mean 'dynamics'?)",
        "fleets.cpue: unknown key 'wieght' (did you mean 'weight'?)",
        "fleets.cpue.fixed_sd: Input should be greater than or equal to 0 (got -1)",
    ]


def test_all_the_faults_of_a_set_of_priors(path):
    (path.parent / "priors.toml").write_text(
        'format = 1\ngrowth_rat = 0.3\nprocess_sd = { dist = "Gamma", alpha = 2 }\n'
    )
    assert faults_of(path) == [
        "unknown key 'growth_rat' (did you mean 'growth_rate'?)",
        "process_sd: Gamma takes alpha and beta; got alpha",
    ]


@pytest.mark.parametrize(
    ("model", "overrides", "message"),
    [
        (STORED, {"growth_rate": {"dist": "Normal", "mu": 0.3, "sigma": 0.1}}, "reaches outside the parameter's range"),
        (STORED, {"shared_error": {}, "fleets.cpue.sd": 0.2}, "give one or the other"),
        (STORED, {"name": "a\0b"}, "control character"),
        (STORED, {"fleets": {"../up": {}}}, "a fleet's name has"),
        (STORED, {"fleets": {"=A1": {}}}, "a fleet's name has"),
        (STORED, {"fleets": {"<b>": {}}}, "a fleet's name has"),
        (STORED, {"fleets": {f"f{i}": {} for i in range(201)}}, "at most 200"),
        ("cod-3ps-catch-at-age", {"fleets.france.selectivity": {"fixed": {3: 0}}}, "needs an age above 0"),
    ],
)
def test_a_setting_that_makes_no_sense_is_refused(model, overrides, message):
    assert message in faults_of(model, overrides)[0]


def test_a_density_that_is_not_finite_names_the_term_and_the_cell():
    assessment = bv.load(STORED, {"fleets.cpue.sd": 0})
    with pytest.raises(bv.InputError, match=r"not finite .* cpue_index at year 1960"):
        assessment.fit("mode", progress=False)


def test_a_name_stays_text_in_every_file_of_a_run(tmp_path):
    name = r"=1+1 <script>alert(1)</script> $\nonsense$ {{ 7 * 7 }} ../../x"
    overrides = {"name": name, "notes": [name], "units.biomass": name, "growth_rate.source": name}
    overrides |= {"growth_rate.dist": "HalfNormal", "growth_rate.sigma": 1}
    folder = bv.load(STORED, overrides).fit("mode", progress=False).save(tmp_path / "a" / "b" / "run")
    page = (folder / "report.html").read_text()
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page and "{{ 7 * 7 }}" in page
    assert not pd.read_csv(folder / "summary.csv")["unit"].dropna().str.startswith("=").any()
    assert all(path.is_relative_to(folder) for path in tmp_path.rglob("*") if path.is_file())
