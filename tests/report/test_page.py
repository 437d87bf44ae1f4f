import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import build, search, triangle

from fcrp_plugins import Fcrp, Greedy, Plan, diff, load, solve, whatif, write_report

VIA_HUB = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]}, "b")
DIRECT = Plan({"k": ["A", "B"], "m": ["A", "B"]}, "b")
LABELS_APART = """() => {
  const boxes = [...document.querySelectorAll("#map .label")].map((label) => label.getBoundingClientRect());
  const apart = (a, b) => a === b || a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top;
  return boxes.length > 2 && boxes.every((a) => boxes.every((b) => apart(a, b)));
}"""
LABELS_OFF_THE_ROUTE = """() => {
  const route = document.querySelector("#map .highlight path");
  const points = Array.from({ length: 500 }, (_, at) => route.getPointAtLength((at / 499) * route.getTotalLength()));
  const covers = (box, { x, y }) => x > box.x && x < box.x + box.width && y > box.y && y < box.y + box.height;
  const boxes = [...document.querySelectorAll("#map .label")].map((label) => label.getBBox());
  return boxes.every((box) => !points.some((at) => covers(box, at)));
}"""
OUT_OF_SIGHT = """() => [...document.querySelectorAll("td, h1, h2, nav a, input")]
  .filter((node) => node.getBoundingClientRect().right > document.documentElement.clientWidth).length"""
needs_pdftotext = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


def highlighted(page):
    """The number of segments in each stroke above the map."""
    return page.eval_on_selector_all(
        ".highlight path", "all => all.map((p) => p.getAttribute('d').split('M').length - 1)"
    )


def labels(page):
    return page.locator("#map .label").all_text_contents()


def rows(page, title):
    """The cells of the table with this title, which must state its number of rows."""
    card = page.locator("section", has=page.locator("h3", has_text=re.compile(f"^{title}[\\d,]+ rows?$")))
    found = card.locator("tbody tr").evaluate_all(
        "all => all.map((row) => [...row.cells].map((cell) => cell.textContent.replaceAll('\\xa0', ' ')))"
    )
    assert card.locator("h3 small").inner_text().split()[0] == f"{len(found):,}"
    return found


def printed(page):
    """The text of each page of the PDF."""
    page.pdf(path="page.pdf", format="A4")
    return subprocess.check_output(["pdftotext", "-layout", "page.pdf", "-"], text=True).split("\f")[:-1]


def spot(page, station):
    box = page.locator(f'#map [data-name="{station}"]').bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def towns(count=40):
    return {f"Yard number {n} North": {"lat": 50 + n % 5 / 9, "lon": 8 + n // 5 / 4 + n / 99} for n in range(count)}


def test_a_yard_a_relation_and_back(show):
    write_report(triangle({"H": {"max_cars": 5}}), VIA_HUB)
    page = show()
    assert rows(page, "Yards at their limits") == [["H", "cars in transit 5 of 5"]]
    assert "no map" in page.inner_text("#map-note")
    page.mouse.click(*spot(page, "H"))
    # 110 m of cars need two trains of 100 m, and balance sends one back empty.
    assert page.locator("#details h3").first.inner_text().startswith("Departures")
    assert rows(page, "Departures") == [
        ["B", "2", "5", "55%", "B (5)"],
        ["A", "1", "0", "0%", "runs empty, for balance"],
    ]
    assert rows(page, "Arrivals")[0] == ["A", "2", "5", "55%", "0", "5"]
    page.locator("#details td a").first.click()
    assert page.inner_text("#lead h2") == "H → B" and [row[0] for row in rows(page, "Commodities")] == ["k", "m"]
    page.go_back()
    page.wait_for_selector("#lead h2:text-is('H')")
    page.go_back()
    page.wait_for_selector("#figures")
    assert not highlighted(page)
    page.mouse.click(*np.mean([spot(page, "A"), spot(page, "H")], axis=0))
    assert page.inner_text("#lead h2") in ("A → H", "H → A")


def test_a_resource_lists_what_each_member_uses(show):
    write_report(triangle().with_resource("fleet", "trains").with_resource("kept", "yards"), VIA_HUB)
    page = show(view="#resource/fleet")
    assert [row[-1] for row in rows(page, "Relations that use it")] == ["2", "2", "1", "1"]
    assert rows(show(view="#resource/kept"), "Yards that use it") == [["H", "1"]]


def test_broken_routes_are_not_counted_as_routed(show):
    files = write_report(triangle(), Plan({"k": ["A", "H", "B"], "m": ["A", "Nowhere", "B"]}))
    assert [file.name for file in files] == ["report.html"]
    page = show()
    assert "1 of 2" in page.inner_text("#figures") and "Nowhere is not a station" in page.inner_text("#broken")
    assert "Nowhere" in rows(page, "Unrouted commodities")[0][3]

    write_report(triangle({"H": {"max_cars": 4}}, {("A", "B"): {"train_cost": 1}}), Plan({"k": ["A", "H", "B"]}))
    assert "it must follow k" in show().inner_text("#unrouted")


@pytest.mark.slow
def test_names_stay_text_in_every_view(show):
    names = [
        "</script><script>document.title='x'</script>",
        "<b>b</b> &amp; {{data}} %{x} #/",
        "<img src=x>",
        "__proto__",
    ]
    goods = {name: {"origin": names[0], "destination": name, "cars": 1, "penalty": 9} for name in names[1:]}
    instance = build({name: {} for name in names}, {(names[0], names[1]): {}}, goods).with_resource(names[2], "cars")
    plan = search(Fcrp(instance), Greedy()).solution
    write_report(instance, plan)
    diff(instance, Plan({}), plan, out="changes")
    for folder in (".", "changes"):
        page = show(folder)
        for tab in page.locator("nav a").all():
            tab.click()
            assert not page.locator("main img, main script, main td b:text-is('b')").count()
        page.click("nav a:text('Yards')")
        page.locator("#details a", has_text=names[1]).click()
        assert page.inner_text("#lead h2") == names[1] and names[1] in labels(page) and "test" in page.title()


@pytest.mark.slow
def test_the_search_takes_names_as_people_type_them(show):
    names = ["Köln", "Łódź", "Gießen", "Villingen-Schwenningen", "Soest", "Münster", "Munster"]
    goods = {"coal": {"origin": "Köln", "destination": "Soest", "cars": 1}}
    write_report(build({name: {} for name in names}, {("Köln", "Soest"): {}}, goods), Plan({"coal": ["Köln", "Soest"]}))
    page = show()
    meant = {
        "KOLN": 0,
        "Koeln": 0,
        "lodz": 1,
        "giess": 2,
        "villingen schwenningen": 3,
        "oest": 4,
        "Münster": 5,
        "Munster": 6,
    }
    for typed, name in meant.items():
        page.fill("#search", typed)
        assert page.inner_text("#lead h2") == names[name]
    page.fill("#search", "koeln - soest")
    assert page.inner_text("#lead h2") == "Köln → Soest" and highlighted(page) == [1]
    page.fill("#search", "nothing like it")
    assert page.inner_text("#lead h2") == "No match" and not highlighted(page)
    page.go_back()
    page.wait_for_selector("#figures")
    assert page.input_value("#search") == ""


def test_today_against_the_proposal(show):
    diff(triangle(), VIA_HUB, DIRECT, out=".")
    page = show()
    # Through H: 6 trains, tracks 10 + 5 + 5 + 20, switching 20 and hours 36. Direct: 3 trains, 10 + 20, 15 and 18.
    assert "saves 333.00" in page.inner_text("#conclusion")
    assert ["Trains", "600", "300", "−300"] in rows(page, "Cost")
    assert rows(page, "Each yard's workload")[0][:3] == ["H", "5 → 0", "5 → 0"]
    assert highlighted(page)[-2:] == [4, 2]
    page.fill("#search", "A")
    assert rows(page, "Sorting entries that change") == [["B", "H", "B"]]
    page.fill("#search", "m")
    assert [row[:2] for row in rows(page, "Its route changes")] == [["Today", "A → H → B"], ["Proposal", "A → B"]]


@pytest.mark.slow
def test_whatif_names_and_marks_its_change(show):
    dear = {("A", "B"): {"train_cost": 900}}
    today, closed = (triangle({"H": {"max_cars": cars}}, dear) for cars in (9, 0))
    whatif(today, VIA_HUB, closed, work_limit=0.05, out=".", track=False)
    page = show()
    assert "H: max_cars 9 → 0" in page.title() and "H (max_cars 9 → 0)" in labels(page)
    page.mouse.click(*spot(page, "H"))
    assert rows(page, "What was changed") == [["H", "max_cars 9 → 0"]]
    assert rows(page, "Workload")[0] == ["Cars in transit", "5", "0", "−5"]


@pytest.mark.slow
def test_the_page_of_a_search(show):
    result = solve(load("de-60"), "rr", iterations=5, bound=0.1, out=".", track=False)
    page = show()
    assert f"{result.objective:,.0f}" in page.inner_text("#figures")
    assert "gap to the lower bound" in page.inner_text("#figures") and "lower bound" in page.text_content("#curve")
    for name, route in result.solution.routes.items():
        page.fill("#search", name)
        assert highlighted(page) == [len(route) - 1] and set(labels(page)) == set(route)
        assert page.evaluate(LABELS_OFF_THE_ROUTE), name
    page.click("nav a:text('Trains')")
    page.click("th:text('Cars')")
    page.click("th:text('Cars')")
    cars = [float(row[2]) for row in rows(page, "Relations")]
    assert cars == sorted(cars) and cars[0] < cars[-1]
    with page.expect_download() as download:
        page.click("#save-map")
    assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_map_moves_to_a_route_and_keeps_its_labels_apart(show):
    stations = towns()
    one, other = list(stations)[:2]
    goods = {"k": {"origin": one, "destination": other, "cars": 1}}
    write_report(build(stations, {(one, other): {}}, goods), Plan({"k": [one, other]}))
    page = show()
    near = np.subtract(spot(page, one), spot(page, other))
    for step in (lambda: page.click("#zoom-out"), lambda: page.set_viewport_size({"width": 600, "height": 900})):
        page.wait_for_function(LABELS_APART)
        step()
    page.wait_for_function(LABELS_APART)
    page.fill("#search", "k")
    assert np.hypot(*np.subtract(spot(page, one), spot(page, other))) > 3 * np.hypot(*near)


@pytest.mark.slow
@needs_pdftotext
def test_every_row_reaches_the_pdf(show):
    goods = {f"load{n}x": {"origin": "A", "destination": "B", "cars": 1, "penalty": 1} for n in range(2600)}
    instance = triangle(commodities=goods)
    write_report(instance, Plan({name: ["A", "H", "B"] for name in list(goods)[:2500:5]}), "a-one_track")
    assert len(rows(show(view="#yard/H"), "Commodities that start or change trains here")) == 500
    assert len(set(re.findall(r"load\d+x", "".join(printed(show()))))) == 2100
    assert set(re.findall(r"load\d+x", "".join(printed(show(view="#commodities"))))) == set(goods)
    page = show(view="#commodities")
    page.keyboard.press("End")
    page.wait_for_selector("td a:text-is('load2599x')")
    sheets = printed(show(view="#sheets"))
    assert [text.split("Level")[0].split()[-1] for text in sheets] == ["A", "B", "H"]
    assert all(text.count("Departures") == 1 for text in sheets)


@pytest.mark.slow
def test_on_a_phone_all_is_in_sight_and_a_swipe_scrolls_the_page(browser_page):
    problem = load("de-60")
    long_names = [f"{name}-Rangierbahnhof" for name in problem.instance.stations.name]
    instance = replace(problem.instance, stations=replace(problem.instance.stations, name=long_names))
    plan = search(Fcrp(instance), Greedy()).solution
    diff(instance, Plan({}), plan, out=".")
    size = {"width": 360, "height": 700}
    page = browser_page.context.browser.new_page(viewport=size, is_mobile=True, has_touch=True)
    for view in ("", "plan", "yards", "trains", "commodities", "sheets", f"yard/{long_names[0]}", "plan"):
        page.goto(Path("report.html").resolve().as_uri() + f"#{view}")
        page.wait_for_selector("body[data-ready]")
        assert page.evaluate(OUT_OF_SIGHT) == 0 and page.evaluate("document.documentElement.scrollWidth") == 360

    def touch(*moves):
        session = page.context.new_cdp_session(page)
        for step, fingers in enumerate([*moves, []]):
            kind = "touchEnd" if not fingers else "touchMove" if step else "touchStart"
            points = [{"x": x, "y": y} for x, y in fingers]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    page.locator("#map").evaluate("map => map.scrollIntoView()")
    drawn, top = page.inner_html("#map"), page.evaluate("scrollY")
    touch(*([(180 - gap, 200), (180 + gap, 200)] for gap in range(20, 90, 10)))
    assert page.inner_html("#map") != drawn
    drawn = page.inner_html("#map")
    touch(*([(180, y)] for y in range(300, 100, -20)))
    page.wait_for_function(f"scrollY > {top} + 100")
    assert page.inner_html("#map") == drawn
