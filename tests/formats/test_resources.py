"""The columns and tables beyond the paper's model, and the files that use their names for something else."""

import gzip
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fcrp_plugins import InputError, generate, generate_like, read_instance, write_instance
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.workbooks import writer
from fcrp_plugins.model import schema

PLAIN = {
    "stations": "station\nA\nB\nC",
    "relations": "from;to;train_cost\nA;B;1.5\nB;C;2\nB;A;3",
    "commodities": "commodity;origin;destination;cars\ncoal;A;C;10",
}
SHARED = {
    "resources": "Resource;Counts;Max;Excess cost\ntotal km;Trains;900;2\nhump;cars;50;\nopen;yards;1;",
    "members": "resource;from;to;station;factor\ntotal km;A;B;;120\ntotal km;B;C;;80\nhump;;;B;\nhump;A;B;;",
}


def folder(tables):
    path = Path(f"net{len(list(Path().iterdir()))}")
    path.mkdir()
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text, "utf-8")
    return path


def workbook(tables):
    book = openpyxl.Workbook()
    for name, text in tables.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(";")])
    book.save("net.xlsx")
    return "net.xlsx"


def with_column(table, *cells, tables=PLAIN):
    """The first cell is the title."""
    rows = zip(tables[table].splitlines(), cells, strict=True)
    return tables | {table: "\n".join(f"{row};{cell}" for row, cell in rows)}


def edited(table, old, new):
    assert old in SHARED[table]
    return PLAIN | SHARED | {table: SHARED[table].replace(old, new)}


@pytest.mark.parametrize("save", [folder, workbook])
def test_resources_are_read(save):
    instance = read_instance(save(PLAIN | SHARED))
    resources, members = instance.resources, instance.members
    assert (resources.name, resources.counts) == (("total km", "hump", "open"), ("trains", "cars", "yards"))
    assert (resources.max.tolist(), resources.excess_cost.tolist()) == ([900, 50, 1], [2, np.inf, np.inf])
    rows = np.array([members.resource, members.tail, members.head, members.station, members.factor]).T.tolist()
    assert rows == [[0, 0, 1, -1, 120], [0, 1, 2, -1, 80], [1, -1, -1, 1, 1], [1, 0, 1, -1, 1]]
    assert (instance.warnings, instance.ignored_columns) == ((), ())


def test_resources_in_another_encoding_and_packed():
    path = folder(PLAIN | SHARED)
    (path / "resources.csv").write_text(f"Limits of 2026\n\n{SHARED['resources']}", "utf-16")
    (path / "members.csv").rename(path / "Members.csv.gz").write_bytes(gzip.compress(SHARED["members"].encode()))
    assert read_instance(path).digest == read_instance(folder(PLAIN | SHARED)).digest


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (edited("members", ";B;C;", ";B;D;"), "members.csv, row 3, column to: there is no station 'D'"),
        (edited("members", ";B;C;", ";C;B;"), "row 3, column to: there is no such relation"),
        (edited("members", ";B;C;", ";A;B;"), "row 3, column resource: this member is a duplicate of row 2"),
        (edited("members", ";B;C;", ";B;;"), "row 3, column station: a member is a relation or a station"),
        (edited("members", "hump;;", "humb;;"), "row 4, column resource: there is no resource 'humb'. Did you mean"),
        (edited("members", "hump;A", "open;A"), "row 5, column from: the resource counts yards"),
        (edited("members", "120", "-1"), "row 2, column factor: -1 is out of range"),
        (edited("members", "resource;", "name;"), "row 1, column resource: the column is missing"),
        (edited("resources", "cars", "tonnes"), "row 3, column Counts: enter one of cars, trains, blocks, yards"),
        (edited("resources", "Trains", ""), "row 2, column Counts: the cell is empty"),
        (edited("resources", "Counts", "count"), "Rename it to 'counts'"),
        (edited("resources", "open", "hump"), "row 4, column Resource: this resource is a duplicate of row 3"),
        (edited("resources", "900;2", "900;x"), "leave the cell empty if max must not be passed"),
        (PLAIN | {"members": SHARED["members"]}, "resources.csv is missing"),
        (with_column("relations", "block_cost", 1, "x", 2), "row 3, column block_cost: 'x' is not a number"),
        (with_column("commodities", "max_detour", 0.5), "row 2, column max_detour: 0.5 is out of range"),
        (with_column("commodities", "max_detour", 2), "row 2, column max_detour: a detour needs the relations' dist"),
        (
            with_column("commodities", "max_detour", 2, tables=with_column("relations", "dist", 1, 2, 3)),
            "If 'dist' holds them, rename it to 'distance'",
        ),
        (
            with_column("commodities", "max_detour", 2, tables=with_column("relations", "distance", *["3 km"] * 3)),
            "relations.csv, row 2, column distance: '3 km' is not a number",
        ),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_an_error_names_file_row_column_and_fix(tables, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_instance(folder(tables))


@pytest.mark.parametrize("save", [folder, workbook])
@pytest.mark.parametrize(
    ("tables", "is_warned"),
    [
        (with_column("relations", "distance", "310 km", 5, 6), False),
        (with_column("relations", "distance", -1, 5, 6), False),
        (with_column("relations", "distance", "310,5", 5, 6), False),
        (with_column("relations", "distance", "#REF!", 5, 6), False),
        (with_column("relations", "distance;Distance", "1;2", "1;2", "1;2"), True),
        (with_column("relations", "dist", 1, 2, 3), False),
        (with_column("relations", "blok_cost", 1, 2, 3), True),
        (with_column("relations", "line_trains", 1, 2, 3), True),
        (with_column("stations", "yard_cost", "high", "", "low"), True),
        (with_column("commodities", "detour", "yes"), True),
        (PLAIN | {"resources": ""}, False),
        (PLAIN | {"resources": 'team;phone\n"planning;4711;12'}, False),
        (PLAIN | {"resources": "resource;counts\nlocomotives;12"}, True),
        (PLAIN | {"members": "name;station;from;to\nAnna;A;2020;2026"}, False),
        (PLAIN | {"resources": "team\nplanning", "members": "resource;station\nAnna;A"}, True),
    ],
)
def test_what_only_has_our_names_is_ignored_with_a_note(tables, is_warned, save):
    instance = read_instance(save(tables))
    assert instance.digest == read_instance(folder(PLAIN)).digest
    assert instance.ignored_columns and bool(instance.warnings) == is_warned


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (with_column("relations", "min_cars", 5, 0, 0), "min_cars has no effect on A → B"),
        (with_column("relations", "shortfall_cost", 5, 5, 5), "shortfall_cost is never charged"),
        (with_column("relations", "max_trains", 0, 0, 5), "max_trains forbids A → B. Under the balance rule"),
        (with_column("relations", "block_cost", 1e14, 0, 0), "block_cost adds over 1e+12 times"),
        (with_column("commodities", "max_detour", 2, tables=with_column("relations", "distance", 0, 0, 0)), "never"),
        (with_column("commodities", "max_detour", 120, tables=with_column("relations", "distance", 1, 1, 1)), "1.2"),
        (edited("resources", "900", ""), "excess_cost is never charged for total km"),
        (edited("resources", "Max;Excess cost", "Capacity;Note"), "column Capacity: ignored, and no resource has a"),
        (edited("members", "80", "80\ntotal km;B;A;;"), "row 4, column factor: empty and read as 1"),
        (edited("members", "hump;;;B;\nhump;A;B;;", "hump;;;B;0"), "Nothing counts towards hump"),
        (PLAIN | {"resources": SHARED["resources"], "member": SHARED["members"]}, "member.csv: ignored"),
        (PLAIN | {"resources": SHARED["resources"], "members": "Linie;von;nach\nx;A;B"}, "members.csv: ignored"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_likely_slip_is_mentioned(tables, words):
    assert [words in each for each in read_instance(folder(tables)).warnings] == [True]


def test_a_description_that_leaves_out_the_resources_says_so():
    workbook(PLAIN | SHARED)
    sections = [f'{table}.file = "net.xlsx"' for table in PLAIN | SHARED]
    Path("net.toml").write_text("\n".join(sections[:4]))
    assert ["Add a section [members]" in each for each in read_instance("net.toml").warnings] == [True]
    Path("net.toml").write_text("\n".join(sections))
    assert read_instance("net.toml").digest == read_instance("net.xlsx").digest


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_what_is_written_reads_back_and_leaves_nothing_stale(target):
    plain = read_instance("de-24")
    relations, distance = plain.relations, plain.relations.distance
    full = replace(
        plain,
        stations=replace(plain.stations, yard_cost=plain.stations.track_cost),
        relations=replace(relations, distance=0 * distance, max_trains=np.where(distance > 500, 0, np.inf)),
        commodities=replace(plain.commodities, max_detour=np.full(24, 1.5)),
    )
    full = full.with_resource("=CO2", "trains", max=9, excess_cost=0, relations=distance)
    full = full.with_resource("Total", "cars", relations=distance > 500, stations=plain.stations.level)
    for instance in (full, plain.with_resource("007", "yards", max=2), plain):
        write_instance(instance, target)
        copy = read_instance(target)
        assert (copy.digest, copy.relations.distance.tolist()) == (
            instance.digest,
            instance.relations.distance.tolist(),
        )


def test_writing_spares_a_file_that_only_has_our_name():
    path = folder({"members": "name\nAnna"})
    write_instance(read_instance("de-24"), path)
    with pytest.raises(InputError, match=r"members\.csv holds something else"):
        write_instance(read_instance("de-24").with_resource("yards", "yards"), path)
    assert (path / "members.csv").read_text() == "name\nAnna"


def test_size_limits(monkeypatch):
    path = folder(PLAIN | SHARED)
    monkeypatch.setattr(writer, "SHEET_ROWS", 4)
    monkeypatch.setattr("xlsxwriter.Workbook", None)
    with pytest.raises(InputError, match="members has more than the 3 rows that a sheet can hold"):
        write_instance(read_instance(path), "net.xlsx")
    monkeypatch.setitem(schema.MAX_ROWS, "members", 6)
    with pytest.raises(InputError, match=r"resources\.csv, row 4, column Resource: .* has all the stations"):
        read_instance(path)
    monkeypatch.setitem(MAX_ROWS, "members", 3)
    with pytest.raises(InputError, match=r"members\.csv, row 5: the table has more than the limit of 3 rows"):
        read_instance(path)


def test_made_networks_have_distances_and_keep_their_resources():
    bundled, made = read_instance("de-60"), generate(8, 20)
    assert (bundled.digest, made.digest) == ("d8385449c35aca67", "11dd3c1c74f30adc")  # as before they had distances
    assert 250 + 9 * bundled.relations.distance == pytest.approx(bundled.relations.train_cost, abs=0.01)
    assert 400 + 8.5 * made.relations.distance == pytest.approx(made.relations.train_cost, abs=1)
    capped = replace(made, commodities=replace(made.commodities, max_detour=np.full(20, 2)))
    alike = generate_like(capped.with_resource("km", "trains", max=9, relations=made.relations.distance))
    assert (alike.members.factor == made.relations.distance).all() and set(alike.commodities.max_detour) == {2}


@pytest.mark.parametrize(
    "dear",
    [
        with_column("relations", "block_cost", 0, 0, 1e14),
        with_column("relations", "cost_per_car", 0, 0, 1e13),
        with_column("relations", "min_cars;shortfall_cost", "0;0", "0;0", "100;1e12"),
        with_column("stations", "yard_cost", 0, 1e14, 0),
        PLAIN | {"resources": "resource;counts;max;excess_cost\nfleet;blocks;0;1e14"},
    ],
)
def test_too_many_trains_are_refused_where_the_other_way_may_be_dearer(dear):
    def with_tiny_trains(tables, most="none"):
        """A relation from A to C on which the coal needs ten billion trains."""
        tables = with_column("relations", "max_length;max_trains", *["1000;none"] * 3, tables=tables)
        extra = ";0" * (tables["relations"].partition("\n")[0].count(";") - 4)
        tables["relations"] += f"\nA;C;1{extra};1e-8;{most}"
        return folder(with_column("commodities", "length", 100, tables=tables))

    assert read_instance(with_tiny_trains(PLAIN)) and read_instance(with_tiny_trains(dear, 5))
    with pytest.raises(InputError, match=r"could need 1e\+10 trains"):
        read_instance(with_tiny_trains(dear))
