import json
import os
import resource
from pathlib import Path

import openpyxl
import pytest
from support import triangle

from fcrp_plugins import Plan, read_plan, write_instance, write_report
from fcrp_plugins.formats.plans import plan_json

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


@pytest.mark.parametrize(("room", "name"), [(20, "routes.csv"), (2000, "plan.xlsx"), (100_000, "report.html")])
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
