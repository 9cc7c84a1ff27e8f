"""A study's transplants by group of recipients."""

import shutil

from kepsolve_pipeline.report.solves.build import build
from tests.pipeline.report.invented import solve_here, tables_of

STUDY = '[[sets]]\npools = "pools/?.csv"\nmetrics = ["MaxRP"]\n'
# The social optimum is n1-s1-s2. North rejects it for n1-n2. The second pool adds the cycle s3-s4.
ARCS = "donor,recipient\nn1,n2\nn2,n1\nn1,s1\ns1,s2\ns2,n1\n"
OWNERS = "id,agent,cpra\nn1,north,0\nn2,north,0\ns1,south,0.9\ns2,south,0.9\n"


def test_a_study_shows_whom_rejection_proofness_costs(tmp_path):
    (pools := tmp_path / "pools").mkdir()
    for name, arcs, owners in (("a", "", ""), ("b", "s3,s4\ns4,s3\n", "s3,south,0.9\ns4,south,0.9\n")):
        (pools / f"{name}.csv").write_text(ARCS + arcs)
        (pools / f"{name}.owners.csv").write_text(OWNERS + owners)
    run = solve_here(tmp_path / "run", STUDY)
    report = build(run)
    assert [row[1:] for row in tables_of(report)["equity"].rows][1:] == [
        ["cPRA <20%", "2", "4", "50.0 [50.0, 50.0]", "100.0 [100.0, 100.0]", "+50.0 [+50.0, +50.0]"],
        ["cPRA 80-<95%", "2", "6", "100.0 [100.0, 100.0]", "33.3 [0.0, 50.0]", "-66.7 [-100.0, -50.0]"],
    ]
    (by_set,) = (data for data in report.data if data.name == "equity-by-set")
    assert [line["transplanted"] for line in by_set.records] == [8, 6, 2, 4, 6, 2]
    ruled = solve_here(tmp_path / "ruled", STUDY + 'columns = {hard = "recipient.cpra > 0.5"}\n')
    rows = {row[1]: row[2:] for row in tables_of(build(ruled))["equity"].rows}
    assert rows["hard: yes"] == rows["cPRA 80-<95%"]
    shutil.rmtree(run.folder / "instances")
    assert "equity" not in tables_of(build(run))
