"""All that a planner gets for a plan: the tables and the page."""

import logging
from functools import partial
from itertools import count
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
    tables = [] if audit.faults else write_tables(instance, plan, audit, variant, partial(_place_for, folder, keep))
    return [*tables, write_text(folder / "report.html", page(instance, audit, variant, result))]


def _place_for(folder: Path, keep: Path | None, name: str) -> Path | None:
    """The page is written last, so a table newer than it has been edited. That one is moved aside."""
    path, page_file = folder / name, folder / "report.html"
    if keep and keep.resolve() == path.resolve():
        return None
    if path.is_file() and (not page_file.exists() or path.stat().st_mtime > page_file.stat().st_mtime):
        names = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
        aside = path.rename(next(each for each in names if not each.exists()))
        logging.getLogger(__name__).warning("%s had been edited, and is now %s.", path, aside.name)
    return path
