import csv
import datetime as dt
import gzip
import io
import random
import re
import unicodedata
import zipfile
from pathlib import Path

import openpyxl
import pytest

from fcrp_plugins import InputError, read_instance, write_instance
from fcrp_plugins.formats import delimited, limits, long_csv
from fcrp_plugins.formats.limits import MAX_ROWS

CLEAN = {
    "stations": [
        ["station", "level", "track_cost", "max_cars", "lat"],
        ["Köln", 0, 1250.5, "", 50.933],
        ["007", 2, 3, 40, 51.25],
        ["NA", 2, 0.125, 0, -2],
    ],
    "relations": [
        ["from", "to", "time", "train_cost", "max_length"],
        ["Köln", "007", 1.5, 2000, 700],
        ["NA", "Köln", 26.25, 99.9, ""],
    ],
    "commodities": [
        ["commodity", "origin", "destination", "cars", "penalty", "max_time", "max_classifications"],
        ['K, "1"; x', "NA", "007", 2.5, 12000, 30.75, 2],
        ["2", "Köln", "007", 1, "", "", ""],
    ],
}
FORMS = [
    *("bom", "utf-16", "utf-16-be", "cp1252", "semicolon", "tab", "sep line", "decimal comma", "crlf", "cr", "gzip"),
    *("upper case", "spaces", "reordered", "extra column", "empty rows", "title", "decomposed", "clock", "quoted"),
]


def reshaped(rows, forms):
    header, *body = (list(row) for row in rows)
    for row in body:
        for at, name in enumerate(header):
            if "clock" in forms and "time" in name and row[at] != "":
                row[at] = f"{int(row[at])}:{round(row[at] % 1 * 60):02}"
            if "decomposed" in forms and "cp1252" not in forms and name == "from":
                row[at] = unicodedata.normalize("NFD", row[at])
            if "spaces" in forms and isinstance(row[at], str):
                row[at] = f" {row[at]}\xa0"
    header = [name.upper() if "upper case" in forms else name for name in header]
    rows = [[f" {name.replace('_', ' ')} " for name in header] if "spaces" in forms else header, *body]
    if "extra column" in forms:
        rows = [[*row, "remark" if not at else "1,5 or 2.5"] for at, row in enumerate(rows)]
    if "reordered" in forms:
        rows = [row[::-1] for row in rows]
    if "empty rows" in forms:
        rows = [each for row in rows for each in ([""] * len(row), row, [])]
    return [["Network 2026; draft, from Anna"], [], *rows] if "title" in forms else rows


def save_csv(forms=(), tables=CLEAN):
    folder = Path(f"net{len(list(Path().iterdir()))}")
    folder.mkdir()
    separator = "\t" if "tab" in forms else ";" if {"semicolon", "decimal comma"} & set(forms) else ","
    ending = "\r\n" if "crlf" in forms else "\r" if "cr" in forms else "\n"
    encoding = next(
        (form for form in forms if form.startswith(("utf", "cp"))), "utf-8-sig" if "bom" in forms else "utf-8"
    )
    for table, rows in tables.items():
        text = io.StringIO(f"sep={separator}{ending}" if "sep line" in forms else "", newline="")
        text.seek(0, 2)
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=int("quoted" in forms))
        for row in reshaped(rows, forms):
            writer.writerow(
                str(cell).replace(".", ",") if "decimal comma" in forms and isinstance(cell, float) else cell
                for cell in row
            )
        name, data = f"{table}.csv", text.getvalue().encode(encoding)
        name = name.upper() if "upper case" in forms else f"{table} .csv" if "spaces" in forms else name
        (folder / (name + ".gz" * ("gzip" in forms))).write_bytes(gzip.compress(data) if "gzip" in forms else data)
    return folder


def save_workbook(forms=(), edit=lambda book: None):
    book = openpyxl.Workbook()
    for table, rows in CLEAN.items():
        sheet = book.create_sheet(f" {table.upper()}" if "upper case" in forms else table)
        for row in reshaped(rows, forms):
            sheet.append([None if cell == "" else cell for cell in row])
    edit(book)
    book.save("net.xlsx")
    return Path("net.xlsx")


def with_cell(table, row, column, value):
    rows = [list(each) for each in CLEAN[table]]
    rows[row - 1][rows[0].index(column)] = value
    return {**CLEAN, table: rows}


@pytest.fixture
def clean():
    return read_instance(save_csv())


def test_the_clean_files(clean):
    assert clean.stations.name == ("Köln", "007", "NA")
    assert clean.stations.track_cost.tolist() == [1250.5, 3, 0.125]
    assert clean.stations.max_cars.tolist() == [float("inf"), 40, 0]
    assert (clean.relations.tail.tolist(), clean.relations.head.tolist()) == ([0, 2], [1, 0])
    assert clean.commodities.penalty.tolist() == [12000, float("inf")]
    assert clean.commodities.weight.tolist() == [0, 0]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_files(clean, form):
    assert read_instance(save_csv([form])).digest == read_instance(save_workbook([form])).digest == clean.digest


def test_mixtures_of_forms(clean):
    for seed in range(150):
        forms = random.Random(seed).sample(FORMS, 7)
        assert read_instance(save_csv(forms)).digest == clean.digest, forms
        if seed < 15:
            assert read_instance(save_workbook(forms)).digest == clean.digest, forms


def test_the_way_for_long_files_reads_just_what_the_other_does(monkeypatch):
    lines = ["A, B ,1.5", "B,A,", " NA,A,2", ",,", "", " ", "A,NA", "B,NA,1,", "NA,B,1,2", "B,B,x", "Total,,3.5"]
    folder, taken = save_csv([], CLEAN | {"stations": [["station"], ["A"], ["B"], ["NA"], ["Köln"], ["007"]]}), []

    def spy(*arguments):
        taken.append(long_csv.packed_if_regular(*arguments))
        return taken[-1]

    def outcome(least_lines):
        monkeypatch.setattr(long_csv, "LONG", least_lines)
        try:
            instance = read_instance(folder)
        except InputError as error:
            return str(error)
        return instance.digest, instance.warnings

    monkeypatch.setattr(delimited, "packed_if_regular", spy)
    for rng in map(random.Random, range(80)):
        rows = ["Title", "", "from,to,time", *rng.sample(lines, rng.randint(1, 3)), *[""] * rng.randint(0, 3)]
        (folder / "relations.csv").write_bytes(rng.choice(["\n", "\r\n", "\r"]).join(rows).encode())
        assert outcome(0) == outcome(100), rows
    assert sum(each is not None and each[0][:1].tolist() == [4] for each in taken) > 10


def test_cells_as_a_spreadsheet_stores_them(clean):
    def edit(book):
        book["stations"]["A3"], book["stations"]["A3"].number_format = 7, "000"
        book["relations"]["C2"], book["relations"]["C3"] = dt.time(1, 30), dt.timedelta(hours=26, minutes=15)
        book["commodities"]["A3"], book["commodities"]["D2"] = 2, "2,5"
        book["commodities"]["F2"], book["commodities"]["F2"].number_format = 30.75 / 24, "h:mm"

    assert read_instance(save_workbook(edit=edit)).digest == clean.digest


@pytest.mark.parametrize(
    ("forms", "text", "value"),
    [
        ([], "1.234", 1.234),
        ([], "1,234.5", 1234.5),
        (["decimal comma"], "1.234", 1234),
        (["semicolon"], "1.234", 1.234),
        (["decimal comma"], "1 234,50 €", 1234.5),
    ],
)
def test_the_file_decides_the_decimal_mark(forms, text, value):
    assert (
        read_instance(save_csv(forms, with_cell("relations", 2, "train_cost", text))).relations.train_cost[0] == value
    )


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "words"),
    [
        ("stations", 3, "station", "Köln", "duplicate of row 2"),
        ("stations", 3, "level", "", "every station a level, or none"),
        ("stations", 3, "level", 4, "whole number of at least 0 and at most 3"),
        ("stations", 2, "track_cost", "#REF!", "Repair the formula"),
        ("stations", 2, "track_cost", "nan", "not a number"),
        ("stations", 2, "max_cars", "1e999", "out of range"),
        ("stations", 2, "track_cost", "1,5", "decimal mark, the point"),
        ("relations", 2, "to", "Koln", "Did you mean 'Köln'?"),
        ("relations", 2, "to", "Köln", "two different stations"),
        ("relations", 3, "max_length", 0, "above 0"),
        ("relations", 3, "time", -1, "at least 0"),
        ("commodities", 2, "cars", "", "empty"),
        ("commodities", 3, "origin", "", "Enter a name"),
        ("commodities", 2, "commodity", "x" * 10_001, "limit of 10,000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_names_file_row_column_and_fix(table, row, column, value, words):
    with pytest.raises(InputError, match=rf"{table}.csv, row {row}, column {column}: .*{re.escape(words)}"):
        read_instance(save_csv([], with_cell(table, row, column, value)))


@pytest.mark.parametrize(
    "title", ["max_clasifications", "Max classification", "max_classifications (stops)", "max_class"]
)
def test_a_near_miss_of_a_column_is_refused(title):
    with pytest.raises(InputError, match=r"row 1, column .*Rename it to 'max_classifications'"):
        read_instance(save_csv([], with_cell("commodities", 1, "max_classifications", title)))


def test_one_mistake_in_many_rows_does_not_hide_the_next():
    rows = [[f"K{number}", "Koln", "007", 1] for number in range(100)]
    commodities = [["commodity", "origin", "destination", "cars"], *rows, ["last", "NA", "007", "many"]]
    with pytest.raises(InputError) as error:
        read_instance(save_csv([], {**CLEAN, "commodities": commodities}))
    assert "row 102, column cars" in str(error.value)
    assert "column origin, in 92 more of its rows: there is no station 'Koln'" in str(error.value)


def test_it_never_guesses_a_number():
    relations = [["from", "to", "train_cost"], ["Köln", "007", "1.234"]]
    with pytest.raises(InputError, match=r"row 2, column train_cost: 1\.234 could mean 1\.234 or 1234"):
        read_instance(save_csv(["semicolon"], {**CLEAN, "relations": relations}))
    with pytest.raises(InputError, match="both decimal points and decimal commas"):
        read_instance(save_csv(["semicolon"], with_cell("relations", 2, "time", "1,5")))


def test_a_row_shifted_by_a_stray_comma():
    folder = save_csv()
    (folder / "relations.csv").write_text("from,to,time\nNA,007,1,5\n")
    with pytest.raises(InputError, match="row 2, column 4: the row has more cells"):
        read_instance(folder)


def test_a_file_in_two_encodings_is_refused():
    folder = save_csv()
    with (folder / "commodities.csv").open("ab") as file:
        file.write("Grüße,NA,007,1\n".encode("cp1252"))
    with pytest.raises(InputError, match="row 4: this row is not UTF-8"):
        read_instance(folder)


def test_many_errors_in_one_go():
    def edit(book):
        book["stations"]["C2"], book["relations"]["D3"], book["commodities"]["D2"] = (
            "=1+1",
            "#REF!",
            dt.datetime(2026, 5, 2),
        )
        book["relations"].append(["Köln", "007"])

    with pytest.raises(InputError) as caught:
        read_instance(save_workbook(edit=edit))
    assert [
        re.search(r"sheet (\w+), row (\d), column (\w+)", line).groups() for line in str(caught.value).splitlines()
    ] == [
        ("stations", "2", "track_cost"),
        ("relations", "3", "train_cost"),
        ("relations", "4", "to"),
        ("commodities", "2", "cars"),
    ]
    assert "no saved value" in str(caught.value)


def test_size_limits(monkeypatch):
    stations = [["station"], *([f"s{number}"] for number in range(MAX_ROWS["stations"] + 1))]
    with pytest.raises(InputError, match="limit of 5,000 rows"):
        read_instance(save_csv([], {**CLEAN, "stations": stations}))
    for module in (delimited, limits):
        monkeypatch.setattr(module, "MAX_BYTES", 2_000_000)
    folder, book = save_csv(["gzip"]), save_workbook()
    (folder / "stations.csv.gz").write_bytes(gzip.compress(b"a" * 3_000_000))
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", b"a" * 3_000_000)
    for source in (folder, book):
        with pytest.raises(InputError, match="unpacks to more than the limit of 2 MB"):
            read_instance(source)


DOW = "MULTIGEN.DAT:\n 3 2 1\n 1 2 7 50 900 1 1\n 2 3 4 60 800 1 2\n 1 3 25\n"


def test_a_canad_file():
    Path("tiny.dow").write_text(DOW)
    instance = read_instance("tiny.dow")
    relations, commodities = instance.relations, instance.commodities
    assert (instance.name, instance.default_variant, instance.has_levels) == ("tiny", "a", False)
    assert [column[1] for column in (relations.time, relations.max_length, relations.train_cost)] == [4, 60, 800]
    assert [column[0] for column in (commodities.cars, commodities.length, commodities.penalty)] == [
        25,
        25,
        float("inf"),
    ]


def test_mutated_files_give_an_instance_or_our_own_error():
    Path("tiny.dow").write_text(DOW)
    folders = [save_csv(forms) for forms in ([], ["utf-16", "decimal comma"], ["gzip"])]
    targets = [(folder, file) for folder in folders for file in sorted(folder.iterdir())]
    targets += [(path, path) for path in (Path("tiny.dow"), Path("tiny.dow"), save_workbook())]
    outcomes = set()
    for seed in range(1200):
        rng = random.Random(seed)
        source, file = rng.choice(targets)
        good = file.read_bytes()
        bad = bytearray(good)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(bad) + 1)
            bad[at : at + rng.choice([0, 1, 1, 5, 999])] = rng.choice(
                [b"", b'"', b",", b"\n", b"\0", b"-", b"e400", b":", b"9" * 30, rng.randbytes(2)]
            )
        file.write_bytes(bad)
        try:
            outcomes.add(type(read_instance(source)).__name__)
        except InputError as error:
            assert str(source) in str(error)
            outcomes.add("error")
        file.write_bytes(good)
    assert outcomes == {"Instance", "error"}


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_what_is_written_reads_back(target):
    original = read_instance("de-60")
    write_instance(original, Path(target))
    assert read_instance(target).digest == original.digest


def test_a_misspelt_network():
    with pytest.raises(InputError, match="Did you mean 'de-338'"):
        read_instance("de338")
