"""What a sheet shows is what is read, in every format. LibreOffice makes the .ods and .xls files."""

import csv
import shutil
import subprocess
import time
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from fcrp_plugins import InputError, Plan, read_instance, read_plan, write_instance
from fcrp_plugins.formats.limits import MAX_ROWS

TABLES = {
    "stations": [["station", "max_tracks_in", "max_tracks_out"], ["Ulm", 2, 2], ["Hof", 3, 3], ["0815", 4, 4]],
    "relations": [
        ["from", "to", "time", "train_cost", "max_length"],
        ["Ulm", "Hof", 1.5, 300, 600],
        ["Hof", "0815", 30, 300, 650],
        ["Hof", "Ulm", 4, 450, 700],
    ],
    "commodities": [
        ["commodity", "origin", "destination", "cars", "length"],
        ["ore", "Ulm", "0815", 3, 45],
        ["oil", "Hof", "Ulm", 5, 80],
    ],
}


def merged(book):
    book["relations"].merge_cells("D2:D3")
    book["relations"].merge_cells("A3:A4")
    book["stations"].merge_cells("B3:C3")


def two_header_rows(book):
    sheet = book["stations"]
    sheet.insert_rows(2)
    sheet["B1"], sheet["B2"], sheet["C2"] = "max tracks", "in", "out"
    sheet.merge_cells("A1:A2")
    sheet.merge_cells("B1:C1")


def units(book):
    book["relations"].insert_rows(2)
    book["relations"]["C2"], book["relations"]["D2"] = "[h]", "EUR"


def totals(book):
    book["stations"].append(["Summe", 9, 9])
    book["relations"].append(["Total", None, None, 1050])
    book["relations"].merge_cells("A5:B5")
    book["commodities"].append([None, None, None, 8, 125])


def formats(book):
    book["stations"]["A4"], book["stations"]["A4"].number_format = 815, "0000"
    book["stations"]["A2"].comment = openpyxl.comments.Comment("the depot", "")
    book["relations"]["C2"], book["relations"]["C2"].number_format = 1.5 / 24, "h:mm"
    book["relations"]["C3"], book["relations"]["C3"].number_format = 30 / 24, "[h]:mm"
    book["relations"]["D2"].number_format = '#,##0.00 "DM"'


def hidden_old_sheet(book):
    old = book.copy_worksheet(book["relations"])
    old.title, old.sheet_state, old["D2"] = "_relations", "hidden", 1


def cell(sheet, address, value=..., number_format=None):
    def edit(book):
        if value is not ...:
            book[sheet][address] = value
        book[sheet][address].number_format = number_format or "General"

    return edit


def hidden_original(book):
    book.copy_worksheet(book["relations"]).title = "relations (2)"
    book["relations"].sheet_state = "hidden"


def routes(book):
    sheet = book.create_sheet("routes")
    for row in (
        ["commodity", "stop_1", "stop_2", "stop_3"],
        ["oil", "Hof", "Ulm"],
        ["ore", "Ulm", "Hof", 815],
        ["Sum"],
    ):
        sheet.append(row)


SAME = {edit.__name__: edit for edit in (merged, two_header_rows, units, totals, formats, hidden_old_sheet, routes)}
WARNED = {
    "row 3: hidden or filtered out": lambda book: setattr(book["relations"].row_dimensions[3], "hidden", True),
    "column time: hidden": lambda book: setattr(book["relations"].column_dimensions["C"], "hidden", True),
    "this sheet is hidden": lambda book: setattr(book["commodities"], "sheet_state", "hidden"),
    "shown as 6:00, but holds 30 hours": cell("relations", "C3", 30 / 24, "h:mm"),
    "row 4: left out as a total": lambda book: book["commodities"].append(["Subtotal north", None, None, 3]),
    "read 815 as 0815": cell("commodities", "C2", 815),
}
REFUSED = {
    "row 4, column time: the cell is formatted as a date": cell("relations", "C4", number_format="dd.mm.yyyy"),
    "row 2, column time: the cell is formatted as a date": cell("relations", "C2", 0.5, "d-mmm"),
    "could mean 4 or 96 hours": cell("relations", "C4", number_format="h:mm"),
    "row 2, column cars: 0:00 is a time": cell("commodities", "D2", number_format="h:mm"),
    "row 2, column train_cost: #N/A is a spreadsheet's error": cell("relations", "D2", "#N/A"),
    "this sheet is hidden, and 'relations .2.' looks like a copy": hidden_original,
}
EDITS = {"clean": lambda book: None, **SAME, **WARNED, **REFUSED}
SUFFIXES = ["xlsx", *(pytest.param(suffix, marks=pytest.mark.slow) for suffix in ("ods", "xls"))]


@pytest.fixture(scope="module", params=SUFFIXES)
def saved(request, tmp_path_factory):
    """The file of each edit."""
    folder, suffix = tmp_path_factory.mktemp("books"), request.param
    for number, edit in enumerate(EDITS.values()):
        book = openpyxl.Workbook()
        for title, rows in TABLES.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        edit(book)
        book.save(folder / f"{number}.xlsx")
    if suffix != "xlsx":
        office = shutil.which("soffice") or pytest.skip("needs LibreOffice")
        options = [f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", suffix]
        subprocess.run([office, *options, *folder.glob("*.xlsx")], cwd=folder, check=True, capture_output=True)
    return {name: folder / f"{number}.{suffix}" for number, name in enumerate(EDITS)}


def as_csv(**changes):
    Path("net").mkdir(exist_ok=True)
    for name, rows in (TABLES | changes).items():
        with Path("net", f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return "net"


@pytest.mark.parametrize("name", ["clean", *SAME])
def test_it_reads_like_the_clean_tables(saved, name):
    instance = read_instance(saved[name])
    assert (instance.digest, instance.warnings) == (read_instance(as_csv()).digest, ())


@pytest.mark.parametrize("words", WARNED)
def test_what_is_doubtful_is_mentioned(saved, words):
    instance = read_instance(saved[words])
    assert instance.digest == read_instance(as_csv()).digest
    assert [words in warning for warning in instance.warnings] == [True]


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_ambiguous_is_refused(saved, words):
    with pytest.raises(InputError, match=words):
        read_instance(saved[words])


def test_a_plan_in_a_workbook(saved):
    plan = read_plan(saved["routes"], read_instance(as_csv()))
    assert plan == Plan({"oil": ["Hof", "Ulm"], "ore": ["Ulm", "Hof", "0815"]})


def test_a_formula_that_was_never_calculated_is_not_zero():
    with xlsxwriter.Workbook("net.xlsx") as book:
        for title, rows in TABLES.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        book.get_worksheet_by_name("relations").write_formula("D2", "=2*150")
    with pytest.raises(InputError, match="row 2, column train_cost: the formula has no saved value"):
        read_instance("net.xlsx")


def last_relation(*cells):
    return {"relations": [*TABLES["relations"][:3], cells]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (last_relation("Hof", "Ulm", 4, "", 700), "row 4, column train_cost: empty in a column that is otherwise"),
        (last_relation("Hof", "Ulm", 4, 450, ""), "row 4, column max_length: empty"),
        (last_relation("Hof", "Ulm", 4), "row 4, column max_length: the row ends before this column"),
        ({"commodities": [row[:4] for row in TABLES["commodities"]]}, "max_length can never bind"),
        ({"commodities": [TABLES["commodities"][0], ["ore", "Ulm", "Hof", 3, 45_000]]}, "the same unit"),
        ({"stations": [*TABLES["stations"], ["All yards", 9, 9]]}, "row 5: All yards is read as a station"),
    ],
)
def test_a_likely_slip_is_mentioned(command, changes, words):
    assert words in "\n".join(read_instance(as_csv(**changes)).warnings)
    Path("plan.csv").write_text("commodity,stop_1\n")
    printed = command("check", "net", "plan.csv", "--json", status=1)
    assert words in printed.err and words in printed.out


def test_what_is_meant_gets_no_warning():
    assert not read_instance(as_csv(**last_relation("Hof", "Ulm", 0, 0, "none"))).warnings
    renamed = {name: [["Total" if each == "Hof" else each for each in row] for row in TABLES[name]] for name in TABLES}
    instance = read_instance(as_csv(**renamed))
    assert (len(instance.stations), len(instance.relations), instance.warnings) == (3, 3, ())


@pytest.mark.parametrize("name", ["de-24", "de-60", "de-338", "de-638", "de-1129", "de-7334"])
def test_the_bundled_networks_have_no_warnings(name):
    assert not read_instance(name).warnings


def test_minutes_are_not_read_as_hours():
    header, *rows = TABLES["relations"]
    with pytest.raises(InputError, match="row 2, column time: the unit is 'min'"):
        read_instance(as_csv(relations=[header, ["", "", "min"], *rows]))


def test_a_hint_says_when_it_applies():
    header, *rows = TABLES["relations"]
    with pytest.raises(InputError, match="'max_length' if it holds the greatest length of a train, and not a distance"):
        read_instance(as_csv(relations=[[*header[:4], "length"], *rows]))


def test_a_commodity_without_cars_is_left_out_but_not_lost(command):
    instance = read_instance(as_csv(commodities=[*TABLES["commodities"], ["sand", "Ulm", "Hof", 0, 20]]))
    assert instance.commodities.name == ("ore", "oil") and "0 cars, and are left out: sand" in instance.warnings[0]
    Path("plan.csv").write_text("commodity,stop_1,stop_2,stop_3\nore,Ulm,Hof,0815\noil,Hof,Ulm\nsand,Ulm,Hof\n")
    assert "1,050.00" in command("check", "net", "plan.csv", "--variant", "a").out
    write_instance(instance, "copy")
    assert read_instance("copy").empty_commodities.length.tolist() == [20]


@pytest.mark.parametrize("row", ["k,Ulm,Hof,1\n", '"k\n","Ulm","Hof",1\r\n'])
def test_a_table_past_the_row_limit_is_refused_before_it_is_read(row):
    Path(as_csv(), "commodities.csv").write_text("commodity,origin,destination,cars\n" + row * 1_000_001)
    start = time.process_time()
    with pytest.raises(InputError, match="row 1000002: the table has more than the limit of 1,000,000 rows"):
        read_instance("net")
    assert time.process_time() - start < 10


def test_a_workbook_past_the_row_limit_is_refused_before_any_sheet_is_read(monkeypatch):
    write_instance(read_instance(as_csv()), "net.xlsx")
    monkeypatch.setitem(MAX_ROWS, "commodities", 1)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="sheet commodities, row 3: the table has more than the limit of 1 rows"):
        read_instance("net.xlsx")
