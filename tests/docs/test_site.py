"""The site, in a browser that may not leave this machine."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

from support import EXAMPLES, ROOT

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("site")]


@pytest.fixture(scope="module")
def site(chromium, tmp_path_factory):
    out = tmp_path_factory.mktemp("site")
    words = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", out]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return out.as_uri()


def test_search_finds_the_gallery_and_the_api(site, tab):
    for words, page in ("event-triggered", "gallery.html"), ("load_sweep", "api.html"):
        tab.goto(f"{site}/search.html?q={words}")
        expect(tab.locator(f"#search-results a[href^='{page}']").first).to_be_visible()


def test_equations_are_rendered(site, tab):
    tab.goto(f"{site}/algorithms.html")
    expect(tab.locator("mjx-container[display] mjx-mfrac").first).to_be_visible()
    assert tab.locator("mjx-merror").count() == 0


def test_the_gallery_shows_each_figure_with_its_code_and_fits_a_phone(site, tab):
    tab.set_viewport_size({"width": 390, "height": 800})
    for page in "index", "algorithms", "gallery":
        tab.goto(f"{site}/{page}.html")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    for script in (EXAMPLES / "gallery").glob("*/figure.py"):
        entry = tab.locator(f"section#{script.parent.name} .gallery-entry")
        expect(entry.locator("img")).to_be_visible()
        expect(entry.locator("pre")).to_contain_text("class Algorithm")
