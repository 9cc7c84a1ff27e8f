from kepsolve_pipeline import studies
from kepsolve_pipeline.runner.backlog import Backlog

STUDY = '[[sets]]\nprofiles = "saidman"\nsizes = ["5x2", "50x2"]\ninstances = 200\n'


def test_large_instances_come_first_and_alone_and_tiny_ones_in_batches():
    tasks = list(studies.parse(STUDY, "study").study.tasks())
    backlog, batches = Backlog(tasks), []
    while backlog:
        batches.append(backlog.take(2))
        for task in batches[-1]:
            backlog.observe(task, 1.0 if task.set.split == "50x2" else 0.001)
    assert sorted(task.key for batch in batches for task in batch) == sorted(task.key for task in tasks)
    assert all({task.set.split for task in batch} == {"50x2"} and len(batch) == 9 for batch in batches[:200])
    assert len(batches) < 240
    assert all(len(batch) % 9 == 0 for batch in batches)
    assert len(batches[-1]) == 9
