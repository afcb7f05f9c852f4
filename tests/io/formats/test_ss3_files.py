"""Finding and reading the files of a Stock Synthesis model. Layouts are those of its source."""

import re
import tempfile
from pathlib import Path

import pytest
from accounting import assert_all_settled, assert_carried_values_count
from helpers import EXTERNAL, needs_external
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up import write
from ss3_case import SMALL, SUPPORTED, imported, line_of, small

from baranov.errors import InputError
from baranov.io import formats


def contents(*paths):
    """What is imported, apart from its name and the text that points to lines."""
    files = formats.read("ss3", list(paths)).files()
    text = re.sub(rb"(?m)^(#|name = ).*\n", b"", files["assessment.toml"])
    return files | {"assessment.toml": re.sub(rb"\(\S+, lines? [\d-]+\)", b"", text)}


def uncommented(name, text):
    return text if name.endswith(".sso") else re.sub("#.*", "", text)


@pytest.mark.slow
def test_every_value_that_is_carried_counts(tmp_path):
    assert_carried_values_count("ss3", write(tmp_path, small(results=True)), per_entry=1)


@needs_external
@pytest.mark.parametrize("folder", SUPPORTED, ids=lambda folder: folder.name)
def test_real_models_are_accounted_for_and_read_alike_without_comments(tmp_path, folder):
    result = assert_all_settled("ss3", folder)
    assert "from a run with others" not in " ".join(result.account())
    bare = {path.name.upper(): uncommented(path.name, path.read_text("latin-1")) for path in folder.iterdir()}
    ours, theirs = contents(write(tmp_path, bare)), contents(folder)
    del ours["source_results.csv"], theirs["source_results.csv"]  # The .par file's comment has the objective's digits.
    assert ours == theirs


@pytest.mark.parametrize(
    "alter",
    [
        lambda name, text: (name, uncommented(name, text)),
        lambda name, text: (name.upper(), text),
        lambda name, text: (name, "\ufeff" + text.replace("\n", "\r\n").replace(" ", "\t")),
        lambda name, text: (name, " ".join(uncommented(name, text).split()) if name.startswith("small") else text),
        lambda name, text: (name, "\n".join(uncommented(name, text).split()) if name.startswith("small") else text),
        lambda name, text: ({"ss3.par": "renamed.par", "starter.ss": "starter.ss_new"}.get(name, name), text),
        lambda name, text: ({"small.dat": "data_echo.ss_new", "small.ctl": "control.ss_new"}.get(name, name), text),
        lambda name, text: (name, text.replace("\nsmall.dat", "\nC:\\runs\\small.dat")),
    ],
    ids=["bare", "capitals", "windows", "one line", "one word a line", "renamed", "echoes", "path"],
)
def test_the_files_may_be_saved_in_any_way(tmp_path, alter):
    files = dict(alter(*item) for item in small(results=True).items())
    assert contents(write(tmp_path, files)) == contents(SMALL)


@pytest.mark.parametrize("names", [["starter.ss"], ["small.dat", "small.ctl"], ["small.ctl", "small.dat"]])
def test_the_files_may_be_named(names):
    assert contents(*(SMALL / name for name in names)) == contents(SMALL)


def test_a_data_file_alone_is_a_production_model(tmp_path):
    folder = write(tmp_path, small(("1 -1 1 2 0 Sport", "1 -1 1 1 0 Sport")))
    assert formats.read("ss3", [folder / "small.dat"]).model == "production"


def test_a_model_needs_no_starter_or_forecast_file(tmp_path):
    files = {name: text for name, text in small().items() if name.startswith("small")}
    spec, _, said = imported(tmp_path, files)
    assert spec["model"] == "integrated" and "With no starter file" in said


def test_the_first_versions_have_shorter_rows(tmp_path):
    older = small(
        ("1 1 0 0\n2 1 0 0\n3 1 0 0", "1 1 0\n2 1 0\n3 1 0"),
        ("-1 0.001 0 0 0 0 1\n-1 0.001 0 0 0 0 1\n0 0.001 1 0 1 1 1", "-1 0.001 0 0 0 0\n" * 2 + "0 0.001 1 0 1 1"),
        ("0 # selectivity priors\n", ""),
    )
    assert contents(write(tmp_path / "a", older)) == contents(write(tmp_path / "b", small()))


@pytest.mark.parametrize(
    ("change", "where", "cause"),
    [
        (("1 12 # seasons", "2 6 6"), "small.dat, line 3", "2 seasons"),
        (line_of("seasons", "1 3"), "small.dat, line 3", "seasons as years"),
        (line_of("areas", "2"), "small.dat, line 7", "2 areas"),
        (("3 1 1 1 0 Survey", "4 1 1 1 0 Survey"), "small.dat, line 11", "a predator"),
        (line_of("generalised sizes", "1"), "small.dat, line 77", "generalised size compositions"),
        (line_of("tags", "1"), "small.dat, line 78", "tags"),
        (line_of("morphs", "1"), "small.dat, line 79", "morph compositions"),
        (line_of("growth patterns", "2"), "small.ctl, line 3", "2 growth patterns"),
        (line_of("platoons", "3"), "small.ctl, line 4", "3 platoons"),
        (("0 0 # MCMC detail, tolerance of the key\n3.30", "999"), "starter.ss, line 18", "Stock Synthesis 3.24"),
        (("0 # empirical weights\n1 # growth patterns\n1 # platoons\n4 1", "1\n1\n0\n0.5"), "small.ctl, line 2", "3.24"),
        (("0 # empirical weights\n1 # growth patterns\n1 # platoons\n4 1", "1 1 1 1 2004"), "small.ctl, line 2", "3.24"),
        (("2004 7 2 0 0 15 1 4", "2004 7 2 0 0 15 4"), "small.dat, line 56", "13 numbers where a row of the length"),
        (("2003 1 1 90 0.01", "2003 1 1 9O 0.01"), "small.dat, line 16", "'9O' is not a number"),
        (("2003 4 3 760", "2003 4 7 760"), "small.dat, line 34", "from 1 to 3, not 7"),
        (("2005 4 3 1 0 1 30 35", "2005 4 3 1 0 1 31 35"), "small.dat, line 69", "31 is not the start of one"),
        (("2005 4 3 1 0 1 30", "2005 4 3 1 0 2 30"), "small.dat, line 69", "there is no ageing error 2"),
        (("2004 7 2 0 0 15", "2004 7 2 0 1 15"), "small.dat, line 56", "its fleet has no retention"),
        (line_of("female K", "0.1 0.6 0.3 0.3 0.1 6 -3"), "small.ctl, line 25", "7 numbers where a parameter of growth"),
        ((line_of("female K", "")[0], ""), "small.ctl, line 43", "10 numbers where a parameter"),
        (line_of("log R0", "4 10 11 0 0 0 1 0 0 0 0 0 0 0"), "small.ctl, line 46", "11, is outside its bounds, 4 to 10"),
        (line_of("peak", "25 60 40 0 0 0 2 0 0 0 0 0 2 2"), "small.ctl, line 74", "there is no block pattern 2"),
        (line_of("Trawl's catchability", "2 1 0 0 0 1"), "small.ctl, line 60", "fleet 2 has a catchability but no"),
        (line_of("starting values from the .par file", "1"), "starter.ss, line 4", "which is not in the folder"),
        (("\nsmall.dat", "\nother.dat"), "starter.ss, line 2", "neither other.dat nor data_echo.ss_new"),
    ],
)  # fmt: skip
def test_a_refusal_names_the_file_the_line_and_the_cause(tmp_path, change, where, cause):
    with pytest.raises(InputError, match=f"{where}: .*{re.escape(cause)}"):
        formats.read("ss3", [write(tmp_path, small(change))])


@needs_external
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("three_area_nomove", "three_area_nomove_dat.ss, line 20: the model uses 3 areas"),
        ("two_morph_seas_areas", "data.ss, line 14: the model uses 2 seasons"),
        ("Simple_with_DM_sizefreq", "data.ss, line 14: the model uses 2 seasons"),
        ("platoons", "platoons_ctl.ss, line 16: the model uses 5 platoons"),
        ("tagging_mirrored_sel", "data_boot_new.ss, line 724: the model uses tags"),
    ],
)
def test_real_models_with_more_structure_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        formats.read("ss3", [EXTERNAL / "ss3" / name])


@pytest.mark.parametrize("name", sorted(small(results=True)))
@pytest.mark.parametrize("bare", [False, True])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, bare):
    files = small(results=True)
    text = uncommented(name, files[name]) if bare else files[name]
    end = text.rindex("Recr_2009") if name.endswith(".sso") else len(text.rstrip()) - 2
    for cut in [*range(0, end, end // 7), end]:
        with pytest.raises(InputError, match=rf"{name}(, line \d+)?: "):
            formats.read("ss3", [write(tmp_path, files | {name: text[:cut]})])


@pytest.mark.parametrize("bare", [False, True])
def test_estimates_of_another_model_are_refused(tmp_path, bare):
    files = small(("# MGparm[2]:\n21\n", ""), results=True)
    files["ss3.par"] = uncommented("", files["ss3.par"]) if bare else files["ss3.par"]
    with pytest.raises(InputError, match=r"ss3\.par, line \d+: .* from another run"):
        formats.read("ss3", [write(tmp_path, files)])


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(data=st.data())
def test_a_damaged_model_never_crashes(data):
    files = small(results=True)
    name = data.draw(st.sampled_from([*files, "small.ctl", "small.ctl", "small.dat"]))
    word = data.draw(st.sampled_from(list(re.finditer(r"(?<!\S)-?\d\S*", files[name]))))
    new = data.draw(
        st.sampled_from(["", "0", "1", "-1", "2", "3", "0.5", "0 0", "x", "NA", "-999", "99999999", "1e300"])
    )
    files[name] = files[name][: word.start()] + new + files[name][word.end() :]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            assert "assessment.toml" in formats.read("ss3", [write(Path(scratch), files)]).files()
        except InputError as error:
            assert scratch in str(error)
