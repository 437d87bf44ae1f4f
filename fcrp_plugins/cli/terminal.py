"""Talking to a person or a script. Users' text is shown, never interpreted."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from fcrp_plugins.model.wording import money, some_of as some_of

OK, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def harmless(text: str) -> str:
    """Control characters as visible escapes, so that a name cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda mark: ascii(mark[0])[1:-1], text)


def say(*lines: str) -> None:
    print(harmless("\n".join(lines)), flush=True)


def complain(message: str) -> None:
    print(harmless(message), file=sys.stderr)


def say_json(content: Mapping[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """The first columns align left, the others right.

    A rich Table would cut or wrap figures to fit the terminal, or 80 columns in a pipe.
    """
    from rich.cells import cell_len

    lines = [[harmless(cell).replace("\n", " ") for cell in row] for row in (header, *rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            cell + gap if at < text_columns else gap + cell
            for at, (cell, gap) in enumerate(zip(line, gaps, strict=True))
        ]
        print(f"  {'  '.join(cells)}".rstrip())


def say_costs(parts: Mapping[str, float]) -> None:
    rows = [[part.replace("_", " "), money(cost)] for part, cost in {**parts, "total": sum(parts.values())}.items()]
    say_table((), rows)


def say_counts(trains: float, unrouted: Sequence[str]) -> None:
    left = f"{len(unrouted):,} unrouted: {some_of(unrouted)}" if unrouted else "Every commodity is routed"
    say(f"{trains:,} trains. {left}.")


def say_ignored(columns: Sequence[str]) -> None:
    if columns:
        say(f"These are not used, and were ignored: {some_of(columns)}.")


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        complain(f"Warning: {warning}")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Gives `update(share, figure)`. The bar appears with the first update, and only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda share, figure=None: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = [TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()]
    bar = Progress(
        *columns,
        TextColumn("{task.fields[figure]}"),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=3600,
        redirect_stdout=False,
    )
    tasks: list[Any] = []
    shown = -1.0

    def update(share: float, figure: float | None = None) -> None:
        nonlocal shown
        if not tasks:
            bar.start()
            tasks.append(bar.add_task(harmless(title), total=1.0, figure=""))
        if share < shown:  # a new stage
            bar.reset(tasks[0])
        if abs(share - shown) > 0.002:  # the estimate keeps only so many samples
            shown = share
            bar.update(tasks[0], completed=share, figure="" if figure is None else f"{figure:,.0f}")

    try:
        yield update
    finally:
        bar.stop()
