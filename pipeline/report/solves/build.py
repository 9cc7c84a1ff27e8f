"""Put the report of a study of solves together."""

from collections.abc import Sequence
from dataclasses import replace

from ...store import Run
from ...store.rows import with_failed_certificates
from ...studies.solves.study import SolveStudy
from .. import sweeps
from ..document import DataFile, Figure, Report, Section, Table
from ..statistics import RESAMPLES
from . import (
    certificates,
    checks,
    coalitions,
    equity,
    findings,
    own_metrics,
    paper,
    ratio_plots,
    ratio_tables,
    ties,
    timing_tables,
    timings,
)
from .expected import expected_table
from .levels import levels_table
from .meanings import TERMS
from .ratio_tables import STRATEGIES, WITHHOLDING, Topic, ratio_table
from .ratios import FIELDS, PAPER_FIELDS, Families, Ratio, keywords_of, pooled, pooled_by_family, record
from .reducer import Sample, Series, reduce_rows
from .summary_plot import summary_figure
from .swept import CAPTION as SWEPT
from .swept import keyword_points, swept_points
from .timing_plots import solved_figures

RATIOS = (
    "Each ratio divides sums over instances: of transplants, or of whatever else the rules value first. "
    "For the pool it is a fraction of the optimum. For one agent, called focal, it is what that agent gets "
    "over what it gets when nobody is strategic, so that above 1 the strategy pays. "
    f"Brackets hold a 95% percentile interval from {RESAMPLES:,} seeded resamples of the instances. "
    "With few instances, or where a strategy seldom changes anything, such an interval is too narrow."
)
TIMED = "These are the times to find the best rejection-proof plan (MaxRP), and to prove that it is the best."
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
    sets = [origin for origin in study.sets if origin.name not in run.left_out]
    certified = certificates.count(sets, run.rows)
    run = replace(run, rows=with_failed_certificates(run.rows))
    all_samples, all_series = reduce_rows(sets, run.rows)
    names = [origin.name for origin in sets]
    samples, series = ties.apart_from_ties(all_samples, names), ties.apart_from_ties(all_series, names)
    ratios = [pooled([sample], study.seed) for sample in samples]
    untried = ties.not_tried(all_samples, all_series)
    has_ties = any(origin.ties or "ties" in dict(origin.sweep.values) for origin in sets)
    # The data files have a line for every set of the study, whatever its tie-break.
    stored = [pooled([sample], study.seed) for sample in all_samples] if has_ties else ratios
    families = pooled_by_family(samples, study.seed)
    speedups = timings.speedups(series, study.seed)
    # With WA alone, this table would only repeat a column of the strategies.
    withholding = ratios if any(ratio.metric.startswith("WA_") for ratio in ratios) else []
    mechanisms = ratio_tables.mechanisms_topic(own := ratio_tables.own_topics(ratios))
    topics = ((STRATEGIES, ratios), (mechanisms, ratios), (WITHHOLDING, withholding))
    spreads = ties.spreads(sets, ratios)
    figures = own_metrics.Figures(sets, run.rows, study.seed)
    swept = sweeps.joint(
        swept_points(sets, samples, series, figures, study.seed),
        keyword_points(sets, all_samples, figures, study.seed),
    )
    equity_section, equity_data = equity.report(run, sets, study.seed)
    deals_section, deals_findings = coalitions.report(sets, run.rows, study.seed)
    curves = solved_figures(series)
    summary = summary_figure(families)
    return Report(
        title=f"Rejection-proof kidney exchange: {study.name}",
        introduction=findings.introduction(families),
        findings=[
            *certificates.errors(certified),
            *findings.errors(all_series),
            *deals_findings,
            *findings.ratio_findings(families),
            *findings.own_findings(families),
            *own_metrics.findings(figures),
            *findings.first_objective(families),
            *findings.sweep_findings(swept),
            *untried,
            *findings.paper_findings(samples, series, ties.findings(spreads)),
            *findings.timing_findings(series, study.seed),
            *certificates.findings(certified),
        ],
        opening=summary or curves[:1],
        sections=[
            Section("Overview", [TERMS, RATIOS, *ratio_tables.overview_table(families)] if ratios else []),
            own_metrics.section(figures),
            deals_section,
            sweeps.section(swept, SWEPT),
            ties.section(spreads),
            _strategies(ratios, families),
            _mechanisms(
                ratios,
                [*topics[1:], *((topic, ratios) for topic in own)],
                [*levels_table(sets, run.rows), *expected_table(sets, run.rows)],
            ),
            equity_section,
            _running_times(series, speedups, curves if summary else curves[1:]),
            _checks(samples, study.seed),
            certificates.section(certified),
        ],
        summary=[
            *(table for topic in topics for table in ratio_tables.terminal_table(*topic)),
            *own_metrics.overview(figures),
            *timing_tables.terminal_table(series),
        ],
        data=[*_data(stored, all_series), *equity_data, *own_metrics.data(figures)],
        facts={"Seed": str(study.seed), **_credit(samples, series)},
    )


def _strategies(ratios: Sequence[Ratio], families: Families) -> Section:
    figures = [*ratio_plots.gains_figure(ratios), *ratio_plots.spread_figure(families)]
    return Section(
        "Strategies", [*figures, *ratio_table(STRATEGIES, ratios), *ratio_tables.losses_table(ratios)]
    )


def _mechanisms(
    ratios: Sequence[Ratio], topics: Sequence[tuple[Topic, Sequence[Ratio]]], levels: Sequence[Table]
) -> Section:
    tables = [table for topic in topics for table in ratio_table(*topic)]
    return Section("Mechanisms", [*ratio_plots.fractions_figure(ratios), *tables, *levels])


def _running_times(
    series: Sequence[Series], speedups: Sequence[timings.Speedup], curves: Sequence[Figure]
) -> Section:
    tables = [
        *timing_tables.timing_table(series),
        *timing_tables.speedup_table(speedups),
        *timing_tables.tiebreak_table(series),
        *timing_tables.work_table(series),
    ]
    return Section("Running times", [TIMED, *curves, *tables] if tables else [])


def _checks(samples: Sequence[Sample], seed: int) -> Section:
    in_paper = paper.shown_beside(samples, [])
    marks = [MARKS, *findings.chance(samples)] if in_paper else []
    return Section(
        "Checks",
        [*marks, *checks.agreement_table(checks.agreements(samples)), *checks.position_table(samples, seed)],
    )


def _data(ratios: Sequence[Ratio], series: Sequence[Series]) -> list[DataFile]:
    records = [record(ratio) for ratio in ratios]
    fields = FIELDS + PAPER_FIELDS * any("paper" in line for line in records)
    fields += tuple(dict.fromkeys(key for ratio in ratios for key in keywords_of(ratio.samples[0])))
    files = [DataFile("ratios", "Every ratio of every set.", fields, records)]
    if series:
        solves = timings.instance_records(series)
        files.append(DataFile("timings-by-instance", "Every timed solve.", timings.INSTANCE_FIELDS, solves))
    return files


def _credit(samples: Sequence[Sample], series: Sequence[Series]) -> dict[str, str]:
    return {"The paper's figures": paper.CITATION} if paper.shown_beside(samples, series) else {}
