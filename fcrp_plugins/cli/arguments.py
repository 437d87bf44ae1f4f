"""Arguments that several commands share."""

from __future__ import annotations

import itertools
import math
import re
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fcrp_plugins.cli.terminal import complain, progress_bar
from fcrp_plugins.core.errors import InputError

if TYPE_CHECKING:
    from fcrp_plugins.model.instance import Instance
    from fcrp_plugins.model.plan import Plan
    from fcrp_plugins.model.variant import Variant

T = TypeVar("T")

PLAN_HELP = "a plan.json, a routes table or a sorting table"


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ArgumentTypeError(f"{text} is not a number above 0")
    return float(text)


def whole_number(least: int, most: int = 2**63) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not least <= int(text) <= most:
            raise ArgumentTypeError(
                f"use a whole number of at least {least}" + (f" and at most {most}" if most < 2**63 else "")
            )
        return int(text)

    return number


def add_instance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "instance",
        metavar="INSTANCE",
        help="a folder of CSV files, a workbook, a TOML file that describes your tables, "
        "a .dow file, or a bundled network such as de-338",
    )
    parser.add_argument(
        "--variant",
        metavar="RULES",
        help="a, b or c, then any rules to add or drop, as in c-balance or a+time; "
        "by default the plan's own, else c, and a for a .dow file",
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def add_batch(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.toml")
    parser.add_argument("--workers", type=whole_number(1, 256), default=1, metavar="N", help="local processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write and resume; by default results/NAME")
    parser.add_argument("--no-track", action="store_true", help="do not record in MLflow")


def read_with_plans(arguments: Namespace, *paths: str, strict: bool = True) -> tuple[Instance, Variant, list[Plan]]:
    """The instance, the variant that applies, and the plans. Unless `strict`, they may name what is gone."""
    from fcrp_plugins.formats.instances import read_instance
    from fcrp_plugins.formats.plans import read_plan, variant_beside
    from fcrp_plugins.model.variant import Variant

    chosen = None if arguments.variant is None else Variant(arguments.variant)
    instance = read_instance(arguments.instance)
    plans = [read_plan(path, instance, strict=strict) for path in paths]
    stated = sorted({plan.variant for plan in plans if plan.variant})
    if len(stated) > 1 and not chosen:
        raise InputError(f"The plans are for variants {' and '.join(stated)}. Choose one with --variant.")
    variant = Variant(chosen or (stated[0] if stated else instance.default_variant))
    for path, plan in zip(paths, plans, strict=True):
        if not chosen and not stated and (meant := variant_beside(path)) and meant != variant:
            complain(
                f"{path} states no variant, so the rules of {variant} apply. "
                f"But the plan.json beside it is for {meant}: to keep those rules, add --variant {meant}."
            )
        say_if_renamed(path, plan, instance)
    return instance, variant, plans


def say_if_renamed(path: str, plan: Plan, instance: Instance) -> None:
    """A command that prints a line for each commodity says this again at its end, where it is still in sight."""
    from fcrp_plugins.formats.routes import OTHER_NAMES

    if names_only_others(plan, instance):
        complain(f"{path} {OTHER_NAMES}")


def names_only_others(plan: Plan, instance: Instance) -> bool:
    """Whether the plan has routes, but none for a commodity of this instance."""
    return bool(plan.routes) and plan.routes.keys().isdisjoint(instance.commodity_index.keys() | instance.empty_names)


def new_folder(*words: str) -> Path:
    """A folder under results/ that no other command has, even one started in the same second."""
    stem = re.sub(r"[^\w.-]+", "_", "-".join(words))[:80] + time.strftime("-%Y%m%d-%H%M%S")
    for attempt in itertools.count(1):
        folder = Path("results", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        return folder
    raise AssertionError


def refuse_to_replace(path: Path, suffixes: tuple[str, ...]) -> None:
    """A user may have edited what is there."""
    from fcrp_plugins.formats.instances import NOT_WRITTEN

    if path.suffix.lower() in NOT_WRITTEN:
        raise InputError(
            f"{path}: this kind of file is not written. Name a folder, or a file in {', '.join(suffixes)}."
        )
    if path.is_file() or (
        path.is_dir() and any(file.suffix.lower() in (".csv", ".tsv", ".gz") for file in path.iterdir())
    ):
        raise InputError(f"{path} exists already. Remove it, or choose another name.")


def run_batch(function: Callable[..., T], arguments: Namespace, key: str) -> T:
    from fcrp_plugins.core.config import find_settings

    path = find_settings(arguments.file, key)
    options = {name: getattr(arguments, name) for name in ("out", "workers", "scheduler")}
    with progress_bar(path.stem) as update:
        return function(path, **options, track=not arguments.no_track, progress=update)
