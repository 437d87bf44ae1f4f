"""All that a planner gets for a plan: the tables and the page."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.core.result import Result
from fcrp_plugins.formats.description import home_path
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.formats.results import plan_tables
from fcrp_plugins.formats.saving import move_earlier
from fcrp_plugins.formats.workbooks.writer import write_workbook
from fcrp_plugins.model.checker import Audit, check, variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.report.page import page

CSV_TABLES = "routes", "trains", "station_use", "resource_use", "line_use", "sorting"
"""The sheets of the workbook that are files of their own too."""


def write_report(
    instance: Instance,
    plan: Plan,
    variant: str | None = None,
    folder: str | Path = ".",
    result: Result | None = None,
    *,
    keep: str | Path | None = None,
) -> list[Path]:
    """Write `report.html`, `plan.xlsx` and the CSV tables into a folder, and return their paths.

    A plan that breaks a rule gets only the page, which lists its faults. The variant defaults to the plan's own,
    then to the instance's. With the `result` of the search that found the plan, the cost is that of the search's
    problem, and the page also shows its progress and its lower bound.

    A file in the folder that has been edited is renamed rather than overwritten, and the file `keep` is left as it is.
    Tables of an earlier plan that this one does not have move to a subfolder.

        write_report(instance, read_plan("today.csv", instance), folder="drawn")
    """
    rules, folder = variant_for(instance, plan, variant), home_path(folder)
    audit = check(instance, plan, rules)
    if result and result.verdict and result.solution.routes == plan.routes:
        audit = _with_costs_of(result.verdict, audit)
    names = [*(f"{table}.csv" for table in CSV_TABLES), "plan.xlsx"]
    kept = [folder / name for name in names if keep and Path(keep).resolve() == (folder / name).resolve()]
    files = []
    if not audit.broken_rules:
        tables = plan_tables(instance, plan, audit, rules)
        writers = {
            f"{name}.csv": partial(write_csv, header=header, rows=rows)
            for name, (header, rows) in tables.items()
            if name in CSV_TABLES
        }
        writers["plan.xlsx"] = partial(write_workbook, tables=tables)
        files = [write_result(folder / name, write) for name, write in writers.items() if folder / name not in kept]
    files.append(write_result_text(folder / "report.html", page(instance, audit, rules, result)))
    move_earlier(folder, names, keep=[*files, *kept])
    return files


def _with_costs_of(verdict: Verdict, audit: Audit) -> Audit:
    """A subclass of `Fcrp` may have its own objective, and need not split all of it into parts."""
    costs = {part: float(cost) for part, cost in verdict.parts.items()}
    if not math.isclose(sum(costs.values()), verdict.objective, rel_tol=1e-12):
        costs["not_itemised"] = float(verdict.objective) - sum(costs.values())
    return replace(audit, costs=costs)
