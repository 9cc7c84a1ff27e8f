"""The pages of a plan, an audit and a ledger, in a real browser."""

import itertools
import json
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import kepsolve
from kepsolve import Exchange, Price
from kepsolve.plans.pages.drawing import BOX_HEIGHT, BOX_WIDTH, draw
from tests.answers import AWKWARD, awkward_pool, enter_walkthrough, run
from tests.pages import chromium

WIDTH, HEIGHT = 1280, 800
DANGLING = (
    "links => links.map(a => a.getAttribute('href')).filter(to => !document.getElementById(to.slice(1)))"
)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


@pytest.fixture(scope="module")
def show():
    """Open a page, and make sure that it loads nothing, fits a phone and has no link that leads nowhere."""
    with chromium() as browser:
        page, heard = browser.new_page(offline=True), []
        page.on("request", lambda request: heard.append(request.url))
        page.on("console", lambda message: heard.append(message.text))

        def show(name):
            heard.clear()
            page.goto(address := Path(name).resolve().as_uri(), timeout=120_000)
            assert heard == [address]
            assert page.locator("a").evaluate_all(DANGLING) == []
            for width in (360, WIDTH):
                page.set_viewport_size({"width": width, "height": HEIGHT})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
            return page

        yield show


def rows(page, part):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{part} tr").evaluate_all(cells)


def answers(page):
    return page.locator(".answer strong").all_inner_texts()


def test_the_first_screen_answers_and_the_rest_tells_who_and_why(show):
    run("solve", "pool.csv", "-o", "plan.html")
    page = show("plan.html")
    assert answers(page) == ["7 transplants", "No agent acting alone", "1 transplant", "Yes"]
    assert rows(page, "#shares") == [
        ["Agent", "Pairs", "Transplants", "Alone", "Gain"],
        ["north", "5", "5", "4", "+1"],
        ["south", "5", "2", "2", "0"],
    ]
    assert rows(page, "#flows")[1:] == [
        ["north", "4", "1", "5"],
        ["south", "1", "1", "2"],
        ["Received", "5", "2", "7"],
    ]
    assert page.locator("#agent-1 figcaption").all_inner_texts() == ["Exchange no. 3\ncycle of 3 pairs"]
    assert page.inner_text("#agent-1 .unmatched") == "In no possible exchange\nS5\nNot chosen\nS1, S2"
    assert "pool.csv, pool.owners.csv" in page.inner_text("#basis")
    assert kepsolve.__version__ in page.inner_text("header")


def test_rules_levels_warnings_and_credits_are_on_the_page(show):
    Path("own.toml").write_text(
        'objectives = ["count", "score"]\nexclude = ["S5"]\nagents.south.value = "score"'
    )
    Path("old.json").write_text('{"format_version": 1, "rounds": 3, "balances": {}}')
    done = run("solve", "pool.csv", "--rules", "own.toml", "--credits", "odl.json", "-o", "plan.html")
    page = show("plan.html")
    warned = [line.removeprefix("Warning: ") for line in done.stderr.splitlines() if "Warning" in line]
    assert page.locator("#warnings li").all_inner_texts() == warned != []
    assert "old.json (after round 3)" in page.inner_text("#warnings")
    assert rows(page, "#credits")[1] == ["north", "new", "4.38", "4.38", "5", "-0.62"]
    assert [row[1:] for row in rows(page, "#objectives")[1:]] == [["7", "7", "8"], ["340", "340", "485"]]
    assert rows(page, "#shares")[2] == ["south", "5", "2", "score", "135", "105", "+30"]
    assert all(part in page.inner_text("#basis") for part in ("own.toml", "odl.json", "value score", "S5"))
    assert page.inner_text("#agent-1 .unmatched").endswith("Excluded\nS5")


def test_an_infeasible_round_names_who_cannot_be_served_and_shows_no_plan(show):
    done = run("solve", "pool.csv", "--require", "S1,S5", "--credits", "c.json", "-o", "plan.html")
    page = show("plan.html")
    causes = ["S1: some agent would reject every plan", "S5: the pool has no plan"]
    assert all(cause in text for cause in causes for text in (done.stdout, page.inner_text("#unserved")))
    assert answers(page) == ["No: the rules cannot be met"]
    assert page.locator("table, figure").count() == 0
    assert "Credits:" not in done.stdout


def test_what_is_unproven_or_unsafe_is_marked(show):
    pool = kepsolve.read("pool.csv")
    plan = kepsolve.assess(pool)
    early = replace(
        plan.result, status="time_limit", objectives=(replace(plan.result.objectives[0], bound=8),)
    )
    for k, (unsure, expected) in enumerate(
        [
            (
                replace(plan, result=early, price=Price(0, 1, 8, 8)),
                ["No agent acting alone", "0 to 1 transplant", "No"],
            ),
            (replace(early, rejection_proof=None), ["Not known to be safe", "Not worked out", "No"]),
            (kepsolve.assess(pool, "social"), ["Yes: it is not safe", "Not paid here", "Yes"]),
        ]
    ):
        kepsolve.write_plan(pool, unsure, f"{k}.html")
        assert answers(show(f"{k}.html"))[1:] == expected


def test_a_price_in_a_later_objective_is_a_sentence(show):
    arcs = [("a", "b", 1), ("b", "a", 1), ("a", "c", 200), ("c", "a", 213)]
    pool = kepsolve.Pool.build(arcs, {"a": "north", "b": "north", "c": "south"})
    kepsolve.write_plan(pool, kepsolve.assess(pool, objectives=["count", "score"]), "plan.html")
    page = show("plan.html")
    assert answers(page)[2] == "Just as many transplants, but total score is lower by 411"
    assert "This plan has 2 in score and 2 transplants" in page.inner_text(".answers")


def test_an_audit_draws_what_is_dropped_beside_what_is_made(show):
    assert run("verify", "pool.csv", "current.csv", "--max-chain", 2, "-o", "audit.html").exit_code == 1
    page = show("audit.html")
    assert answers(page) == ["Yes: 1 of 2 agents would reject", "2 recipients", "8 transplants"]
    assert page.locator(".drops text.id").all_text_contents() == ["N1", "S1", "N2", "S2"]
    assert page.locator(".makes text.id").all_text_contents() == ["N1", "N2", "N3"]
    assert page.locator(".drops").bounding_box()["y"] == page.locator(".makes").bounding_box()["y"]
    assert (page.inner_text(".lose"), page.inner_text(".gain")) == ("south: S1, S2", "north: N3")
    safe = json.loads(run(*shlex.split(page.inner_text("#command"))[1:], "--json", "-o", "safe.csv").stdout)
    assert (safe["transplants"], safe["rules"]["max_chain"]) == (7, 2)
    run("verify", "pool.csv", "safe.csv", "-o", "safe.html")
    assert answers(show("safe.html")) == [
        "No: the plan is safe against one agent acting alone",
        "7 transplants",
    ]


def test_users_text_stays_text_on_every_page(show):
    pool = awkward_pool()
    alone = replace(pool, agents=("<i>" + "x" * 80, "{{ 7 * 7 }}"), owner=pool.owner * 0)
    kepsolve.write(pool, "<u>.parquet")
    kepsolve.write(alone, "alone.parquet")
    Path("<s>.json").write_text('{"exchanges": [], "agents": {"<s>": 1}}')
    run("solve", "<u>.parquet", "--credits", "<u>.json", "-o", "plan.html")
    run("verify", "alone.parquet", "<s>.json", "-o", "audit.html")
    run("ledger", "<u>.round1.json", "-o", "ledger.html")
    for name, text in (("audit", "{{ 7 * 7 }}"), ("ledger", "<i>north"), ("plan", "<u>.json")):
        page = show(f"{name}.html")
        assert page.locator("i, s, u, script, td b, dd b").count() == 0
        assert text in page.inner_text("body")
    assert set(page.locator(".transplants td").all_text_contents()) >= {*AWKWARD, *pool.agents}
    assert {"=1+1", "<b>"} <= set(page.locator("text.id").all_text_contents())
    spilling = "texts => texts.filter(text => text.getBBox().width > 92).length"
    assert page.locator("svg text").evaluate_all(spilling) == 0


def test_the_ledger_plots_each_agents_credit(show):
    run("solve", "pool.csv", "--credits", "c.json")
    run("solve", "pool.csv", "--credits", "c.round1.json")
    run("ledger", "c.round2.json", "-o", "ledger.html")
    south = show("ledger.html").locator(".plot").nth(1)
    assert south.locator("circle").all_text_contents()[1:] == ["After round 1: 0.62", "After round 2: 1.25"]
    start, one, two = south.locator("circle").evaluate_all("dots => dots.map(dot => dot.cy.baseVal.value)")
    assert start == float(south.locator(".zero").get_attribute("y1")) > one
    assert start - one == pytest.approx(one - two, abs=0.2)


def test_a_large_plan_is_short_on_screen_and_whole_in_print(show):
    pool = kepsolve.generate("delorme", [21] * 10, ndds=4, seed=3)
    plan = kepsolve.assess(pool, "social")
    kepsolve.write_plan(pool, plan, "plan.html")
    page = show("plan.html")
    assert page.evaluate("document.querySelector('#shares').getBoundingClientRect().bottom") < HEIGHT
    assert page.evaluate("document.documentElement.scrollHeight") < 4 * HEIGHT
    drawn = page.locator("figure svg").evaluate_all("all => all.map(svg => svg.ariaLabel)")
    assert set(drawn) == set(map(str, plan.result.solution))
    pairs = "boxes => boxes.map(g => [g.lastElementChild.textContent, getComputedStyle(g.children[1]).fill])"
    colours = {tuple(pair) for pair in page.locator("figure g").evaluate_all(pairs)}
    assert len(colours) == len(dict(colours)) == len(set(dict(colours).values())) > 8
    assert not page.locator("#agent-9 .unmatched").is_visible()
    page.locator("#shares a").last.click()
    page.locator("#agent-9 .unmatched").wait_for()
    if not shutil.which("pdftotext"):
        pytest.skip("there is no pdftotext to read the printed page")
    page.pdf(path="plan.pdf", prefer_css_page_size=True)
    printed = subprocess.run(["pdftotext", "plan.pdf", "-"], capture_output=True, text=True).stdout
    pairs = {name for name, ndd in zip(pool.ids, pool.ndd, strict=True) if not ndd}
    assert pairs <= set(printed.replace(",", " ").split())


def test_many_agents_get_a_list_in_place_of_the_square(show):
    pool = kepsolve.generate("saidman", [2] * 20, seed=1)
    result = kepsolve.solve(pool, "social")
    kepsolve.write_plan(pool, result, "plan.html")
    gifts = ", ".join(show("plan.html").locator("#flows dd").all_inner_texts()).split(", ")
    assert sum(int(gift.split("(")[1][:-1]) for gift in gifts) == result.transplants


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


def test_no_word_in_the_equity_table_is_broken(show):
    kepsolve.write(kepsolve.generate("delorme", [15, 15], seed=1), "made.json")
    Path("own.toml").write_text('columns.hypersensitised = "recipient.cpra >= 0.85"')
    run("solve", "made.json", "--rules", "own.toml", "-o", "plan.html")
    lines_of_each_word = """cells => cells.flatMap(({firstChild: text}) =>
        [...text.data.matchAll(/[\\w%]+/g)].map(word => {
            const range = new Range();
            range.setStart(text, word.index);
            range.setEnd(text, word.index + word[0].length);
            return [word[0], range.getClientRects().length];
        }))"""
    page = show("plan.html")
    for media, width in (("screen", WIDTH), ("screen", 360), ("print", 690)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": HEIGHT})
        words = page.locator("#equity > .scroll :is(th, td)").evaluate_all(lines_of_each_word)
        page.emulate_media(media="null")
        assert ["hypersensitised", 1] in words
        assert {lines for _, lines in words} == {1}


def test_a_cost_that_credits_hide_is_not_called_nothing(show):
    """North's credit moves the plan to the cycle with the lower score."""
    arcs = [("a", "n", 1), ("n", "a", 1), ("a", "s", 9), ("s", "a", 9)]
    kepsolve.write(kepsolve.Pool.build(arcs, {"a": "east", "n": "north", "s": "south"}), "three.csv")
    Path("c.json").write_text('{"format_version": 1, "rounds": 1, "balances": {"north": 1, "south": -1}}')
    run("solve", "three.csv", "--objectives", "count,credits,score", "--credits", "c.json", "-o", "plan.html")
    page = show("plan.html")
    assert rows(page, "#objectives")[2][1:] == ["2", "2", "18"]
    assert answers(page)[2] == "No transplants"
