"""A sorting table: one row for each station and destination, with the station to which those cars go next."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import Unreadable, fold, name_in
from fcrp_plugins.formats.complaints import Complaints, in_rows
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.names import unknown
from fcrp_plugins.formats.routes import ROUTES, Vocabulary, locate
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import is_total_label
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.sorting import follow
from fcrp_plugins.model.wording import some_of

COLUMNS = {
    "station": "the station that sorts the cars",
    "destination": "where the cars are bound",
    "next": "the station to which they go next",
}
SORTING = Expected("sorting", list(COLUMNS), ROUTES.most_rows)
MOST_TOLD = 20  # places at which commodities stick, and names that are unknown


def is_sorting_table(sheet: Sheet) -> bool:
    """A routes table may well have a column `destination`, and a sorting table one that lists commodities."""
    titles = set(map(fold, sheet.header))
    if "stop1" in titles:
        return False
    return "next" in titles or ("commodity" not in titles and not titles.isdisjoint(("station", "destination")))


def plan_by(sheet: Sheet, instance: Instance | None, vocabulary: Vocabulary, warnings: list[str]) -> Plan:
    """The routes that the instance's commodities take through the table."""
    if instance is None:
        raise InputError(
            f"{sheet.source}: this is a sorting table, which gives routes only together with the demand. "
            "Give the instance too, as in read_plan(path, instance)."
        )
    complaints = Complaints()
    onward: dict[tuple[str, str], str] = {}
    first_row: dict[tuple[str, str], int] = {}
    strangers: dict[str, list[int]] = defaultdict(list)
    for number, (station, destination, following) in entries_in(sheet, vocabulary, complaints):
        first_row.setdefault((station, destination), number)
        if (other := onward.setdefault((station, destination), following)) != following:
            message = (
                f"the cars for {destination} leave {station} towards {following} here, but towards {other} in row "
                f"{first_row[station, destination]}. Keep one of the rows, or use the plan's routes: only a table "
                "made under the uniqueness rule is sure to read back."
            )
            complaints.add(sheet.source, number, "next", message)
        for name in dict.fromkeys((station, destination, following)):
            if name not in instance.station_index:
                strangers[name].append(number)
    complaints.raise_any()
    for name, rows in list(strangers.items())[:MOST_TOLD]:
        message = unknown("station", name, instance.station_index, "Correct it, or delete what names it.")
        warnings.append(f"{in_rows(sheet.source, rows)}: {message}")
    if "pinned" in map(fold, sheet.header):
        warnings.append(f"{sheet.source}: a sorting table pins nothing. To keep a commodity's route, use --pin.")
    routes, stuck = follow(instance, onward)
    if stuck:
        warnings.append(f"{sheet.source} leaves {_where_stuck(stuck)}")
    return Plan(routes, unrouted=frozenset(stuck), stuck=stuck)


def entries_in(sheet: Sheet, vocabulary: Vocabulary, complaints: Complaints) -> Iterator[tuple[int, list[str]]]:
    """Each row's number, with its station, destination and next station."""
    positions = locate(sheet, COLUMNS, COLUMNS, complaints)
    for number, *cells in zip(sheet.numbers, *(sheet.cells(positions[column]) for column in COLUMNS), strict=True):
        texts = list(map(name_in, cells))
        if all(_is_vacant(text, vocabulary) for text in texts):
            continue  # a row of totals, or a remark
        if texts[0] == texts[1] != "" and not texts[2]:
            continue  # these cars have arrived
        names = []
        for column, text in zip(COLUMNS, texts, strict=True):
            name = vocabulary.resolve("station", text) if text and isinstance(text, str) else text
            if isinstance(name, Unreadable):
                complaints.add(sheet.source, number, column, name.reason)
            elif not name:
                complaints.add(sheet.source, number, column, "the cell is empty. Enter a station, or delete the row.")
            else:
                names.append(name)
        if len(names) == len(COLUMNS):
            yield number, names


def _is_vacant(text: str | Unreadable, vocabulary: Vocabulary) -> bool:
    return isinstance(text, str) and (not text or (is_total_label(text) and not vocabulary.find("station", text)))


def _where_stuck(stuck: Mapping[str, str]) -> str:
    by_place = defaultdict(list)
    for name, place in stuck.items():
        by_place[place].append(name)
    lines = [f"  {some_of(names, 5)}: {place}." for place, names in list(by_place.items())[:MOST_TOLD]]
    if len(by_place) > MOST_TOLD:
        lines.append(f"  There are {len(by_place) - MOST_TOLD:,} more such places. `fcrp check --json` lists all.")
    return "\n".join([f"{len(stuck):,} of the commodities unrouted:", *lines])
