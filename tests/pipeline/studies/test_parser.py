import re
import shutil
from collections import Counter

import pytest

import kepsolve
from kepsolve import InputError
from kepsolve_pipeline import studies
from kepsolve_pipeline.studies.remaking import pool_digest
from kepsolve_pipeline.studies.solves.instances import read_instance
from tests.pipeline.running import ROOT

MANUAL = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
SET = '[[sets]]\nprofiles = "saidman"\nsizes = "5x3"\ninstances = 4\n'


def parse(text):
    return studies.parse(text, "mine.toml").study


def timed(study):
    return Counter((t.algorithm, t.tiebreak, t.time_limit) for t in study.tasks() if t.timed)


@pytest.mark.parametrize(
    ("name", "instances", "untimed", "timings"),
    [
        ("strategies", 1800, 16200, []),
        ("uk", 900, 8100, []),
        ("ties-maxrp", 1800, 3600, []),
        ("timing", 480, 0, [(480, 10800), (480, 10800), (120, 10800)]),
        ("paper", 2280, 16200, [(480, 10800), (480, 10800), (120, 10800)]),
        ("laptop", 2280, 16200, [(480, 60), (360, 10), (40, 60), (40, 60)]),
        ("benchmark", 480, 0, [(480, 600), (372, 300)]),
    ],
)
def test_built_in_studies(name, instances, untimed, timings):
    study = studies.load(name).study
    tasks = list(study.tasks())
    assert study.seed == 1
    assert sum(origin.instances for origin in study.sets) == instances
    assert sum(not task.timed for task in tasks) == untimed
    assert len({task.key for task in tasks}) == len(tasks)
    methods = [("branch-and-cut", True), ("row-generation", True), ("row-generation", False)]
    methods += [("row-generation", True)]  # At a second limit.
    assert timed(study) == {(*m, limit): n for m, (n, limit) in zip(methods, timings, strict=False)}


def test_the_metrics_decide_the_tasks_and_the_focal_agent_rotates():
    tasks = parse('metrics = ["RA", "MaxInt"]\n' + SET).tasks()
    expected = [
        play
        for focal in (0, 1, 2, 0)
        for play in (("social", "none", None), ("social", "reject", focal), ("maxint", "none", None))
    ]
    assert [(task.mechanism, task.strategy, task.focal) for task in tasks] == expected


def test_all_agents_can_be_focal():
    tasks = parse('metrics = "WA"\nfocal = "all"\n' + SET).tasks()
    assert [task.focal for task in tasks] == [None, 0, 1, 2] * 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sede = 1\n" + SET, "mine.toml, line 1: unknown key 'sede'. Did you mean 'seed'?"),
        (SET + "max_cylce = 2", "sets no. 1: unknown key 'max_cylce'"),
        (SET + 'timings = [{algorithm = "row-generation", limit = 3}]', "timings no. 1: unknown key 'limit'"),
        (SET + 'timings = [{algorithm = "branch-and-cut", tiebreak = false}]', "only for row-generation"),
        ("time_limit = -1\n" + SET, "mine.toml: time_limit must be a positive number"),
        ("time_limit = nan\n" + SET, "time_limit must be a positive number"),
        ("max_chain = true\n" + SET, "max_chain must be a whole number"),
        ('metrics = ["wa"]\n' + SET, "metrics must be one of WA"),
        ("metrics = []\n" + SET, "nothing to solve"),
        ("format = 2\n" + SET, "upgrade"),
        ('kind = "other"\n' + SET, "kind must be one of"),
        ("seed = 1", "at least one [[sets]]"),
        ("seed = ", "not valid TOML"),
        (SET + SET, "two sets are called saidman-5x3"),
        ("max_cycle = [2, -1]\n" + SET, "mine.toml, line 1: max_cycle must be a whole number"),
        (SET + "max_chain = []", "sets no. 1: max_chain must not be empty"),
        (SET + "max_chain = [1, 1]", "two sets are called saidman-5x3-L1"),
        (SET + f"max_chain = {list(range(40))}\nmax_cycle = {list(range(40))}", "at most 1,000 combinations"),
        (SET + "ndds = 15", "ndds must be below"),
        (SET + 'pools = "x"', "profiles does not go with pools"),
        (SET.replace("[[sets]]", "[sets]"), "double brackets"),
        (SET.replace('"5x3"', "[5, 5]"), "sizes must look like"),
        (SET.replace("5x3", "5x0"), "sizes needs 1 or more"),
        (SET.replace("saidman", "sideman"), "profiles must be"),
        (SET.replace("instances = 4", ""), "instances is missing"),
        ('[[sets]]\npools = "no/such/folder"', "finds no pool"),
    ],
)
def test_a_bad_study_is_refused_with_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse(text)


def instances(text, folder):
    study = parse(text)
    study.prepare(folder, study.identity())
    origin = study.sets[-1]
    return [pool_digest(read_instance(folder, origin, index)) for index in range(origin.instances)]


def test_an_instance_depends_on_its_identity_alone(tmp_path):
    first = instances(SET, tmp_path / "a")
    assert len(set(first)) == 4
    larger = 'metrics = "RT"\nmax_cycle = 2\n' + SET.replace("5x3", "4x2") + SET.replace("= 4", "= 503")
    fresh = instances(larger, tmp_path / "b")
    assert fresh[:4] == first
    assert instances(larger, tmp_path / "a") == fresh
    assert not set(instances("seed = 2\n" + SET, tmp_path / "c")) & set(first)


def test_a_sweep_gives_a_set_for_each_value_on_the_same_pools(tmp_path):
    study = parse("max_cycle = [2, 4]\n" + SET + 'agent_value = ["count", "score"]')
    assert {s.name: (s.rules.max_cycle, s.rules.agent_value) for s in study.sets} == {
        **{"saidman-5x3-K2": (2, "count"), "saidman-5x3-score-K2": (2, "score")},
        **{"saidman-5x3-K4": (4, "count"), "saidman-5x3-score-K4": (4, "score")},
    }
    study.prepare(tmp_path, study.identity())
    assert len({pool_digest(read_instance(tmp_path, origin, 3)) for origin in study.sets}) == 1


def test_a_profile_of_ones_own_is_found_beside_the_study(tmp_path):
    profile = re.search(r"```json\n(.*?)```", MANUAL, re.DOTALL)[1]
    (tmp_path / "saidman.json").write_text(profile)
    (tmp_path / "study.toml").write_text(SET.replace('"saidman"', '"saidman.json"'))
    study = studies.load(tmp_path / "study.toml").study
    study.prepare(tmp_path, study.identity())
    assert study.sets[0].family == "saidman.json"
    assert isinstance(read_instance(tmp_path, study.sets[0], 3), kepsolve.Pool)


@pytest.mark.parametrize("page", ["studies.md", "simulations.md"])
def test_the_studies_in_the_manual_are_valid(tmp_path, page):
    shutil.copy(ROOT / "docs/follow-up/mine.py", tmp_path)
    (tmp_path / "pools").mkdir()
    kepsolve.write(kepsolve.generate("saidman", [5, 5]), tmp_path / "pools" / "a.csv")
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)
    assert examples
    for text in examples:
        assert next(studies.parse(text, "manual", studies.Sources(tmp_path)).study.tasks())


def test_built_in_studies_are_plain_toml_and_agree_on_the_sets_that_they_share():
    known = {}
    for name in ("paper", "strategies", "timing", "laptop", "benchmark"):
        assert studies.built_in_text(name) == (studies.BUILT_IN / f"{name}.toml").read_text()
        for origin in studies.load(name).study.sets:
            settings = origin.identity(), origin.instances, origin.metrics
            assert known.setdefault(origin.name, settings) == settings
            assert name == "paper" or len(known) == 52
