"""Metrics, profiles and keywords of the user's own, in both kinds of study."""

import json

import pytest

import kepsolve
import kepsolve_pipeline
from kepsolve import InputError, KepsolveError
from kepsolve_pipeline import studies
from kepsolve_pipeline.report.simulations.build import build as build_simulation
from kepsolve_pipeline.report.solves.build import build
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.store.tidying import tidy
from tests.pipeline.report.invented import solve_here, store, tables_of

MODULE = """
import kepsolve

def first(pool, rules, keep=1, note=""):
    return kepsolve.solve(pool, "social", rules=rules).solution[:keep]

def seeded(pool, rules, seed):
    raise ValueError(f"seed {seed}")

def ring(sizes, *, ndds, seed):
    "Each pair of the first agent can swap with one of the second."
    arcs = [arc for k in range(sizes[0]) for arc in ((f"a{k}", f"b{k}"), (f"b{k}", f"a{k}"))]
    owners = {f"{agent}{k}": agent for agent, size in zip("ab", sizes) for k in range(size)}
    return kepsolve.Pool.build(arcs, owners)

def odd(pool, exchange):
    return sum(name.endswith("1") for name in exchange.vertices)

def double(pool, exchange, agent):
    return 2 * sum(name.startswith(agent) for name in exchange.vertices)

def lonely(sizes, *, ndds, seed):
    return kepsolve.generate("saidman", [5])
"""
METRICS = """
def served(pool, rules, result):
    return result.transplants / len(pool.ids)

def proven(pool, rules, result):
    return result.status == "optimal" or None

def wordy(pool, rules, result):
    return "many"
"""
RING = '[[sets]]\nprofiles = "mine:ring"\nsizes = "3x2"\ninstances = 2\n'
SWEEP = 'mechanisms = [{ function = "mine:first", keep = [1, 2], note = "a b" }]\n'
ROUNDS = 'kind = "simulation"\nrounds = 3\nbehaviours = []\n'


@pytest.fixture(autouse=True)
def modules(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "metrics.py").write_text(METRICS)


def parse(folder, text):
    return studies.parse(text, "study.toml", studies.Sources(folder)).study


def keys(folder, text):
    return {task.key for task in parse(folder, text).tasks()}


def test_a_sweep_of_a_keyword_gives_a_column_and_a_curve_with_own_metrics(tmp_path):
    run = solve_here(tmp_path / "run", f'{RING}{SWEEP}metrics = ["metrics:served", "metrics:proven"]')
    rows = kepsolve_pipeline.results(run.folder).to_pylist()
    assert {(row["keep"], row["value"]) for row in rows if row["strategy"] == "none"} == {
        (None, 6),
        (1, 2),
        (2, 4),
    }
    report = build(run)
    tables = tables_of(report)
    assert [row[1:3] + row[5:] for row in tables["by-keep"].rows] == [
        ["1", "0.333", "0.333", "–*"],
        ["2", "0.667", "0.667", "–*"],
    ]
    assert [(r["mechanism"], r["value"], r["change"]) for r in tables["metric-1"].records] == [
        ("social", 1, None),
        ("mine:first(keep=1, note='a b')", pytest.approx(1 / 3), pytest.approx(-2 / 3)),
        ("mine:first(keep=2, note='a b')", pytest.approx(2 / 3), pytest.approx(-1 / 3)),
    ]
    assert [r["missing"] for r in tables["metric-2"].records] == [0, 2, 2]
    assert {line.get("keep") for line in report.data[0].records} == {"1", "2"}


def test_a_keyword_has_its_curve_beside_a_sweep_of_ties(tmp_path):
    run = solve_here(tmp_path / "run", f'{RING}{SWEEP}metrics = ["WT"]\nties = ["none", "shared"]')
    assert [row[1:3] for row in tables_of(build(run))["by-keep"].rows] == [["1", "0.333"], ["2", "0.667"]]


def test_a_new_value_or_metric_adds_only_its_own_tasks(tmp_path):
    before = keys(tmp_path, f"{RING}{SWEEP}metrics = []")
    after = keys(tmp_path, f'{RING}{SWEEP.replace("[1, 2]", "[0, 1, 2]")}metrics = ["metrics:served"]')
    assert before < after
    assert all("keep=0" in key for key in after - before)


def test_a_metric_stops_counting_when_its_code_or_its_plan_changes(tmp_path):
    text = f'{RING}metrics = ["WA", "metrics:served"]'
    run = solve_here(tmp_path / "run", text)
    assert len(run.rows) == len(run.tasks) == 6
    other_plan = run.rows.to_pylist()[0] | {"plan": [], "finished": 1}
    store(run, [other_plan])
    with pytest.warns(kepsolve.InputWarning, match="1 stored row"):
        tidy(run.folder, run.study)
    assert len(read_run(run.folder).rows) == 5
    (tmp_path / "metrics.py").write_text(METRICS + "# edited")
    assert not {task.key for task in parse(tmp_path, text).follow_ups(run.rows)} & {t.key for t in run.tasks}


def test_an_edit_of_a_profile_makes_new_tasks(tmp_path):
    before = keys(tmp_path, RING)
    (tmp_path / "mine.py").write_text(MODULE + "# edited")
    assert not before & keys(tmp_path, RING)


def test_objectives_and_values_are_functions_whose_code_is_in_the_keys(tmp_path):
    (tmp_path / "values.py").write_text(MODULE)
    text = (
        f'{RING}metrics = ["MaxInt"]\nobjectives = ["values:odd", "count"]\nagents.b.value = "values:double"'
    )
    run = solve_here(tmp_path / "run", text)
    assert {(row["value"], *row["agent_values"]) for row in run.rows.to_pylist()} == {(2, 3, 6)}
    assert json.loads(run.rows["rules"][0].as_py())["objectives"] == ["values:odd", "count"]
    (tmp_path / "values.py").write_text(MODULE + "# edited")
    assert not keys(tmp_path, text) & {task.key for task in run.tasks}
    assert parse(tmp_path, text).identity() == run.study.identity()


@pytest.mark.filterwarnings("ignore:.*no column is called score")
def test_a_column_with_a_colon_stays_a_column(tmp_path):
    (tmp_path / "pool.csv").write_text("donor,recipient,hla:match\na,b,2\nb,a,3\n")
    text = '[[sets]]\npools = "*.csv"\nagents = 2\nmetrics = ["WT"]\nsocial_value = "hla:match"'
    assert solve_here(tmp_path / "run", text).rows["value"][0].as_py() == 5


def test_a_seed_follows_the_instance_and_the_study(tmp_path):
    def seeds(top):
        text = f'{top}{RING}metrics = []\nmechanisms = ["mine:seeded"]'
        found = set()
        for task in (task for task in parse(tmp_path, text).tasks() if task.function):
            with pytest.raises(KepsolveError, match="seed") as error:
                task.execute(tmp_path / "run", 10, lambda row: None)
            found.add((task.index, int(str(error.value).split()[-1])))
        return found

    first, other = seeds(""), seeds("seed = 2\n")
    assert first == seeds("")
    assert len(first) == 2
    assert len({seed for _, seed in first | other if seed < 2**32}) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RING.replace("ring", "lonely"), "must return a pool with 2 agents"),
        (RING.replace("ring", "first"), r"must be a function of \(sizes, \*, ndds, seed\)"),
        (f'{RING}metrics = ["WA", "metrics:wordy"]', "must return a finite number"),
    ],
)
def test_a_wrong_answer_is_named(tmp_path, text, cause):
    with pytest.raises(KepsolveError, match=cause):
        solve_here(tmp_path / "run", text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RING + SWEEP.replace("keep", "kep"), "kep is no keyword of this function. Did you mean 'keep'"),
        (RING + SWEEP.replace("[1, 2]", "[]"), "keep must not be empty"),
        (RING + SWEEP.replace("[1, 2]", "2026-01-01"), "no dates"),
        (RING + "mechanisms = [{ keep = 1 }]", "must list social, maxint, maxrp"),
        (RING + 'metrics = ["metrics:servd"]', "Did you mean 'served'"),
        (RING.replace('"mine:ring"', '[["saidman"]]'), "needs one for each of 2 agents"),
        (RING.replace('"mine:ring"', '[["saidman", "mine:ring"]]'), "can give each agent only one of"),
        (f"{ROUNDS}credits = true\n{RING}{SWEEP}", "credits must include false"),
        (f'{ROUNDS}credits = true\nties = "shared"\n{RING}', "ties needs a policy without credits"),
    ],
)
def test_a_wrong_study_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(tmp_path, text)


def test_a_built_in_name_adds_the_tasks_of_that_mechanism(tmp_path):
    tasks = list(parse(tmp_path, f'{RING}mechanisms = ["maxint"]').tasks())
    assert {(t.mechanism, t.strategy) for t in tasks} == {
        ("social", "none"),
        ("maxint", "none"),
        ("maxint", "withhold"),
    }


def test_agents_have_profiles_of_their_own_and_ndds_are_swept(tmp_path):
    text = RING.replace('"mine:ring"', '[["saidman", "delorme"]]') + 'ndds = [0, 2]\nmetrics = ["WT"]'
    run = solve_here(tmp_path / "run", text.replace("3x2", "8x2"))
    assert [int(run.study.instance(run.folder, s.name, 0).pool.ndd.sum()) for s in run.study.sets] == [0, 2]
    families = [line["family"] for line in tables_of(build(run))["overview"].records]
    assert families == ["saidman+delorme (ndds = 0)", "saidman+delorme (ndds = 2)"]


def test_a_simulation_runs_own_functions_and_tells_the_gain_from_cooperating(tmp_path):
    mechanisms = SWEEP.replace("[{", '["social", {').replace("[1, 2]", "[0, 1]")
    run = solve_here(tmp_path / "run", f"{ROUNDS}initial = 1\nstay = [1, 2]\n{RING}{mechanisms}")
    totals = {
        (row["set"][-1], json.loads(row["keywords"] or "{}").get("keep"), row["status"], row["credits"]): sum(
            map(sum, row["transplants"])
        )
        for row in run.rows.to_pylist()
    }
    assert totals == {
        **{(stay, None, "optimal", credits): 6 for stay in "12" for credits in (False, True)},
        **{(stay, keep, "feasible", False): 2 * keep * int(stay) for stay in "12" for keep in (0, 1)},
    }
    tables = tables_of(build_simulation(run))
    assert {(r["alone"], r["gain"]) for r in tables["cooperation"].records if r["mechanism"] == "social"} == {
        (0, 3)
    }
    assert {"by-stay", "by-keep"} <= tables.keys()
    assert "without credits" in run.study.remarks[0]


def test_alone_an_agent_has_what_it_gets_where_no_exchange_is_shared(tmp_path):
    text = f'{ROUNDS}mechanisms = "social"\ncredits = false\nmax_agents = [1, 2]\nrounds = 1\n{RING}'
    text = text.replace("rounds = 3\n", "").replace("mine:ring", "saidman").replace("3x2", "15x2")
    rows = solve_here(tmp_path / "run", text).rows.to_pylist()
    assert [row["alone"] for row in rows] == [row["transplants"][0] for row in rows[:2]] * 2
    assert any(rows[0]["alone"])


def test_ties_steer_the_plans_of_a_simulation(tmp_path):
    text = (
        f'{ROUNDS}mechanisms = "social"\ncredits = false\nties = ["internal", "shared"]\ninitial = 1\n{RING}'
    )
    run = solve_here(tmp_path / "run", text.replace("mine:ring", "saidman").replace("3x2", "15x2"))
    internal = dict.fromkeys(("internal", "shared"), 0)
    for row in run.rows.to_pylist():
        pool = run.study.instance(run.folder, row["set"], row["instance"]).pool
        owners = ([pool.owner[pool.index[v]] for v in each["vertices"]] for each in row["exchanges"])
        internal[row["set"].rpartition("_")[2]] += sum(len(own) for own in owners if len(set(own)) == 1)
    assert internal["internal"] > internal["shared"]


@pytest.mark.slow
def test_a_finished_run_gets_a_new_metric_on_the_workers_without_a_solve(tmp_path, capsys):
    study, out = tmp_path / "study.toml", tmp_path / "run"
    study.write_text(f'{RING}metrics = ["WT"]')
    before = kepsolve_pipeline.run(study, out, workers=1, report=False).to_pylist()
    study.write_text(f'{RING}metrics = ["WT", "metrics:served", "metrics:wordy"]')
    with pytest.raises(KepsolveError, match="2 of the tasks failed"):
        kepsolve_pipeline.run(study, out, workers=1)
    after = kepsolve_pipeline.results(out).to_pylist()
    assert after[: len(before)] == before
    assert [(row["status"], row["value"]) for row in after[len(before) :]] == [
        ("done", 1),
        ("failed", None),
    ] * 2
    assert "must return a finite number" in capsys.readouterr().err
    with pytest.raises(InputError, match="no set matches"):
        kepsolve_pipeline.run(study, out, sets=["other"])
