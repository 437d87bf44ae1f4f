"""All that a planner gets for a plan: the tables and the page."""

from functools import partial
from pathlib import Path

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.core.result import Result
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.formats.results import cost_table, plan_tables
from fcrp_plugins.formats.workbooks.writer import write_workbook
from fcrp_plugins.model.checker import check, variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.report.page import page


def write_report(
    instance: Instance,
    plan: Plan,
    variant: str | None = None,
    folder: str | Path = ".",
    result: Result | None = None,
    *,
    keep: str | Path | None = None,
) -> list[Path]:
    """Write `report.html`, `plan.xlsx` and the three CSV tables into a folder, and return their paths.

    A plan that breaks a rule gets only the page, which lists its faults. The variant defaults to the plan's own,
    then to the instance's. With the `result` of a search, the page also shows its progress and its lower bound.
    A file in the folder that has been edited is renamed rather than overwritten, and the file `keep` is left as it is.

        write_report(instance, read_plan("today.csv", instance), folder="drawn")
    """
    rules, folder = variant_for(instance, plan, variant), Path(folder).expanduser()
    audit = check(instance, plan, rules)
    files = []
    if not audit.broken_rules:
        tables = plan_tables(instance, plan, audit, rules)
        writers = {f"{name}.csv": partial(write_csv, header=table[0], rows=table[1]) for name, table in tables.items()}
        writers["plan.xlsx"] = partial(write_workbook, tables={"cost": cost_table(instance, audit, rules), **tables})
        for name, write in writers.items():
            if not keep or Path(keep).resolve() != (folder / name).resolve():
                files.append(write_result(folder / name, write))
    return [*files, write_result_text(folder / "report.html", page(instance, audit, rules, result))]
