import itertools
import shutil

import pytest

import kepsolve
from kepsolve import Exchange
from kepsolve.plans.drawing import BOX_HEIGHT, BOX_WIDTH, draw
from tests.answers import AWKWARD, awkward_pool


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a plan's page, and make sure that it asks for nothing else and raises no complaint."""
    context = browser.new_context(offline=True, viewport={"width": 800, "height": 600})
    page, path, requests, complaints = context.new_page(), tmp_path / "plan.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))

    def show(pool, plan):
        kepsolve.write_plan(pool, plan, path)
        page.goto(path.as_uri(), timeout=120_000)
        assert (requests, complaints) == ([path.as_uri()], [])
        return page

    yield show
    context.close()


def test_ids_and_names_stay_text(show):
    pool = awkward_pool()
    page = show(pool, kepsolve.assess(pool, "social"))
    assert page.locator("b, i, script").count() == 0
    assert set(page.locator("#transplants td").all_text_contents()) >= {*AWKWARD, *pool.agents}
    assert {"=1+1", "<b>"} <= set(page.locator("text.id").all_text_contents())
    spilling = "texts => texts.filter(text => text.getBBox().width > 92).length"
    assert page.locator("svg text").evaluate_all(spilling) == 0


def test_a_large_plan_is_drawn_whole_with_a_colour_for_each_agent(show):
    pool = kepsolve.generate("delorme", [17] * 12, ndds=4, seed=3)
    result = kepsolve.solve(pool, "social")
    page = show(pool, result)
    assert page.locator("figure").count() == len(result.solution)
    assert page.locator("figure line").count() == result.transplants > 20
    pairs = "boxes => boxes.map(g => [g.lastElementChild.textContent, getComputedStyle(g.children[1]).fill])"
    colours = {tuple(pair) for pair in page.locator("figure g").evaluate_all(pairs)}
    assert len(colours) == len(dict(colours)) == len(set(dict(colours).values())) > 8
    assert page.evaluate("document.documentElement.scrollWidth") <= 800


@pytest.mark.parametrize("kind", ["cycle", "chain"])
@pytest.mark.parametrize("size", [2, 3, 4, 5, 8, 13])
def test_boxes_do_not_overlap_and_arrows_stay_clear_of_them(kind, size):
    drawing = draw(Exchange(kind, tuple(map(str, range(size)))))
    for (x, y), (u, v) in itertools.combinations(drawing.centres, 2):
        assert abs(x - u) > BOX_WIDTH or abs(y - v) > BOX_HEIGHT
    for (x, y), (u, v) in itertools.product(itertools.chain(*drawing.arrows), drawing.centres):
        assert abs(x - u) > BOX_WIDTH / 2 or abs(y - v) > BOX_HEIGHT / 2
        assert 0 < x < drawing.width
        assert 0 < y < drawing.height
