"""The pages as Chromium shows them."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from serofit.files import write_json
from serofit.report.calibration import write_calibration

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
FAULTS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect(), name = svg.getAttribute("aria-label"), faults = [];
    if (frame.width < 300 || frame.height < 60) faults.push(`${name}: too small`);
    // The first two paths are the grid and the axis.
    if (![...svg.querySelectorAll(":scope > path")].slice(2).some(path => path.getTotalLength() > 0))
        faults.push(`${name}: empty`);
    for (const text of svg.querySelectorAll("text")) {
        const box = text.getBoundingClientRect();
        if (box.left < frame.left - 2 || box.right > frame.right + 2 || box.bottom > frame.bottom + 2)
            faults.push(`${name}: '${text.textContent}' is cut off`);
    }
    return faults;
})"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def visit(browser, path, width):
    """Opens a page, and fails unless it is whole."""
    page, complaints, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert complaints == []
    assert len(requests) == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("figure").count() > 0
    assert page.locator("figure:not(:has(svg))").count() == 0
    assert page.evaluate(FAULTS) == []
    assert page.locator("#x, i, u, script").count() == 0
    return page


@pytest.mark.parametrize("width", [375, 1100])
def test_every_report_is_whole(browser, reported, width):
    for name, plan in reported.items():
        page = visit(browser, plan.results / "report.html", width)
        assert page.inner_text("h1").startswith(name)
        assert page.locator("figure").count() == len(list(plan.results.glob("figures/*.svg"))) >= 7
        page.close()


def test_real_surveys_fit_a_phone(browser, reported_real):
    for plan in reported_real.values():
        visit(browser, plan.results / "report.html", 375).close()


@pytest.mark.parametrize("width", [375, 1100])
def test_the_index_links_to_an_analysis_of_any_name(browser, reported, markup, width):
    page = visit(browser, reported[markup].results.parent / "index.html", width)
    assert f"row 3: {markup} is no age." in page.inner_text("#failures")
    page.get_by_role("link", name=markup).first.click()
    assert page.inner_text("h1").startswith(markup)
    assert markup in page.inner_text("#data")


def test_print_unfolds_the_data(browser, reported, markup):
    page = browser.new_page()
    page.goto((reported[markup].results / "report.html").as_uri())
    folded = page.locator("details").bounding_box()["height"]
    page.emulate_media(media="print")
    assert page.locator("details").bounding_box()["height"] > 10 * folded


def test_the_calibration_page_is_whole(browser, calibration, markup, tmp_path):
    write_json(tmp_path / "calibration.json", calibration)
    write_calibration(tmp_path)
    assert visit(browser, tmp_path / "calibration.html", 375).inner_text("h1") == markup
