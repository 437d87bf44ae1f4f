"""A routes table: one row for each commodity, with its stops."""

import re
from collections.abc import Collection, Mapping
from functools import cache

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import Unreadable, fold, is_blank, name_in
from fcrp_plugins.formats.complaints import MOST_ALIKE, Complaints
from fcrp_plugins.formats.header import Cells, Expected, near_miss, positions_of, rename_hint
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.names import Names, unknown
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import is_total_label
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan, Route

ROUTES = Expected("routes", ["commodity", "pinned", *(f"stop_{stop}" for stop in range(1, 21))], MAX_ROWS["routes"])
_YES, _NO = ("yes", "y", "x", "1", "true", "ja", "wahr"), ("", "no", "n", "0", "false", "nein", "falsch")
_MEANING = {"commodity": "the commodity's name", "pinned": "whether the route must be kept"}

OTHER_NAMES = (
    "names no commodity of this instance. If the shipments have new names, give the plan's sorting.csv, "
    "which holds whatever they are called."
)


class Vocabulary:
    """The names that a plan may use. Without an instance, or unless `strict`, it may use any."""

    def __init__(self, instance: Instance | None, strict: bool) -> None:
        self.empty_names = instance.empty_names if instance else frozenset()
        stations, commodities = (instance.station_index, instance.commodity_index) if instance else ({}, {})
        self._known = {"station": stations.keys(), "commodity": commodities.keys() | self.empty_names}
        self._names = {kind: Names(names) for kind, names in self._known.items()}
        self.strict = strict and instance is not None
        self.resolve = cache(self._resolve)  # looking for the nearest name is slow

    def find(self, kind: str, text: str) -> str | None:
        return self._names[kind].find(text)

    def _resolve(self, kind: str, text: str) -> str | Unreadable:
        name = self.find(kind, text)
        if name is None and self.strict:
            return Unreadable(unknown(kind, text, self._known[kind], "Correct it, or add it to the instance."))
        return name or text

    def restored(self, routes: Mapping[str, Route]) -> dict[str, Route]:
        """The routes with the instance's own spelling of each name, unless two would then have the same."""
        restored: dict[str, Route] = {}
        for text, route in routes.items():
            name = self.find("commodity", text)
            stops = [self.find("station", stop) or stop for stop in route]
            restored[text if name is None or name in routes or name in restored else name] = stops
        return restored


def plan_in(sheet: Sheet, vocabulary: Vocabulary) -> Plan:
    complaints = Complaints()
    positions = _locate_stops(sheet, complaints)
    stops = [column for column in positions if column.startswith("stop")]

    def read(number: int, cells: Cells, column: str, kind: str = "") -> str:
        text = name_in(cells[positions[column]]) if positions.get(column, len(cells)) < len(cells) else ""
        name = vocabulary.resolve(kind, text) if kind and text and isinstance(text, str) else text
        if isinstance(name, Unreadable):
            complaints.add(sheet.source, number, column, name.reason)
            return ""
        return name

    labels = [name for name in map(name_in, sheet.cells(positions["commodity"])) if name and isinstance(name, str)]
    if vocabulary.strict and len(labels) > MOST_ALIKE and not any(vocabulary.find("commodity", n) for n in labels):
        raise InputError(f"{sheet.source}, column commodity: it {OTHER_NAMES}")
    routes, pinned, first_row = {}, set(), dict[str, int]()
    for number, cells in zip(sheet.numbers, sheet.rows, strict=True):
        label = read(number, cells, "commodity")
        is_label = not label or (is_total_label(label) and not vocabulary.find("commodity", label))
        if is_label and {read(number, cells, column) for column in (*stops, "pinned")} <= {"", label}:
            continue  # a row of totals, or a remark
        name, pin = read(number, cells, "commodity", "commodity"), read(number, cells, "pinned").casefold()
        if not name:
            complaints.add(sheet.source, number, "commodity", "the cell is empty. Enter a name, or delete the row.")
        elif first_row.setdefault(name, number) != number:
            complaints.add(sheet.source, number, "commodity", f"a duplicate of row {first_row[name]}. Keep only one.")
        if pin not in _YES + _NO:
            complaints.add(sheet.source, number, "pinned", f"{pin[:60]!r} is unclear. Write yes, or leave it empty.")
        if pin in _YES and name not in vocabulary.empty_names:
            pinned.add(name)
        for at in range(positions["stop_1"], len(cells)):
            if not (at < len(sheet.header) and sheet.header[at]) and not is_blank(cells[at]):
                fix = f"Name it stop_{len(stops) + 1} if it holds stops, and otherwise note."
                complaints.add(sheet.source, number, str(at + 1), f"it has no title. {fix}")
        if route := [stop for column in stops if (stop := read(number, cells, column, "station"))]:
            routes[name] = route
    complaints.raise_any()
    return Plan(routes, pinned=frozenset(pinned), unrouted=frozenset(first_row).difference(routes))


def _locate_stops(sheet: Sheet, complaints: Complaints) -> dict[str, int]:
    """The position of each known column, with the stops in their order."""
    numbered = (re.fullmatch(r"stop(\d{1,3})", fold(title)) for title in sheet.header)
    last = max((int(match[1]) for match in numbered if match), default=1)
    stops = {f"stop_{number}": "that stop of each route" for number in range(1, last + 2)}
    return locate(sheet, _MEANING | stops, ("commodity", "stop_1"), complaints)


def locate(
    sheet: Sheet, meanings: Mapping[str, str], required: Collection[str], complaints: Complaints
) -> dict[str, int]:
    """The position of each of these columns that a plan's table has."""

    def complain(title: str, message: str) -> None:
        complaints.add(sheet.source, sheet.header_row, title, message)

    positions, absent = {}, []
    for name in meanings:
        found = positions_of(name, sheet.header)
        if not found:
            absent.append(name)
            continue
        positions[name] = found[0]
        if len(found) > 1:
            complain(sheet.header[found[1]], "this column stands twice. Remove or rename one.")
    for at, title in enumerate(sheet.header):
        if title and at not in positions.values() and (meant := near_miss(title, absent)):
            complain(title, rename_hint(meant, meanings[meant]))
            absent.remove(meant)
    for name in (name for name in required if name in absent):
        complain(name, f"the column is missing. Add it; the header has: {', '.join(sheet.header[:20])[:300]}.")
    complaints.raise_any()
    return positions
