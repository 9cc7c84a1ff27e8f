import re
import shutil
import subprocess
from importlib.resources import files

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve_pipeline.cli import main
from kepsolve_pipeline.store.manifest import adopt, read_manifest
from kepsolve_pipeline.studies.solves.metrics import METRICS
from tests.answers import run
from tests.pipeline.report.invented import invent, plausible, read_csv

NAME = "<i>R&D</i> $x^$"
STUDY = f"""
name = "{NAME}"
compare_with_paper = true
[[sets]]
profiles = ["saidman-web"]
sizes = {{ 10x2 = "10x2", "{NAME}" = [5, 7] }}
instances = 24
metrics = {list(METRICS)}
timings = [{{ algorithm = "branch-and-cut" }}, {{ algorithm = "row-generation", time_limit = 2 }}]
"""


def report(folder, status=0):
    result = CliRunner().invoke(main, ["report", str(folder)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(scope="module")
def partial(tmp_path_factory):
    def outcome(task):
        return None if task.index == 23 and task.mechanism == "maxint" else plausible(task)

    folder = invent(tmp_path_factory.mktemp("study") / "run", STUDY, outcome)
    return folder / "report", report(folder)


def test_every_table_and_figure_is_also_a_file(partial):
    folder, _ = partial
    linked = set(re.findall(r'href="([\w.-]+)"', (folder / "index.html").read_text()))
    assert linked | {"index.html"} == {path.name for path in folder.iterdir()}
    tables = "strategies", "mechanisms", "withholding", "losses", "timings", "speedup", "position"
    assert {f"{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex")} <= linked
    for name in ("summary", "fractions", "gains", "spread", "solved", "solved-by-set"):
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert "fill: #ffffff" in (folder / f"{name}.svg").read_text()
    assert "24 of 24, limit 600 s" in (folder / "solved-by-set.svg").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_sets_every_table_and_figure_within_the_page(partial, tmp_path):
    parts = [rf"\input{{{path}}}" for path in partial[0].glob("*.tex")]
    parts += [rf"\includegraphics{{{path}}}" for path in partial[0].glob("*.pdf")]
    body = "\n\n".join(rf"\noindent\resizebox{{\linewidth}}{{!}}{{{part}}}" for part in parts)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert r"Overfull \hbox" not in done.stdout


def test_ratios_csv_lines_up_with_the_published_file(partial):
    published = read_csv(files("kepsolve_pipeline").joinpath("data/published_ratios.csv").read_text())
    ours = read_csv((partial[0] / "ratios.csv").read_text())
    assert list(ours[0])[:9] == [*published[0], "low", "high", "instances", "unsolved"]
    theirs = {tuple(line.values())[:4]: float(line["value"]) for line in published}
    assert all(theirs[tuple(line.values())[:4]] == float(line["paper"]) for line in ours[:9])


def test_the_terminal_shows_the_papers_figures_and_what_is_incomplete(partial):
    folder, text = partial
    assert re.search(r"saidman-web-10x2 +24 +1 .*\(0\.998\) .*\* \(0\.891\)", text)
    assert "Incomplete: 4 of 528 tasks are pending" in text
    assert text.endswith(f"{folder / 'index.html'}\n")


def test_the_page_stands_alone_in_a_browser(partial, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no Chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    alone = tmp_path / "index.html"
    shutil.copy(partial[0] / "index.html", alone)
    requests, messages = [], []
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1280, "height": 800}, offline=True
        )
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: messages.append(message.text))  # Blocked requests show here.
        page.goto(alone.as_uri())
        assert page.inner_text("h1").endswith(NAME)
        assert page.inner_text("h2") == "Findings"
        assert page.locator(".findings li").count() <= 5
        assert page.get_attribute("figure", "id") == "summary"
        assert "Incomplete" in page.inner_text(".state")
        assert page.text_content("#study").strip() == STUDY.strip()
        assert "abacus" in page.inner_text("dl")
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") == 6
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert not messages


def test_a_run_without_rows_replaces_an_older_report_and_keeps_the_users_files(partial, tmp_path):
    folder = invent(tmp_path / "run", STUDY, lambda task: None)
    shutil.copytree(partial[0], folder / "report")
    (folder / "report" / "mine.svg").write_text("mine")
    assert "528 of 528 tasks are pending" in report(folder)
    assert [path.name for path in folder.glob("report/*.svg")] == ["mine.svg"]
    assert {line["unsolved"] for line in read_csv((folder / "report" / "ratios.csv").read_text())} == {"24"}


@pytest.mark.slow
def test_sets_that_were_not_asked_for_are_not_unsolved(tmp_path):
    text = '[[sets]]\nprofiles = "delorme"\nsizes = ["4x2", "5x2", "6x2"]\ninstances = 2\nmetrics = "MaxInt"'
    folder = invent(tmp_path / "run", text, lambda task: plausible(task) if "4x2" in task.key else None)
    assert "8 of 12 tasks are pending" in report(folder)
    assert "Nothing to solve" in run("run", folder, "--sets", "*4x2").stderr
    for output in (report(folder), run("status", folder).stdout):
        assert "left out: 2 of 3 sets" in output
        assert not re.search(r"5x2|Incomplete|instances unsolved", output)
    adopt(folder, read_manifest(folder).file, ["delorme-5x2"])  # As a run that was stopped at once.
    assert "4 of 8 tasks are pending" in report(folder)


def test_a_damaged_file_is_named(tmp_path):
    folder = invent(tmp_path / "run", STUDY)
    (part,) = folder.glob("results/*.parquet")
    part.write_bytes(part.read_bytes()[:100])
    report(folder)
    assert part.name in (folder / "report" / "index.html").read_text()


def test_a_folder_that_is_no_run_is_refused(tmp_path):
    assert "not a run folder" in report(tmp_path, status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_real_solves_of_a_users_pool(bench):
    # The optimum is the 3-cycle. North would rather match its two pairs with each other.
    arcs, owners = bench.folder / "arcs.csv", bench.folder / "owners.csv"
    arcs.write_text("donor,recipient\na,b\nb,a\na,c\nc,d\nd,a\n")
    owners.write_text("id,agent\na,north\nb,north\nc,south\nd,south\n")
    kepsolve.write(kepsolve.read(arcs, owners), bench.folder / "pools" / "one.parquet")
    bench.run('[[sets]]\npools = "pools"\nalgorithm = "row-generation"\n', "--workers", 1)
    assert "paper" not in report(bench.out).replace(str(bench.out), "")
    lines = read_csv((bench.out / "report" / "ratios.csv").read_text())
    assert {line["metric"]: float(line["value"]) for line in lines} == pytest.approx(
        {"WA": 2, "RA": 2, "WA_MaxRP": 1, "WA_MaxInt": 1}
        | dict.fromkeys(["WT", "RT", "MaxRP", "MaxInt", "AllWithhold"], 2 / 3),
        abs=1e-6,
    )
