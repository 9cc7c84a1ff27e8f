from collections import Counter

import numpy as np
import pytest

from kepsolve_pipeline import studies
from kepsolve_pipeline.report.solves import paper
from kepsolve_pipeline.report.solves.reducer import TRIAL, Sample
from tests.pipeline.report.invented import plan, plausible


def study(instances=2, more="", profile="saidman-web", sizes='"10x2"', top="compare_with_paper = true"):
    return f'{top}\n[[sets]]\nprofiles = ["{profile}"]\nsizes = [{sizes}]\ninstances = {instances}\n{more}\n'


def numbers(line, *fields):
    return [float(line[field]) for field in fields]


# The agents' transplants in two instances. Agent 0 is focal in the first, and agent 1 in the second.
KNOWN = {
    ("social", "none"): [(4, 6), (10, 0)],
    ("social", "withhold"): [(3, 6), (7, 3)],
    ("social", "reject"): [(5, 2), (10, 0)],
    ("social", "withhold_all"): [(3, 3), (6, 2)],
    ("social", "reject_all"): [(5, 2), (10, 0)],
    ("maxrp", "none"): [(5, 4), (7, 3)],
    ("maxrp", "withhold"): [(4, 4), (7, 2)],
    ("maxint", "none"): [(3, 4), (6, 2)],
    ("maxint", "withhold"): [(3, 4), (6, 2)],
}


def known(task):
    return plan(*KNOWN[task.mechanism, task.strategy][task.index])


def test_all_nine_metrics_are_ratios_of_sums(reduce):
    found = reduce(study(), known)
    assert {name: float(line["value"]) for name, line in found.ratios.items()} == {
        **{"WA": 6 / 4, "RA": 5 / 4, "WT": 14 / 20, "RT": 17 / 20, "MaxRP": 19 / 20, "MaxInt": 15 / 20},
        **{"AllWithhold": 14 / 20, "WA_MaxRP": 6 / 8, "WA_MaxInt": 1},
    }
    assert numbers(found.ratios["WA"], "share_losing", "share_gaining", "instances", "unsolved") == [
        0.5,
        0.5,
        2,
        0,
    ]
    assert found.report.findings[0] == (
        "The best plan that no agent, acting alone, would reject (MaxRP) keeps 95.0% of the optimum (the "
        "sample is too small to tell the loss from 0). The best plan in which each agent's "
        "internal exchanges are worth as much as its best plan alone (MaxInt) keeps 75.0% of the optimum."
    )
    for said in (
        "An agent that rejects the optimum, while the others accept it, gains 25.0%.",
        "If all agents reject the optimum, the pool has no clear gain or loss (-15.0%)",
        "An agent that withholds, while the others are truthful, has no clear gain or loss (+50.0%)",
        "If all agents withhold, the pool loses 30.0%.",
        "If the programme uses MaxRP, an agent that withholds loses 25.0%.",
    ):
        assert said in found.findings


def test_all_withholding_shows_once_but_in_the_papers_tables_and_the_files(reduce):
    tables = reduce(study(12)).tables
    for name, column in (("overview", 0), ("agreement", 1)):
        shown = [row[column] for row in tables[name].rows]
        assert "WT" in shown
        assert [line["metric"] for line in tables[name].records if line["metric"] not in shown] == [
            "AllWithhold"
        ]
    assert ("WT", "paper") in tables["strategies"].columns
    assert ("AllWithhold", "paper") in tables["mechanisms"].columns


def test_a_sweep_gives_each_metric_against_the_value(reduce):
    def outcome(task):
        return plan(10 if task.mechanism == "social" else 5 + task.set.rules.max_cycle)

    text = study(more='metrics = ["MaxInt"]\nmax_cycle = [4, 2]', sizes='"10x2", "5x2"')
    found = reduce(text, outcome)
    assert found.tables["by-max_cycle"].rows == [
        ["saidman-web", "4", "10.000", "0.900"],
        ["saidman-web", "2", "10.000", "0.700"],
    ]
    assert "0.700 with max_cycle = 2, and 0.900 with max_cycle = 4" in found.findings
    optimum, fraction = found.panels("sweep-max_cycle")
    assert list(fraction.lines[0].get_ydata()) == [0.7, 0.9]
    assert [label.get_text() for label in optimum.get_xticklabels()] == ["2", "4"]


def test_no_panel_is_empty(reduce):
    def outcome(task):
        if task.set.family == "delorme":
            return None
        return plan(5, 6) if (task.mechanism, task.strategy) == ("social", "reject") else plan(5, 5)

    found = reduce(study(profile='saidman-web", "delorme-web'), outcome)
    assert [len(found.panels(name)) for name in ("spread", "gains", "fractions")] == [1, 1, 1]
    assert "No instance changes by withholding in saidman-web;" in found.figures["spread"].caption


def test_with_all_agents_focal_an_instance_is_still_one_draw(reduce):
    line = reduce(study(more='focal = "all"'), known).ratios["WA"]
    assert numbers(line, "value", "low", "high", "instances", "share_losing") == [0.95, 0.9, 1, 2, 0.5]


def test_the_order_of_the_rows_changes_no_byte(reduce):
    text = study(12, sizes='"10x2", "10x4"')
    assert reduce(text, shuffle=1).files == reduce(text, shuffle=2).files


def test_a_time_out_gives_a_range_for_a_mechanism_and_nothing_for_a_game(reduce):
    def outcome(task):
        return (
            plan(4, 3, status="time_limit", bound=99)
            if (task.mechanism, task.index) == ("maxrp", 1)
            else known(task)
        )

    found = reduce(study(), outcome)
    # The bound of 99 is cut to the social optimum of 10.
    assert numbers(found.ratios["MaxRP"], "value", "value_max", "low", "high") == [0.8, 0.95, 0.7, 1]
    assert numbers(found.ratios["MaxRP"], "instances", "unsolved", "timed_out") == [2, 1, 1]
    assert numbers(found.ratios["WA_MaxRP"], "value", "instances", "unsolved") == [0.8, 1, 1]
    assert "0.800–0.950*" in found.tables["mechanisms"].rows[0]
    assert "80.0% to 95.0%" in found.findings


def test_a_timed_out_social_optimum_widens_the_range_too(reduce):
    def outcome(task):
        return plan(8, status="time_limit", bound=12) if task.mechanism == "social" else plan(6)

    line = reduce(study(more='metrics = ["MaxInt"]'), outcome).ratios["MaxInt"]
    assert numbers(line, "value", "value_max") == [0.5, 0.75]


def test_every_unsolved_instance_is_counted_and_leaves_both_sums(reduce):
    def outcome(task):
        ends = [plan(9), None, {"status": "failed"}, {"status": "time_limit"}]
        return plan(10) if task.mechanism == "social" else ends[task.index]

    found = reduce(study(4, 'metrics = ["MaxRP"]'), outcome)
    fields = "value", "instances", "planned", "unsolved", "timed_out", "failed", "pending"
    assert numbers(found.ratios["MaxRP"], *fields) == [0.9, 1, 4, 3, 1, 1, 1]
    assert "3 of 4 instances unsolved" in found.findings


def test_pools_without_any_exchange_have_no_ratio_and_no_finding(reduce):
    found = reduce(study(12), lambda task: plan(0, 0))
    assert {(line["value"], line["unsolved"]) for line in found.ratios.values()} == {("", "0")}
    assert not found.findings


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (study(), True),
        (study(top=""), False),
        (study(more="compare_with_paper = false"), False),
        (study(more="max_chain = 0"), True),
        (study(profile="saidman"), True),
        (study(more="max_cycle = 2"), False),
        (study(more="ndds = 1"), False),
        (study(more='agent_value = "score"'), False),
        (study(more='social_value = "score"'), False),
        (study(sizes='"11x2"'), False),
    ],
)
def test_the_papers_figures_stand_only_on_request_and_beside_its_sets(reduce, text, shown):
    found = reduce(text)
    assert found.ratios["WA"].get("paper") == ("0.992" if shown else None)
    assert (("WA", "paper") in found.tables["strategies"].columns) == shown
    assert ("The paper's figures" in found.report.facts) == shown
    assert ("published parameters of saidman" in found.findings) == ('"saidman"' in text)


def test_a_difference_is_marked_and_set_against_chance(reduce):
    found = reduce(study(50, 'metrics = ["MaxRP", "MaxInt", "WT", "AllWithhold"]'), lambda task: plan(5, 5))
    # Against 1.000 without any spread, the paper's 0.998 is one transplant in 500, and its 0.891 is not.
    assert [found.ratios[name]["differs"] for name in ("MaxRP", "MaxInt")] == ["no", "yes"]
    assert found.tables["mechanisms"].rows[0][3::3] == ["1.000", "1.000†", "1.000†"]
    assert "Of the 3 results for single sets, 1 agrees with the paper's" in found.findings
    assert "is expected to disagree by chance" in found.findings
    assert 'internal exchanges first (MaxInt)" is 10.9 percentage points higher' in found.findings


@pytest.mark.parametrize(("published", "systematic"), [(0.991, True), (0.994, False)])
def test_the_agreement_table_finds_a_bias_too_small_for_any_cell(reduce, monkeypatch, published, systematic):
    monkeypatch.setattr(paper, "published_ratio", lambda *_: published)
    text = study(50, 'metrics = ["MaxRP"]', sizes='"10x2", "15x2", "30x2", "50x2"')
    (line,) = reduce(text, lambda task: plan(5, 5)).tables["agreement"].records
    assert (line["sets"], line["marked"], line["differs"]) == (4, 0, systematic)
    assert line["mean_difference"] == pytest.approx(1 - published)
    # Sampling explains 0.0114 in one set and half of that over four, and rounding 0.0005 more.
    assert line["margin"] == pytest.approx(0.0062, abs=5e-5)


@pytest.mark.parametrize(("instances", "rate"), [(10, 0.4), (50, 0.4), (50, 0.02), (500, 0.4)])
def test_chance_marks_at_most_about_one_cell_in_twenty(monkeypatch, instances, rate):
    (origin,) = studies.parse(study(instances), "study").study.sets
    random = np.random.default_rng(0)

    def draw(count):
        trials = np.zeros(count, TRIAL)
        trials["instance"], trials["bottom"] = range(count), random.integers(8, 14, count)
        trials["top"] = trials["bottom"] - random.poisson(rate, count)
        return trials

    marks = 0
    for _ in range(600):
        theirs = draw(paper.INSTANCES)
        value = round(theirs["top"].sum() / theirs["bottom"].sum(), 3)
        monkeypatch.setattr(paper, "published_ratio", lambda *_, value=value: value)
        marks += paper.compare(Sample(origin, "MaxRP", draw(instances), Counter(optimal=instances))).differs
    assert (0.02 if rate > 0.1 and instances >= 50 else 0) <= marks / 600 < 0.075


@pytest.mark.parametrize("favour", [0, 3])
def test_the_position_table_finds_a_favoured_agent(reduce, favour):
    def outcome(task):
        row = plausible(task)
        row["agent_values"][0] += favour * (task.focal == 0)
        return row

    table = reduce(study(80, 'metrics = ["RA"]', sizes='"10x4"'), outcome).tables["position"]
    assert [(line["instances"], line["differs"]) for line in table.records] == [
        (40, favour > 0),
        (80, favour > 0),
    ]
    for line in table.records:
        assert line["difference"] == pytest.approx(line["early"] - line["late"])


def test_the_tie_breaks_give_a_range_and_say_where_the_paper_lies(reduce):
    def outcome(task):
        gain = {None: 9, "internal": 2, "shared": 12}[task.set.ties] * (task.strategy != "none")
        return plan(100 + gain, 100 + gain)

    text = study(more='metrics = ["WA", "RA"]\nties = ["none", "internal", "shared"]')
    found = reduce(text, outcome)
    assert found.tables["ties"].rows == [
        ["saidman-web", "WA", "1", "1.090", "1.020", "1.120", "1.020–1.120", "0.992", "no"],
        ["saidman-web", "RA", "1", "1.090", "1.020", "1.120", "1.020–1.120", "1.042", "yes"],
    ]
    assert 'for 1 of 2 ratios. It lies outside for "one agent withholds (WA)"' in found.findings
    assert (
        "outside, by more than sampling explains, for"
        in reduce(text.replace("= 2", "= 50"), outcome).findings
    )


def test_the_study_of_the_ties_of_maxrp_has_their_table(reduce):
    found = reduce(studies.built_in_text("ties-maxrp").replace("instances = 50", "instances = 2"))
    assert [row[1:3] for row in found.tables["ties"].rows] == [["WA_MaxRP", "9"]]
