"""The answer of `changes` as a plot and a table."""

from pathlib import Path

from fcrp_plugins.formats.folder import write_result
from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.questions.changes import ChangeCurve
from fcrp_plugins.questions.pages import write_table


def write_curve(curve: ChangeCurve, problem: Fcrp, folder: Path) -> list[Path]:
    from fcrp_plugins.experiments.canvas import PLAIN, figure  # slow to import

    def draw(path: Path) -> None:
        with figure(path, 6.5, 4.2) as canvas:
            title = f"{problem.name}, variant {problem.variant}"
            axes = canvas.add_subplot(title=title, xlabel="changed routes", ylabel="cost")
            axes.plot([each.changed for each in curve.points], [each.cost for each in curve.points], "o-", lw=0.8)
            for each in curve.points:
                axes.annotate(str(each.changed), (each.changed, each.cost), (5, 4), textcoords="offset points")
            axes.locator_params("x", integer=True)
            axes.yaxis.set_major_formatter(PLAIN)

    rows = [[each.file_name, each.changed, rounded_cost(each.cost), each.unrouted] for each in curve.points]
    table = write_table(folder / "changes.csv", ["plan", "changed", "cost", "unrouted"], rows)
    return [table, write_result(folder / "changes.png", draw)]
