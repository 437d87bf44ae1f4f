from pathlib import Path

import pytest
from support import build, search, triangle

from fcrp_plugins import Fcrp, Greedy, Plan, load, solve
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.report.files import write_report

LABELS_APART = """() => {
  const map = document.getElementById("map"), drawn = map.querySelector(".main-svg").getBoundingClientRect();
  const boxes = [...map.querySelectorAll(".annotation .bg")].map((label) => label.getBoundingClientRect());
  const apart = (a, b) => a === b || a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top;
  return Math.abs(drawn.width - map.clientWidth) < 2 && boxes.length > 2
    && boxes.every((a) => boxes.every((b) => apart(a, b)));
}"""
HIGHLIGHTED = "document.getElementById('map').data.at(-2).x.filter((x) => x === null).length"


@pytest.fixture
def show(browser_page):
    requests = []
    browser_page.on("request", lambda request: requests.append(request.url))

    def open_report():
        browser_page.goto(Path("report.html").resolve().as_uri())
        browser_page.wait_for_selector("body[data-ready]")
        assert all(url.startswith(("file:", "data:", "blob:")) for url in requests)
        return browser_page

    return open_report


@pytest.mark.slow
def test_the_page_shows_the_plan_and_highlights_routes(show):
    result = solve(load("de-60"), "rr", iterations=5, bound=0.1, out=".", track=False)
    page = show()
    assert f"{result.objective:,.0f}" in page.inner_text("#figures")
    assert "gap to the lower bound" in page.inner_text("#figures")
    assert page.locator("#curve .scatterlayer .trace").count() == 2

    name, route = max(result.solution.routes.items(), key=lambda item: len(item[1]))
    page.fill("#search", name)
    assert page.evaluate(HIGHLIGHTED) == len(route) - 1
    page.click("#clear")
    assert page.evaluate(HIGHLIGHTED) == 0

    box = page.locator("#map .point").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#map .hovertext")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector(f"#details h3:has-text('{load('de-60').instance.stations.name[0]}')")
    assert page.evaluate(HIGHLIGHTED) > 0


def test_limits_reasons_and_a_layout_without_coordinates(show):
    write_report(
        triangle({"H": {"max_cars": 4}}, {("A", "B"): {"train_cost": 1}}),
        Plan({"k": ["A", "H", "B"]}),
        Variant.C,
        Path(),
    )
    page = show()
    assert page.inner_text("#yards .full") == "4 of 4"
    assert "it must follow k" in page.inner_text("#unrouted")
    assert "no map" in page.inner_text("#map-note")


def test_names_stay_text(show):
    names = [
        "</script><script>document.title='hacked'</script>",
        "<b>bold</b> &amp; {{data}} %{x}",
        "<img src=x onerror=alert(1)>",
    ]
    goods = {name: {"origin": names[0], "destination": name, "cars": 1, "penalty": 9} for name in names[1:]}
    instance = build({name: {} for name in names}, {(names[0], names[1]): {}}, goods)
    write_report(instance, search(Fcrp(instance), Greedy()).solution, Variant.C, Path())
    page = show()
    assert page.title() == "Freight plan for test"
    assert names[0] in page.inner_text("#details") and names[2] in page.inner_text("#unrouted")
    assert set(page.locator("#map .annotation-text").all_text_contents()) >= set(names[:2])
    assert page.locator("main img, main script").count() == 0


def test_an_invalid_plan_is_drawn_but_not_written_as_tables(show):
    files = write_report(triangle(), Plan({"k": ["A", "H", "B"], "m": ["A", "B"]}), Variant.C, Path())
    assert [file.name for file in files] == ["report.html"]
    assert "uniqueness" in show().inner_text("#broken")


def test_the_search_ignores_accents_and_case(show):
    names = ["Köln", "Łódź", "Gießen"]
    instance = build({name: {} for name in names}, {}, {})
    write_report(instance, Plan({}))
    page = show()
    for typed, name in zip(["KOLN", "lodz", "giess"], names, strict=True):
        page.fill("#search", typed)
        assert page.inner_text("#details h3") == name


@pytest.mark.slow
def test_labels_do_not_overlap_at_any_zoom_or_width(show):
    stations = {
        f"Rangierbahnhof Nummer {n} Nord": {"lat": 50 + n % 5 / 9, "lon": 8 + n // 5 / 4 + n / 99} for n in range(40)
    }
    write_report(build(stations, {}, {}), Plan({}))
    page = show()
    zoom_out = page.locator('#map [data-title="Zoom out"]')
    for step in (lambda: None, lambda: page.set_viewport_size({"width": 600, "height": 900}), zoom_out.click):
        step()
        page.wait_for_function(LABELS_APART)
