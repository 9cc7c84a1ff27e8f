"""study, generate, run, status and reproduce, as a user types them."""

import shutil

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve_pipeline import studies
from kepsolve_pipeline.cli import main
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.studies.solves.instances import read_instance
from tests.pipeline.running import STUDY


def cli(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_printed_study_is_complete_and_can_be_generated(tmp_path):
    assert "laptop" in cli("study").stdout
    text = cli("study", "quick").stdout
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8-sig")
    assert cli("generate", tmp_path / "mine.toml", "--out", tmp_path, "--sets", "*10x2").exit_code == 0
    assert len(list(tmp_path.glob("instances/*.parquet"))) == 2
    assert cli("study", tmp_path).stdout == text
    planned = len(list(studies.load("quick").study.tasks()))
    assert cli("status", tmp_path).stdout.split()[-5:] == ["total", "0", "0", "0", str(planned)]


def test_stored_plans_are_feasible_and_worth_what_their_rows_say(undisturbed):
    run = read_run(undisturbed.out)
    assert len(run.rows) == len(run.tasks) == 900
    for task, row in list(zip(run.tasks, run.rows.to_pylist(), strict=True))[::23]:
        pool = read_instance(run.folder, task.set, task.index)
        audit = kepsolve.verify(
            pool, [kepsolve.Exchange(e["kind"], tuple(e["vertices"])) for e in row["plan"]]
        )
        assert row["agent_transplants"] == [audit.agents[name].transplants for name in row["agent_names"]]
        assert (row["status"], row["value"], row["bound"]) == ("optimal", audit.value, audit.value)
        assert audit.rejection_proof or (row["mechanism"], row["strategy"]) != ("maxrp", "none")
        assert f"kepsolve {kepsolve.__version__}" in row["versions"]


@pytest.mark.slow
def test_a_finished_run_is_not_solved_again_but_a_truncated_file_is(bench, undisturbed):
    shutil.copytree(undisturbed.out, bench.out)
    assert "Nothing to solve" in cli("run", bench.out).stderr
    damaged = [min(bench.out.glob(f"{name}/*.parquet")) for name in ("results", "instances")]
    for path in damaged:
        path.write_bytes(path.read_bytes()[:1000])
    assert str(damaged[0]) in cli("status", bench.out).stderr
    output = bench.run(STUDY, "--workers", 2)
    assert all(f"{path} is damaged" in output for path in damaged)
    assert bench.outcomes() == undisturbed.outcomes()
    assert bench.ratios() == undisturbed.ratios()


@pytest.mark.slow
def test_a_study_of_own_pools_can_grow_and_is_readable_without_them(bench):
    pools = bench.folder / "pools"
    made = {name: kepsolve.generate("saidman", [8, 6, 5], seed=seed) for seed, name in enumerate("bca")}
    study = 'metrics = "MaxInt"\n[[sets]]\npools = "pools"\n'
    # A user's file of this name must not be taken for our package.
    (bench.folder / "pipeline.py").write_text("raise SystemExit('wrong pipeline')")
    for name in "bc":
        kepsolve.write(made[name], pools / f"{name}.csv")
    bench.run(study, "--workers", 1)
    before = bench.rows()
    kepsolve.write(made["a"], pools / "a.csv")
    bench.run(study, "--workers", 1)
    assert bench.rows()[2:] == before
    for row in bench.rows():
        assert row["value"] == kepsolve.solve(made[row["instance"][0]], row["mechanism"]).value

    kepsolve.write(made["a"], pools / "b.csv")
    assert "the content of b.csv was" in cli("run", bench.study, "--out", bench.out).stderr
    shutil.rmtree(pools)
    assert read_run(bench.out).counts() == {"pools": {"optimal": 6}}


@pytest.mark.slow
def test_reproduce_solves_reports_and_can_use_the_published_profiles(tmp_path):
    options = ["--quick", "--published-profiles", "--sets", "delorme-4equal", "--sets", "delorme-10x2"]
    result = cli("reproduce", *options, "--out", tmp_path, "--workers", 1)
    assert result.exit_code == 0, result.output
    assert "MaxRP" in result.stdout
    assert (tmp_path / "report" / "index.html").exists()
    rows = read_run(tmp_path).rows.to_pylist()
    assert {row["profile"] for row in rows} == {"delorme"}
    fast, slow = (row for row in rows if row["timed"])
    assert (fast["algorithm"], slow["algorithm"]) == ("branch-and-cut", "row-generation")
    assert max(fast["value"], slow["value"]) <= min(fast["bound"], slow["bound"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.toml --out out", "no such file or built-in study"),
        ("run quick", "--out"),
        ("run quick --out out --sets 11x2", "no set matches '11x2'"),
        ("run quick --out out --workers 0", "--workers"),
        ("run quick --out out --workers 1 --scheduler 127.0.0.1:1", "only one of"),
        ("run quick --out out --retry-timeouts -5", "positive number"),
        ("run quick --out out --memory-limit 4", "with its unit"),
        ("run quick --out out --dry-run", "needs --cluster"),
        ("run quick --out out --cluster absent.toml", "absent.toml"),
        ("run quick --out out --scheduler nonsense", "not an address"),
        ("reproduce --quick --study laptop", "not both"),
        ("status out", "not a run folder"),
    ],
)
def test_bad_usage_gets_one_message_and_leaves_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = cli(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
