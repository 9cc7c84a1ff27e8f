import pytest

from tests.pipeline.report.invented import read_csv, timed

STUDY = """
compare_with_paper = true
[[sets]]
profiles = ["saidman-web"]
agent_value = "score"
sizes = { mine = [25, 50, 25] }
ndds = 4
instances = 5
timings = [
    { algorithm = "row-generation", time_limit = 63 },
    { algorithm = "row-generation", time_limit = 63, instances = 2, tiebreak = false },
    { algorithm = "branch-and-cut", time_limit = 600 },
]
"""


def outcome(task):
    if task.algorithm == "branch-and-cut":
        return timed([0.5, 1.5, 7, 1, 1][task.index])
    if not task.tiebreak:
        return timed(64, "time_limit", value=9)
    return [timed(1), timed(3), timed(70, "time_limit", value=8), {"status": "failed", "seconds": 9}, None][
        task.index
    ]


def test_the_mean_is_over_solved_instances_and_the_others_count_time_outs_at_the_limit(reduce):
    table = reduce(STUDY, outcome).tables["timings"]
    expected = {
        **{"instances": 5, "solved": 2, "timed_out": 1, "failed": 1, "pending": 1, "time_limit": 63},
        **{"seconds": 2, "master_seconds": 1, "median_seconds": 3, "sgm_seconds": 7},
        **{"worst_plan_over_bound": 0.8, "paper_seconds": 308.04, "paper_solved_of_30": 24},
    }
    assert {name: table.records[0][name] for name in expected} == pytest.approx(expected)
    assert [row[9:11] for row in table.rows[:2]] == [["3.00", "≥ 7.00"], ["≥ 63.0", "≥ 63.0"]]
    assert [line.get("paper_seconds") for line in table.records] == [308.04, 942.85, None]


def test_the_speed_up_pairs_instances(reduce):
    found = reduce(STUDY, outcome)
    own, overall = found.tables["speedup"].records[:2]
    assert (own["algorithm"], own["baseline"], own["instances"]) == ("branch-and-cut", "row-generation", 3)
    assert own["speedup"] == overall["speedup"] == pytest.approx((2 * 2 * 9) ** (1 / 3))
    assert "branch-and-cut was at least 3.30 times as fast as row-generation" in found.findings
    assert "ERROR" not in found.findings


def test_the_tiebreak_is_compared_on_common_instances(reduce):
    lines = reduce(STUDY, outcome).tables["tiebreak"].records
    assert [(line["tiebreak"], line["instances"], line["solved"]) for line in lines] == [
        (True, 2, 2),
        (False, 2, 0),
    ]


def test_every_planned_solve_has_a_line(reduce):
    lines = read_csv(reduce(STUDY, outcome).files["timings-by-instance"])
    assert len(lines) == 12
    assert [line["status"] for line in lines[:5]] == ["optimal", "optimal", "time_limit", "failed", "pending"]


def test_a_retry_shows_its_longer_limit(reduce):
    found = reduce(STUDY, lambda task: timed(1) | ({"time_limit": 900} if task.index else {}))
    assert found.tables["timings"].rows[0][2] == "63–900"


def test_algorithms_that_disagree_are_reported(reduce):
    def wrong(task):
        return (
            timed(1, value=11, bound=11)
            if (task.algorithm, task.index) == ("branch-and-cut", 3)
            else timed(1)
        )

    assert "ERROR: on 1 instance" in reduce(STUDY, wrong).findings


@pytest.mark.parametrize("study", ["max_chain = 2" + STUDY, STUDY.replace("compare_with_paper = true", "")])
def test_other_rules_and_a_users_own_study_have_no_paper_columns(reduce, study):
    table = reduce(study, outcome).tables["timings"]
    assert "paper" not in str(table)


def test_one_instance_makes_no_curve(reduce):
    found = reduce(STUDY.replace("instances = 2,", "instances = 1,"), lambda task: timed(1))
    assert [len(axes.lines) for axes in found.panels("solved-by-set")] == [2]
    assert not reduce(STUDY.replace("instances = 5", "instances = 1"), lambda task: timed(1)).figures
