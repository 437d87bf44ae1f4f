"""The `.dow` files of the Canad benchmark for capacitated network design."""

from pathlib import Path

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.delimited import read_text
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.rows import packed
from fcrp_plugins.formats.sheet import Sheet


def read_dow(path: Path) -> dict[str, Sheet]:
    lines = [(number, line.split()) for number, line in enumerate(read_text(path).splitlines(), 1) if line.strip()]
    if lines and not _are_sizes(lines[0][1]):
        del lines[0]  # the title
    if not lines or not _are_sizes(lines[0][1]):
        row = lines[0][0] if lines else 2
        raise InputError(f"{path}, row {row}, column 1: expected the counts of nodes, arcs and commodities. Add them.")
    (first, sizes), body = lines[0], lines[1:]
    nodes, arcs, demands = counts = [int(size) for size in sizes[:3]]
    for column, (table, count) in enumerate(zip(("stations", "relations", "commodities"), counts, strict=True), 1):
        if count > MAX_ROWS[table]:
            raise InputError(
                f"{path}, row {first}, column {column}: more than the limit of {MAX_ROWS[table]:,} {table}."
            )
    if len(body) != arcs + demands:
        raise InputError(
            f"{path}, row {first}, column 2: {arcs} arcs and {demands} commodities are announced, "
            f"but {len(body)} rows follow. Correct the counts, or complete the file."
        )
    for position, (number, cells) in enumerate(body):
        form = "tail head unit_cost capacity fixed_cost" if position < arcs else "origin destination demand"
        if len(cells) < len(form.split()) or (position >= arcs and len(cells) > 3):
            raise InputError(f"{path}, row {number}, column {len(cells)}: wrong number of values. Write: {form}.")

    def sheet(header: str, rows: list[tuple[int, list[str]]]) -> Sheet:
        return Sheet(str(path), first, header.split(), *packed(iter(rows)), ".")

    return {
        "stations": sheet("station", [(first, [str(node + 1)]) for node in range(nodes)]),
        "relations": sheet(
            "from to time max_length train_cost trains_per_track",
            [(number, [*cells[:5], "1"]) for number, cells in body[:arcs]],
        ),
        "commodities": sheet(
            "commodity origin destination cars length car_cost",
            [(number, [str(k), *cells, cells[2], "1"]) for k, (number, cells) in enumerate(body[arcs:], 1)],
        ),
    }


def _are_sizes(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(cell.isdecimal() and len(cell) < 20 for cell in cells[:3])
