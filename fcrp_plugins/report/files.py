"""All that a planner gets for a plan: the tables and the page."""

from pathlib import Path

from fcrp_plugins.core.files import write_text
from fcrp_plugins.core.result import Result
from fcrp_plugins.formats.results import write_tables
from fcrp_plugins.model.checker import check
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.report.page import page


def write_report(
    instance: Instance,
    plan: Plan,
    variant: Variant,
    folder: Path,
    result: Result | None = None,
    keep: Path | None = None,
) -> list[Path]:
    """Only a valid plan is written as tables, and none of them replaces the user's own file `keep`."""
    audit = check(instance, plan, variant)
    tables = [] if audit.faults else write_tables(instance, plan, audit, variant, folder, keep)
    return [*tables, write_text(folder / "report.html", page(instance, audit, variant, result))]
