"""A Pareto front as files: a plan for each point, a table and a plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.bridge.pareto import TradeOff
from fcrp_plugins.experiments.canvas import PLAIN, figure
from fcrp_plugins.formats.delimited import write_csv
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.problem.fcrp import Fcrp

HEADER = ("plan", "operating_cost", "car_hours_cost", "objective", "car_hours", "trains")


def front_rows(front: Sequence[TradeOff]) -> list[list[Any]]:
    rows = []
    for number, point in enumerate(front, 1):
        name, verdict = f"plan-{number:02}.json", point.verdict
        amounts = (
            point.operating_cost,
            point.car_hours_cost,
            verdict.objective,
            point.car_hours,
            verdict.counts["trains"],
        )
        rows.append([name, *map(rounded_cost, amounts)])
    return rows


def write_front(problem: Fcrp, front: Sequence[TradeOff], folder: Path) -> list[list[Any]]:
    """Returns the table's rows."""
    rows = front_rows(front)
    for point, (name, *_) in zip(front, rows, strict=True):
        write_result_text(folder / name, problem.documents(point.plan, point.verdict)["plan.json"])
    write_result(folder / "front.csv", lambda path: write_csv(path, HEADER, rows))
    cheapest = min(front, key=lambda point: point.verdict.objective)
    with figure(folder / "front.png", 6.5, 4.2) as canvas:
        title, across = f"{problem.name}, variant {problem.variant}", "operating cost: trains, tracks and switching"
        axes = canvas.add_subplot(title=title, xlabel=across, ylabel="cost of car hours")
        axes.plot([point.operating_cost for point in front], [point.car_hours_cost for point in front], "o-", lw=0.8)
        axes.plot(cheapest.operating_cost, cheapest.car_hours_cost, "*", markersize=15, label="least total cost")
        axes.xaxis.set_major_formatter(PLAIN)
        axes.yaxis.set_major_formatter(PLAIN)
        axes.legend()
    return rows
