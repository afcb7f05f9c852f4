"""The page, the spreadsheet and the XML."""

import copy
import re
import shutil
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

from baranov.cli import main

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
NAME, CAVEAT = "</title><script>alert(1)</script> & hake", "=1+1 is a caveat"
OPTIONS = {"ices": "--fmsy 0.2 --btrigger 200 --blim 100 --stock-code a&b", "us": "", "kobe": "--years 4"}


@pytest.fixture(scope="module")
def folders(halibut_run, tmp_path_factory):
    """The advice under each framework, from a run that is marked as unconverged."""
    from drawing import without_report

    run, base = copy.deepcopy(halibut_run), tmp_path_factory.mktemp("advice")
    run.record["verdict"]["problems"] = ["7 divergent transitions"]
    run.trace.attrs |= {"warning": "NOT CONVERGED", "name": NAME, "notes": CAVEAT}
    with without_report():
        folder = run.save(base / "run")
    for framework, words in OPTIONS.items():
        assert main(["advise", str(folder), "--framework", framework, "--draws", "400", *words.split()]) == 3
        shutil.copytree(folder, base / framework, ignore=shutil.ignore_patterns("*.nc"))
    return base


def test_the_spreadsheet_has_the_tables_and_its_text_stays_text(folders):
    table = pd.read_csv(folders / "us/catch_scenarios.csv")
    assert list(table)[:5] == ["basis", "catch", "fishing_mortality", "spawning_biomass", "prob_below_limit"]
    assert set(table["warning"]) == {"NOT CONVERGED"}
    book = openpyxl.load_workbook(folders / "us/advice.xlsx")
    assert [cell.value for cell in book["catch_scenarios"]["B"][1:]] == pytest.approx(list(table["catch"]))
    notes = {cell.value: cell.data_type for cell in book["notes"]["A"]}
    assert notes[CAVEAT] == "s" and "NOT CONVERGED" in notes and "us_decision_table" in book


def test_the_xml_has_the_assessment_s_series(folders, halibut_run):
    text = (folders / "ices/ices_standard_graphs.xml").read_text()
    root = ElementTree.fromstring(text)
    assert [root.findtext(tag) for tag in ("StockCode", "Blim", "FMSY", "AssessmentYear")] == [
        "a&b",
        "100",
        "0.2",
        "1998",
    ]
    *fitted, following = root.findall("Fish_Data")
    expected = halibut_run.summary("spawning_biomass")["estimate"]
    assert [float(year.findtext("StockSize")) for year in fitted] == pytest.approx(list(expected), rel=0.03)
    assert following.find("Catches") is None and "NOT CONVERGED" in text


@pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")
def test_the_page_works_offline_by_keyboard_and_prints_on_two_sheets(folders):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE.split())
        for framework in OPTIONS:
            page, seen = browser.new_page(offline=True, viewport={"width": 390, "height": 844}), []
            page.on("request", lambda request, seen=seen: seen.append(request.url))
            page.on("dialog", lambda dialog, seen=seen: (seen.append("a script ran"), dialog.dismiss()))
            address = (folders / framework / "advice.html").as_uri()
            page.goto(address)
            assert [url for url in seen if not url.startswith("data:")] == [address]
            assert page.locator("h1").inner_text().startswith(NAME) and CAVEAT in page.locator("#doubts").inner_text()
            assert page.locator("#warning").inner_text() == "NOT CONVERGED"
            assert page.evaluate("document.documentElement.scrollWidth") <= 390

            advised = pd.read_csv(folders / framework / "catch_scenarios.csv")["catch"][0]
            assert f"{advised:.4g}" in page.locator("#headline").inner_text()
            assert page.locator("#chosen").inner_text().endswith("(the advice)")
            curve = pd.read_csv(folders / framework / "advice_risk_curve.csv")
            page.keyboard.press("Tab")
            for keys, row in (("End", -1), ("ArrowLeft", -2), ("Home", 0)):
                page.keyboard.press(keys)
                stock = float(page.locator("#explore strong").first.inner_text())
                assert stock == pytest.approx(curve["spawning_biomass"].iloc[row], rel=0.005)
            assert page.locator("#catch").get_attribute("aria-valuetext").startswith("0 ")
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 2
