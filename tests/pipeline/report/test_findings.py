"""A finding claims no more than its interval shows, and blends no settings."""

from kepsolve_pipeline.report.simulations.build import build
from kepsolve_pipeline.report.solves.meanings import TERMS, legend
from kepsolve_pipeline.report.wording import MAXINT
from kepsolve_pipeline.store import read_run
from tests.pipeline.report.invented import invent, plan, read_csv, timed


def study(more, instances=12, profiles='"saidman-web"'):
    return f'[[sets]]\nprofiles = [{profiles}]\nsizes = ["10x2"]\ninstances = {instances}\n{more}\n'


def noisy(task):
    value = 10 + (task.strategy != "none") * (3, -2, 0, 1, -2, 1)[task.index % 6]
    return plan(value, value)


def test_an_interval_that_includes_no_effect_claims_no_direction(reduce):
    (finding,) = reduce(study('metrics = ["WA"]'), noisy).report.findings
    assert "are truthful, has no clear gain or loss (+1.7%)." in finding
    assert "gains" not in finding
    assert "gains 30.0% (on a single instance" in reduce(study('metrics = ["WA"]', 1), noisy).findings


def test_a_source_in_doubt_is_not_part_of_a_range(reduce):
    def outcome(task):
        return noisy(task) if task.set.family == "saidman" else plan(*[10 + (task.strategy != "none")] * 2)

    found = reduce(study('metrics = ["WA"]', profiles='"saidman", "delorme"'), outcome)
    assert "no clear gain or loss in saidman (+1.7%" in found.findings
    assert ", and gains 10.0% in delorme." in found.findings
    assert "spans the figures of the saidman and delorme pools." in found.report.introduction


def test_each_swept_value_has_its_own_figure(reduce):
    def outcome(task):
        return plan(100 - (task.strategy != "none") * 5 * task.set.rules.max_chain)

    few = reduce(study('metrics = ["WT"]\nmax_chain = [0, 1]'), outcome).findings
    assert "the pool gains nothing with max_chain = 0, and loses 5.0% with max_chain = 1." in few
    many = reduce(study('metrics = ["WT"]\nmax_chain = [2, 0, 1, 4, 3]'), outcome).findings
    assert (
        "loses 20.0% with max_chain = 4, and gains nothing with max_chain = 0 (the lowest and the highest"
        in many
    )


def test_a_sweep_whose_intervals_overlap_claims_no_effect(reduce):
    def outcome(task):
        return noisy(task) if task.set.rules.max_cycle == 2 else plan(10, 10)

    found = reduce(study('metrics = ["WA"]\nmax_cycle = [2, 3]'), outcome).findings
    assert "That may be chance, since their 95% intervals overlap." in found


def test_speed_ups_are_by_setting_and_say_when_they_are_in_doubt(reduce):
    def outcome(task):
        slow = 4 if task.set.rules.max_cycle == 3 else (0.5, 2.2)[task.index % 2]
        return timed(slow if task.algorithm == "row-generation" else 1)

    timings = 'timings = [{algorithm = "branch-and-cut"}, {algorithm = "row-generation"}]'
    two, three = reduce(study(f"max_cycle = [2, 3]\n{timings}"), outcome).report.findings
    assert all(part in two for part in ("with max_cycle = 2", "Neither is clearly faster"))
    assert "with max_cycle = 3" in three
    assert three.endswith("4.00 times as fast as row-generation.")


def test_ties_are_not_shown_as_tried_on_maxrp_and_maxint(reduce):
    more = 'metrics = ["RA", "MaxRP", "MaxInt"]\nties = ["internal", "none", "shared"]\nmax_cycle = [2, 3]'
    found = reduce(study(more))
    assert [row[0] for row in found.tables["mechanisms"].rows] == [
        "saidman-web-10x2-K2",
        "saidman-web-10x2-K3",
    ]
    assert {line["measure"] for line in found.tables["by-ties"].records} == {"RA"}
    for table, label, metric in (("overview", "family", "metric"), ("by-max_cycle", "pools", "measure")):
        labels = [line[label] for line in found.tables[table].records if line[metric] == "MaxRP"]
        assert len(labels) == 2
        assert not any("ties" in each for each in labels)
    assert "ties" not in found.report.findings[0]
    assert "Ties were broken only for the mechanisms that ties_for names" in found.findings
    lines = read_csv(found.files["ratios"])
    assert [line["ties"] for line in lines if line["metric"] == "MaxInt"] == [""] * 2
    assert [line["ties"] for line in lines if line["metric"] == "RA"] == ["internal", "none", "shared"] * 2


def test_the_terms_say_what_safe_means():
    assert "safe, if no agent gains by rejecting it when acting alone" in TERMS


def test_a_caption_defines_maxint_in_full():
    assert legend(["WA", "MaxInt"]) == f"WA: one agent withholds; MaxInt: {MAXINT}."


def simulated(folder, more, lost, behaviours=("truthful",)):
    """Of 1,000 transplants, ``lost(task)`` are lost under maxint. Credits move balances either way."""

    def outcome(task):
        balance = 2 + task.credits * (-1, 0.9)[task.index % 2]
        transplants = [[500 - lost(task) * (task.mechanism == "maxint"), 500]]
        sums = {"transplants": transplants, "balances": [[balance, -balance]], "waited": [0], "left": [0]}
        return {"status": "optimal", **sums}

    top = 'kind = "simulation"\nrounds = 1\nmechanisms = ["social", "maxint"]\n'
    top += f"behaviours = {list(behaviours)}\n"
    return "\n".join(build(read_run(invent(folder / "run", top + study(more), outcome))).findings)


def test_a_simulation_does_not_blend_swept_sets(tmp_path):
    found = simulated(tmp_path, "max_chain = [0, 1]", lambda task: 53 * task.set.rules.max_chain)
    totals = [line for line in found.splitlines() if "in every round" in line]
    assert [line.partition(":")[0] for line in totals] == [f"Sets with max_chain = {k}" for k in (0, 1)]
    assert totals[0].endswith("worth as much as its best plan alone (maxint) gains nothing.")
    assert totals[1].endswith("(maxint) loses 5.3%.")


def test_a_simulation_says_what_is_in_doubt_and_where_credits_work(tmp_path):
    found = simulated(tmp_path, "", lambda task: (30, -28)[task.index % 2])
    assert "(maxint) has no clear gain or loss (-0.1%)" in found
    assert "credits have no clear effect on that distance" in found
    assert "ranked by transplants alone, as they are here. With a score as second objective" in found
    assert "Under maxint and social, credits do not change the number of transplants." in found


def test_a_simulation_says_what_credits_do_to_the_transplants(tmp_path):
    clear = simulated(tmp_path / "clear", "", lambda task: 50 * task.credits)
    assert "Under maxint, credits lower the number of transplants by 5.0%. Under social, credits do" in clear
    doubtful = simulated(tmp_path / "doubtful", "", lambda task: task.credits * (30, -28)[task.index % 2])
    assert "differs by -0.1% with credits, but the 95% interval includes 0." in doubtful


def test_a_simulation_answers_for_each_policy_whether_rejecting_pays(tmp_path):
    def lost(task):
        return -8 * (task.behaviour == "reject" and task.credits)

    assert (
        "Does it pay for one agent to keep rejecting while the others are truthful? Under social (with or "
        "without credits) and maxint, it changes nothing. Under maxint with credits, it pays."
    ) in simulated(tmp_path, "", lost, ("truthful", "reject"))
