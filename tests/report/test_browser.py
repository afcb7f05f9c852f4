"""Each family's report in headless Chromium, at desktop and phone widths and on paper."""

import io
import re
import shutil
import zipfile

import pandas as pd
import pytest
from helpers import DATA

import baranov as bv

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
SCREENS = {"desktop": {"width": 1280, "height": 720}, "phone": {"width": 390, "height": 844}}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE.split())


def recent_albacore(folder):
    """Three regions, but only the last four years."""
    for table in ("incidents", "lengths"):
        rows = pd.read_csv(DATA / "albacore-simulated" / f"{table}.csv").query("year >= 1990")
        rows.to_csv(folder / f"{table}.csv", index=False)
    overrides = {f"data.{table}": folder / f"{table}.csv" for table in ("incidents", "lengths")}
    return bv.load("albacore-simulated", overrides | {"growth.density_dependence": 0})


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("pacific-cod-hecate", ["Production", "CPUE index"]),
        ("cod-3ps", ["The stock at age", "Selectivity at age", "Canada at age"]),
        pytest.param("cod-3ps-catch-at-age", ["Catchability through time", "Offshore at age"], marks=pytest.mark.slow),
        pytest.param("halibut-3a", ["Growth", "Selectivity at length", "Hook ratio"], marks=pytest.mark.slow),
        pytest.param("delay_difference", ["Biology", "CPUE index"], marks=pytest.mark.slow),
        ("albacore-simulated", ["Length samples and their ages", "Biomass by region", "Rate of movement at age"]),
    ],
)
def test_a_report_opens_offline_and_answers_on_its_first_screen(browser, tmp_path, name, figures):
    assessment = recent_albacore(tmp_path) if name == "albacore-simulated" else bv.load(name)
    run = assessment.fit("laplace", seed=1, draws=100, progress=False)
    run.add(bv.project(run, years=2))
    path = tmp_path / "report.html"
    path.write_text(run.report(), encoding="utf-8")
    assert path.stat().st_size < 10e6

    page, requests = browser.new_page(offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    titles = page.locator("figure h3").all_inner_texts()
    assert {"The stock through time", "Phase plot", "Priors against posteriors", "Risk curves", *figures} <= set(titles)
    whole = "f => f.querySelector('img').naturalWidth > 0 && f.querySelector('figcaption a[download]') !== null"
    assert page.evaluate(f"[...document.querySelectorAll('figure')].every({whole})")
    assert page.evaluate(
        "[...document.querySelectorAll('a[href^=\"#\"]')].every(a => document.getElementById(a.hash.slice(1)))"
    )

    for screen, size in SCREENS.items():
        page.set_viewport_size(size)
        page.screenshot(path=tmp_path / f"{screen}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        for part in ("#verdict", "#status", "#options table"):
            box = page.locator(part).bounding_box()
            assert box["y"] + box["height"] <= size["height"] and box["x"] + box["width"] <= size["width"]
    assert page.locator("#status").inner_text().count("95%: ") == 4

    with page.expect_download() as download:
        page.locator("figure a[download]").first.click()
    numbers = pd.read_csv(download.value.path()).query("quantity == 'biomass'")
    assert numbers["q975"].tolist() == pytest.approx(run.summary("biomass")["q975"].tolist(), rel=1e-5)

    with page.expect_download() as download:
        page.locator("a[download='assessment.zip']").click()
    zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).extractall(tmp_path / "unpacked")
    assert bv.load(tmp_path / "unpacked", allow_code=True).data.identical(assessment.data)

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 680 and page.locator("nav").is_hidden()
    if name == "pacific-cod-hecate":
        assert 2 < len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= len(titles)
    page.close()
