"""The self-contained HTML report."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from wfqc.report import plots
from wfqc.report.run_result import RunResult
from wfqc.support.display import label


def report_html(result: RunResult) -> str:
    state, prepared = result.state, result.emulation.output or result.state.mps
    figures = {"marginals": plots.marginals_plot(state, prepared)}
    if state.grid.dimensions > 1:
        figures["pairs"] = plots.pairs_plot(state, prepared)
    if state.snapshots:
        figures["evolution"] = plots.evolution_plot(state)
    figures["curve"] = plots.curve_plot(result.compiled.details["curve"])
    environment = Environment(
        loader=PackageLoader("wfqc.report", "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"label": label, "count": "{:,}".format, "short": "{:.2g}".format}
    return environment.get_template("page.html").render(
        report=result.to_dict(),
        levels=result.estimate.levels(),
        axes=state.grid.axes,
        has_data=state.problem.table is not None,
        images={name: plots.data_uri(figure) for name, figure in figures.items()},
    )
