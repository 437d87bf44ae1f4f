"""Counting how often a test set has been used. Each look at it that steers a next study makes it less of a test."""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from fcrp_plugins.core.files import write_text

LEDGER = "runs/tested"  # within a study's folder


def note_use(folder: Path, use: str, instances: Collection[str]) -> None:
    """Count a use of these instances, which are given by their content. The same use again counts once."""
    write_text(folder / LEDGER, json.dumps(_read(folder / LEDGER) | {use: sorted(instances)}))


def count_uses(folder: Path, instances: Collection[str]) -> int:
    """The uses of any of these instances by the studies in this folder, beside it, and under `results/`."""
    uses = _read(folder / LEDGER)
    for parent in (folder.resolve().parent, Path("results")):
        with suppress(OSError):
            for ledger in parent.glob(f"*/{LEDGER}"):
                uses |= _read(ledger)
    return sum(any(instance in used for instance in instances) for used in uses.values())


def _read(ledger: Path) -> dict[str, list[str]]:
    try:
        return dict(json.loads(ledger.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
