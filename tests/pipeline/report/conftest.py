import pytest
from matplotlib.figure import Figure as Canvas

from kepsolve_pipeline.report.document import Figure
from kepsolve_pipeline.report.solves.build import build
from kepsolve_pipeline.report.tables import records_csv
from kepsolve_pipeline.store import read_run
from tests.pipeline.report.invented import invent, read_csv, tables_of


class Reduced:
    """A report that is not yet drawn, which would take most of a test's time."""

    def __init__(self, folder):
        self.report = build(read_run(folder))
        parts = [part for section in self.report.sections for part in section.parts]
        self.tables = tables_of(self.report)
        self.figures = {
            part.name: part for part in [*self.report.opening, *parts] if isinstance(part, Figure)
        }
        self.files = {data.name: records_csv(data.fields, data.records) for data in self.report.data}
        self.ratios = {line["metric"]: line for line in read_csv(self.files["ratios"])}
        self.findings = "\n".join(self.report.findings)

    def panels(self, name):
        canvas = Canvas(layout="constrained")
        self.figures[name].draw(canvas)
        return canvas.axes


@pytest.fixture
def reduce(tmp_path_factory):
    return lambda *args, **kwargs: Reduced(invent(tmp_path_factory.mktemp("study") / "run", *args, **kwargs))
