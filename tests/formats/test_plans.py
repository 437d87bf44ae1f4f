import csv
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest
from support import build, triangle

from fcrp_plugins import InputError, Plan, read_plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.report.files import write_report


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_tables_worked_out_on_paper():
    write_report(triangle({"H": {"max_cars": 4}}), Plan({"k": ["A", "H", "B"]}), Variant.B, Path())
    assert rows_of("routes.csv")[1:] == [["k", "4", "4", "", "A", "H", "B", ""], ["m", "1", *[""] * 6]]
    assert ["A", "H", "1", "1", "4", "80", "90", "80"] in rows_of("trains.csv")
    assert ["H", "A", "1", "1", "0", "0", "0", "0"] in rows_of("trains.csv")
    assert rows_of("station_use.csv")[3] == ["H", "2", "", "2", "", "2", "", "2", "", "4", "4", "cars"]


def test_names_stay_text_and_come_back_unchanged():
    names = [
        "=1+1",
        "'=1+1",
        "'s-Hertogenbosch",
        "<script>alert(1)</script>",
        "@x",
        "-2",
        "007",
        'a, "b" ;c',
        "two\nlines",
    ]
    links = {pair: {} for pair in pairwise(names)}
    instance = build(
        {name: {} for name in names}, links, {"+k": {"origin": names[0], "destination": names[-1], "cars": 1}}
    )
    plan = Plan({"+k": names}, pinned=frozenset({"+k"}))
    write_report(instance, plan, Variant.A, Path())
    assert read_plan("routes.csv", instance) == replace(read_plan("plan.xlsx", instance), variant=None) == plan
    for file in Path().glob("*.csv"):
        assert not [cell for row in rows_of(file) for cell in row if cell.startswith(tuple("=+-@"))]
    assert {cell.data_type for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet for cell in row} == {
        "s",
        "n",
    }


def test_a_routes_table_as_a_planner_types_it():
    Path("mine.csv").write_bytes(
        "My plan\r\nStop 2;Stop 1;Commodity;Stop 3;Pinned\r\n;A;k;B;X\r\n;;m;;\r\n".encode("utf-16")
    )
    assert read_plan("mine.csv", triangle()) == Plan({"k": ["A", "B"]}, pinned=frozenset("k"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.csv", "commodity,stop_1,stop_2\nk,A,b\n", "row 2, column stop_2: .*Did you mean 'B'"),
        ("p.csv", "commodity,stop_1,stop_2\nk,A,B\nk,A,B\n", "row 3, column commodity: a duplicate of row 2"),
        ("p.csv", "commodity,stop_1,stop_2,\nk,A,H,B\n", "row 2, column 4: it has no title"),
        ("p.csv", "commodity,pined,stop_1\nk,yes,A\n", "Rename it to 'pinned'"),
        ("p.csv", "commodity,Pin,stop_1\nk,yes,A\n", "Rename it to 'pinned'"),
        ("p.csv", "commodity,route\nk,A B\n", "column stop_1: the column is missing"),
        ("p.json", '{"routes": {"k": ["A",]}}', "row 1, column 2"),
        ("p.json", '{"routes": {"k": ["A"], "k": []}}', "'k' stands twice"),
        ("p.json", '{"routes": {"k": [1, 2]}}', "not a list of names"),
        ("p.json", '{"format": 2, "routes": {}}', "Upgrade"),
        ("p.json", "[" * 100_000, "not a plan"),
    ],
    ids=lambda value: value[:20],
)
def test_errors(name, text, words):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=words):
        read_plan(name, triangle())


def test_format_1_keeps_opening():
    Path("plan.json").write_text(
        '{"format": 1, "variant": "c", "objective": 70958.3, "routes": {"K1": ["Köln", "Berlin"]}, "unrouted": ["K2"]}',
        "utf-8",
    )
    assert read_plan("plan.json") == Plan({"K1": ["Köln", "Berlin"]}, "c", 70958.3)


def test_our_routes_open_again_after_a_spreadsheet_program_misread_and_saved_them():
    names = ["0815", "1.10", "+49", "Köln"]
    goods = {"007": {"origin": names[0], "destination": names[-1], "cars": 1}}
    instance = build({name: {} for name in names}, {pair: {} for pair in pairwise(names)}, goods)
    write_report(instance, Plan({"007": names}))
    book = openpyxl.Workbook()
    for row in csv.reader(Path("routes.csv").read_text("cp1252").splitlines()):
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save("again.xlsx")
    assert read_plan("again.xlsx", instance) == Plan({"007": names})


def test_our_workbook_tells_its_variant_and_a_folder_mentions_edited_tables(command, caplog):
    command("solve", "de-24", "--variant", "c-balance", "--iterations", 2, "--no-track", "--out", "plan")
    assert read_plan("plan/plan.xlsx").variant == read_plan("plan").variant == "c-balance"
    assert "edited" not in caplog.text
    Path("plan/routes.csv").write_text("commodity,stop_1\n")
    read_plan("plan")
    assert "routes.csv has been edited" in caplog.text
