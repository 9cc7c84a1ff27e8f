"""Put the report of a study of solves together."""

from collections.abc import Sequence

from ...store import Run
from ...studies.solves.study import SolveStudy
from ..document import DataFile, Report, Section
from ..statistics import RESAMPLES
from . import checks, findings, paper, ratio_plots, ratio_tables, timing_tables, timings
from .ratio_tables import MECHANISMS, STRATEGIES, WITHHOLDING, ratio_table
from .ratios import FIELDS, PAPER_FIELDS, Ratio, pooled, pooled_by_family, record
from .reducer import Sample, Series, reduce_rows
from .timing_plots import solved_figures

RATIOS = (
    "Each ratio divides sums over instances: of transplants, or of scores where the rules value scores. "
    f"Brackets hold a 95% percentile interval from {RESAMPLES:,} seeded resamples of the instances. "
    "With few instances, or where a strategy seldom changes anything, such an interval is too narrow."
)
MARKS = (
    "A cell is marked † when it differs from the paper's by more than sampling explains at the 5% level. "
    f"The test allows for our sample, for the paper's sample of {paper.INSTANCES} (taken to vary as ours "
    "does), and for its rounding. One imagined instance that is off by a 2-cycle is added to the variance, "
    "so that a cell without any spread is not taken for exact. Cells with unsolved instances, or fewer than "
    f"{paper.FEWEST_COMPARED} in all, are not tested, and WT and AllWithhold count as one. The cells of a "
    "set share their instances, so marks tend to come together. WA, RA, WT and RT also depend on which of "
    "several optima a solver returns."
)


def build(run: Run) -> Report:
    study = run.study
    assert isinstance(study, SolveStudy)
    samples, series = reduce_rows(study.sets, run.rows)
    ratios = [pooled([sample], study.seed) for sample in samples]
    families = pooled_by_family(samples, study.seed)
    speedups = timings.speedups(series, study.seed)
    # With WA alone, this table would only repeat a column of the strategies.
    withholding = ratios if any(ratio.metric.startswith("WA_") for ratio in ratios) else []
    topics = ((STRATEGIES, ratios), (MECHANISMS, ratios), (WITHHOLDING, withholding))
    return Report(
        title=f"Rejection-proof kidney exchange: {study.name}",
        findings=[
            *findings.ratio_findings(families),
            *findings.agreement_findings(samples),
            *findings.profile_findings(samples, series),
            *findings.timing_findings(series, speedups),
        ],
        sections=[
            Section("Overview", [RATIOS, *ratio_tables.overview_table(families)] if ratios else []),
            _strategies(ratios, families),
            _mechanisms(ratios, withholding),
            _running_times(series, speedups),
            _checks(samples, study.seed),
        ],
        summary=[
            *(table for topic, own in topics for table in ratio_tables.terminal_table(topic, own)),
            *timing_tables.terminal_table(series),
        ],
        data=_data(ratios, series),
        facts={"Seed": str(study.seed), **_credit(samples, series)},
    )


def _strategies(ratios: Sequence[Ratio], families: findings.Families) -> Section:
    figures = [*ratio_plots.gains_figure(ratios), *ratio_plots.spread_figure(families)]
    return Section(
        "Strategies", [*figures, *ratio_table(STRATEGIES, ratios), *ratio_tables.losses_table(ratios)]
    )


def _mechanisms(ratios: Sequence[Ratio], withholding: Sequence[Ratio]) -> Section:
    tables = [*ratio_table(MECHANISMS, ratios), *ratio_table(WITHHOLDING, withholding)]
    return Section("Mechanisms", [*ratio_plots.fractions_figure(ratios), *tables])


def _running_times(series: Sequence[Series], speedups: Sequence[timings.Speedup]) -> Section:
    tables = [
        *timing_tables.timing_table(series),
        *timing_tables.speedup_table(speedups),
        *timing_tables.tiebreak_table(series),
        *timing_tables.work_table(series),
    ]
    return Section("Running times", [*solved_figures(series), *tables])


def _checks(samples: Sequence[Sample], seed: int) -> Section:
    in_paper = paper.shown_beside(samples, [])
    marks = [MARKS, *findings.agreement_findings(samples)] if in_paper else []
    return Section(
        "Checks", [*marks, *checks.agreement_table(samples), *checks.position_table(samples, seed)]
    )


def _data(ratios: Sequence[Ratio], series: Sequence[Series]) -> list[DataFile]:
    records = [record(ratio) for ratio in ratios]
    fields = FIELDS + PAPER_FIELDS * any("paper" in line for line in records)
    files = [DataFile("ratios", "Every ratio of every set.", fields, records)]
    if series:
        solves = timings.instance_records(series)
        files.append(DataFile("timings-by-instance", "Every timed solve.", timings.INSTANCE_FIELDS, solves))
    return files


def _credit(samples: Sequence[Sample], series: Sequence[Series]) -> dict[str, str]:
    return {"The paper's figures": paper.CITATION} if paper.shown_beside(samples, series) else {}
