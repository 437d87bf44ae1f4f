import csv
import json
import os
import resource
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from support import build, triangle

from fcrp_plugins import (
    Fcrp,
    Found,
    Plan,
    Solver,
    Variant,
    check,
    diff,
    read_instance,
    read_plan,
    solve,
    write_instance,
    write_report,
)
from fcrp_plugins.cli.figures import say_figures, say_rules
from fcrp_plugins.formats.plans import plan_json
from fcrp_plugins.report.layout import layout

VIA_HUB, DIRECT = Plan({"k": ["A", "H", "B"]}, "a"), Plan({"k": ["A", "B"]}, "a")


def test_the_workbook_opens_with_the_cost_and_is_still_a_plan():
    write_report(triangle(), VIA_HUB, folder="out")
    _, *rows = openpyxl.load_workbook("out/plan.xlsx").worksheets[0].values
    parts = {"trains": 200, "tracks": 15, "switching": 16, "car hours": 32, "penalties": 700, "total": 963}
    assert {row[0]: row[1] for row in rows} == parts
    assert read_plan("out/plan.xlsx").routes == VIA_HUB.routes


@pytest.mark.parametrize("name", ["routes.csv", "plan.xlsx", "report.html"])
def test_an_edited_file_is_kept_whatever_its_time(name):
    for plan in (VIA_HUB, DIRECT):
        write_report(triangle(), plan)
    assert not list(Path().glob("*edited*"))
    Path(name).write_text("mine")
    os.utime(name, (0, 0))
    write_report(triangle(), DIRECT, keep="routes.csv")
    write_report(triangle(), VIA_HUB)
    assert [(file.stem, file.read_text()) for file in Path().glob("*edited*")] == [
        (f"{Path(name).stem}-edited-1", "mine")
    ]


@pytest.mark.parametrize(("room", "name"), [(20, "routes.csv"), (2000, "plan.xlsx"), (30_000, "report.html")])
def test_a_failed_write_is_an_error_and_leaves_the_old_file(room, name):
    write_report(triangle(), VIA_HUB)
    before, files, usual = Path(name).read_bytes(), set(Path().iterdir()), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OSError, match=f"'{name}'"):
            write_report(triangle(), DIRECT)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert Path(name).read_bytes() == before and set(Path().iterdir()) == files


def test_a_plan_whose_prices_have_changed_is_not_called_invalid(command):
    Path("plan.json").write_text(plan_json(triangle(), VIA_HUB, "a", 963))
    write_instance(triangle(), "old")
    write_instance(triangle(relations={("A", "H"): {"train_cost": 150}}), "new")
    for line in ("check new plan.json", "explain new plan.json k", "report new plan.json --out drawn"):
        said = "".join(command(*line.split(), status=1))
        assert "breaks no rule" in said and "1,013.00 (+50.00)" in said and "not valid" not in said.lower()
    assert Path("drawn/plan.xlsx").exists()
    assert json.loads(command("check", "new", "plan.json", "--json", status=1).out)["feasible"]
    assert "fcrp whatif" in command("diff", "new", "plan.json", "plan.json").err
    assert not command("diff", "old", "plan.json", "plan.json").err


def sheets(path="plan.xlsx"):
    return {sheet.title: [list(row) for row in sheet.values][1:] for sheet in openpyxl.load_workbook(path)}


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


def with_distances():
    """H lies 60 from A and 90 from B, which are 100 apart."""
    apart = {"AH": 60, "HB": 90, "AB": 100}
    relations = {tuple(ends): {"distance": km} for pair, km in apart.items() for ends in (pair, pair[::-1])}
    relations["H", "B"]["max_trains"] = 1
    return triangle({"H": {"transit_cost": 2}}, relations)


def test_figures_resources_and_sorting_worked_out_on_paper():
    instance = with_distances().with_resource("fleet", "trains", max=3)
    instance = instance.with_resource("=toll", "cars", max=5, excess_cost=10)
    write_report(instance, Plan({"k": ["A", "H", "B"], "m": ["A", "B"]}, "a"))
    book = sheets()
    assert list(book) == ["cost", "routes", "trains", "station_use", "figures", "detours", "resource_use", "sorting"]
    figures = {row[0]: row[1] for row in book["figures"]}
    assert (figures["car-kilometres"], figures["train-kilometres"]) == (4 * 150 + 100, 250)
    assert (figures["handlings per car"], figures["full: fleet"]) == (0.8, 3)
    assert [name for name in figures if name.startswith("full")] == ["full: fleet", "full: =toll", "full: H → B"]
    assert [row[:5] for row in book["detours"]] == [["k", 4, 150, 100, 1.5], ["m", 1, 100, 100, 1]]
    assert [(row[0], row[1], row[3]) for row in book["cost"][5:7]] == [
        ("transit", 8, "4 cars classified in transit"),
        ("excess", 40, "=toll"),
    ]
    assert rows_of("resource_use.csv") == [
        ["fleet", "trains", "3", "3", "100", "0", "0.0", "yes"],
        ["'=toll", "cars", "9", "5", "180", "4", "40.0", "yes"],
    ]
    assert rows_of("sorting.csv") == [["A", "B", "B", "1"], ["A", "B", "H", "4"], ["H", "B", "B", "4"]]


def test_no_table_of_an_earlier_plan_stays_beside_a_new_page():
    write_report(triangle().with_resource("fleet", "trains"), VIA_HUB)
    write_report(triangle(), VIA_HUB)
    assert not Path("resource_use.csv").exists() and Path("earlier-1/resource_use.csv").exists()
    write_report(triangle(), Plan({"k": ["A", "X"]}), keep="routes.csv")
    assert {file.name for file in Path().glob("[!.]*.*")} == {"report.html", "routes.csv"}


@pytest.mark.parametrize("parts", [{"toll": 1000}, {}])
def test_the_files_show_the_objective_of_a_subclass(parts):
    class Tolled(Fcrp):
        def check(self, plan):
            verdict = super().check(plan)
            return replace(verdict, objective=verdict.objective + 1000, parts={**verdict.parts, **parts})

    class Given(Solver):
        def search(self, problem, run):
            yield Found(Plan({"k": ["A", "B"], "m": ["A", "B"]}), 1243)

    solve(Tolled(triangle(), "a"), Given(), out=".", track=False)
    assert [row[:2] for row in sheets()["cost"][-2:]] == [["toll" if parts else "not itemised", 1000], ["total", 1243]]
    assert '"objective":1243.0' in Path("report.html").read_text(encoding="utf-8")


def test_resources_that_are_lines_are_recognised_by_their_members():
    at = {"A": 0, "B": 10, "C": 30}
    relations = {(i, j): {"distance": abs(at[i] - at[j])} for i in at for j in at if i != j}
    goods = {"k": {"origin": "A", "destination": "C", "cars": 4}, "m": {"origin": "B", "destination": "C", "cars": 1}}
    instance = build({name: {} for name in at}, relations, goods).with_resource("all", "cars")
    plan = Plan({"k": ["A", "C"], "m": ["B", "C"]}, "a")
    for name, members in {"west": "AB AC", "no line": "BA BC", "east": "BC AC"}.items():
        write_report(instance, plan)
        assert not Path("line_use.csv").exists()  # too few to be the network
        instance = instance.with_resource(name, "cars", relations=[i + j in members for i, j in relations])
    write_report(instance, plan)
    assert rows_of("line_use.csv") == [["A", "B", "10", "1", "4", "west"], ["B", "C", "20", "2", "5", "east"]]


def test_diff_lists_the_sorting_entries_and_answers_though_its_page_cannot_be_written(command):
    write_instance(triangle(), "net")
    for name, plan in (("old", VIA_HUB), ("new", DIRECT)):
        write_report(triangle(), plan, folder=name)
    words = "diff", "net", "old/plan.xlsx", "new/plan.xlsx", "--out"
    assert "2 entries of the sorting tables change" in command(*words, "changes").out
    assert rows_of("changes/changed_sorting.csv") == [["A", "B", "H", "B"], ["H", "B", "B", ""]]
    Path("blocked/report.html").mkdir(parents=True)
    assert "963.00" in command(*words, "blocked", status=1).out
    assert not diff(triangle(), DIRECT, DIRECT).sorting


def test_the_rules_are_told_as_far_as_the_data_gives_them_a_meaning(capsys):
    instance = replace(with_distances(), stations=triangle({"H": {"max_cars": 4}}).stations)
    for variant in (Variant.C, Variant("a-hierarchy")):
        for say in (say_figures, say_rules):
            say(instance, check(instance, VIA_HUB, variant), variant)
    in_c, in_a = capsys.readouterr().out.split("limits kept: a yard's cars in transit, a relation's trains.")
    assert "adds 2 trains and 2 empty blocks. Variant c-balance drops" in in_c
    assert "Full yards: H (cars in transit)" in in_c and "k (1.50 times the shortest)" in in_c
    assert "balance" not in in_a and "Full yards" not in in_a and "ignored in this variant: a yard's cars" in in_a


def test_the_load_on_links_through_a_junction():
    Path("yards.csv").write_text("station,lat,lon\nA,50,8\nB,50,10\nC,52,9\n")
    Path("links.csv").write_text("from,to,distance,line_cars\nA,J,10,\nJ,B,10,5\nJ,C,10,\n")
    Path("cars.csv").write_text("commodity,origin,destination,cars\nk,A,B,4\nm,C,B,1\n")
    Path("mine.toml").write_text(
        '[stations]\nfile = "yards.csv"\n[relations]\nfile = "links.csv"\nlinks = true\n'
        '[commodities]\nfile = "cars.csv"\n'
    )
    instance, plan = read_instance("mine.toml"), Plan({"k": ["A", "B"], "m": ["C", "B"]}, "a")
    write_report(instance, plan)
    loads = {(row[0], row[1]): (row[3], row[4], bool(row[5])) for row in rows_of("line_use.csv")}
    assert loads == {
        ("A", "J"): ("1", "4", False),
        ("C", "J"): ("1", "1", False),
        ("J", "B"): ("2", "5", True),
        ("B", "J"): ("0", "0", True),
    }
    places, _ = layout(instance, check(instance, plan).traffic)
    assert places["J"] == pytest.approx((places["A"] + places["B"] + places["C"]) / 3)


def test_the_yards_to_keep_are_named_where_yards_have_a_cost(capsys):
    plain = triangle()
    for instance in (plain, replace(plain, stations=replace(plain.stations, yard_cost=[9.0] * 3))):
        say_figures(instance, check(instance, VIA_HUB), Variant.C)
        told = capsys.readouterr().out
        assert ("Yards to keep: H.\nYards that sort no cars in transit: A, B." in told) == (instance is not plain)
