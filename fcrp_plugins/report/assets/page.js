// The figures, tables and charts around the map, and choosing a station or a commodity.

const PARTS = { trains: "Trains", tracks: "Tracks", switching: "Switching", car_hours: "Car hours", penalties: "Penalties" };
const LIMITS = { max_tracks_in: "Tracks in", max_tracks_out: "Tracks out", max_trains_in: "Trains in", max_trains_out: "Trains out", max_cars: "Cars in transit" };
const reasons = new Map(data.unrouted);
const reasonFor = (commodity) => reasons.get(commodity) ?? "Run fcrp explain for the reason.";

function link(text, action) {
  const button = element("button", "link", text);
  button.addEventListener("click", () => {
    action();
    byId("map").scrollIntoView({ block: "nearest" });
  });
  return button;
}
const stationLink = (station) => link(stations.name[station], () => chooseStation(station));
const commodityLink = (commodity) => link(commodities.name[commodity], () => chooseCommodity(commodity));
const endsText = (commodity) => `${stations.name[commodities.origin[commodity]]} → ${stations.name[commodities.destination[commodity]]}`;
const stopsOf = (commodity) => [commodities.origin[commodity], ...commodities.legs[commodity].map((train) => trains.head[train])];

const limitTitles = Object.keys(stations.limits).map((name) => LIMITS[name]);
const limitCells = (station) =>
  limitsOf(station).map((limit) =>
    element("span", isFull(limit) ? "full" : "", number(limit[1], 1) + (limit[2] === null ? "" : ` of ${number(limit[2], 1)}`)));
const commodityTable = (list) =>
  table(["Commodity", "Cars", "Route"], list, (commodity) => [
    commodityLink(commodity),
    number(commodities.cars[commodity], 2),
    reasons.has(commodity) ? `${endsText(commodity)}, unrouted` : stopsOf(commodity).map((stop) => stations.name[stop]).join(" → "),
  ]);
const trainTable = (list) =>
  table(["From", "To", "Trains", "Cars", "Fill", "Hours"], list, (train) => [
    ...endsOf(train).map(stationLink),
    number(trains.count[train]), number(trains.cars[train], 1), percent(trains.load[train] / trains.count[train]), number(trains.hours[train], 1),
  ]);

function showDetails(title, note, ...content) {
  byId("details").replaceChildren(element("h3", "", title), element("p", "note", note), ...content);
  byId("details").scrollTop = 0;
}

function chooseCommodity(commodity) {
  const legs = commodities.legs[commodity], ends = [commodities.origin[commodity], commodities.destination[commodity]];
  const note = `${number(commodities.cars[commodity], 2)} cars, ${endsText(commodity)}`;
  if (reasons.has(commodity)) {
    highlight([ends], ends, true);
    showDetails(commodities.name[commodity], `${note}, unrouted`, element("p", "", reasonFor(commodity)));
  } else {
    highlight(legs.map(endsOf), [...ends, ...stopsOf(commodity)]);
    showDetails(commodities.name[commodity], `${note}, ${number(sum(legs.map((train) => trains.hours[train])), 1)} hours`, trainTable(legs));
  }
}

function chooseStation(station) {
  const users = indices(commodities.name).filter((each) => commodities.destination[each] === station || stopsOf(each).includes(station));
  const pairs = [...new Set(users.flatMap((each) => commodities.legs[each]))].map(endsOf), touched = new Set(pairs.flat());
  highlight(pairs, [station, ...busiest.filter((each) => touched.has(each))]);
  const level = stations.level[station] === null ? "" : `Level ${stations.level[station]}. `;
  const note = `${level}${number(users.length)} commodities start, change trains or end here.`;
  showDetails(stations.name[station], note, table(limitTitles, [station], limitCells), commodityTable(users));
}

function showAll() {
  if (overlay) return showAnswer();
  const heaviest = indices(trains.cars).sort((one, other) => trains.cars[other] - trains.cars[one]).slice(0, 12);
  showDetails("The busiest relations", "Click a station, here or on the map, or search above to see its routes.", trainTable(heaviest));
}

function search(query) {
  const typed = query.trim().normalize("NFC"), wanted = plain(typed);
  if (!wanted) return highlight([], []), showAll();
  const matches = (names) => indices(names).filter((index) => plain(names[index]).includes(wanted));
  const yards = matches(stations.name), goods = matches(commodities.name), single = yards.length + goods.length === 1;
  // Of two names that differ only by accents or case, the one that was typed is meant.
  const asTyped = stations.name.includes(typed) || commodities.name.includes(typed);
  const exact = (list, names) => list.filter((index) => single || (asTyped ? names[index] === typed : plain(names[index]) === wanted));
  const [exactYards, exactGoods] = [exact(yards, stations.name), exact(goods, commodities.name)];
  if (exactYards.length + exactGoods.length === 1) return exactYards.length ? chooseStation(exactYards[0]) : chooseCommodity(exactGoods[0]);
  const [someYards, someGoods] = exactYards.length ? [exactYards, exactGoods] : [yards, goods];
  showDetails("Matches", `${number(someYards.length)} stations and ${number(someGoods.length)} commodities`,
    someYards.length ? table(["Station"], someYards, (station) => [stationLink(station)]) : "", someGoods.length ? commodityTable(someGoods) : "");
}

function showFigures() {
  const count = sum(trains.count), all = commodities.name.length;
  const figures = [
    [money(data.objective), "total cost"],
    ...(data.gap === null ? [] : [[percent(data.gap, 1), `gap to the lower bound, ${money(data.bound)}`]]),
    [number(count), `trains on ${number(trains.count.length)} relations`],
    [percent(sum(trains.load) / (count || 1)), "mean fill of a train"],
    [`${number(all - reasons.size)} of ${number(all)}`, "commodities routed"],
  ];
  byId("title").textContent = document.title = `Freight plan for ${data.name}`;
  byId("subtitle").textContent = `Variant ${data.variant} · ${number(stations.name.length)} stations · ${data.broken.length ? "not valid" : "checked against every rule"}`;
  byId("figures").append(...figures.map(([value, label]) => element("div", "card", element("b", "", value), element("span", "", label))));
  byId("broken").hidden = !data.broken.length;
  byId("broken").lastChild.append(...data.broken.slice(0, MOST_ROWS).map((text) => element("li", "", text)));
  byId("map-note").textContent = "Wider lines carry more cars. Red stations are at a limit." + (data.isMap ? "" : " Not every station has coordinates, so this is no map.");
}

function showTables() {
  const full = busiest.filter((station) => limitsOf(station).some(isFull)), unrouted = [...reasons.keys()];
  byId("yards").append(full.length
    ? table(["Yard", ...limitTitles], full, (station) => [stationLink(station), ...limitCells(station)])
    : element("p", "note", "No yard is at a limit."));
  byId("unrouted").append(unrouted.length
    ? table(["Commodity", "Cars", "Reason"], unrouted, (each) => [commodityLink(each), number(commodities.cars[each], 2), reasonFor(each)])
    : element("p", "note", "None: every commodity has a route."));
}

function drawCharts() {
  const costs = Object.keys(PARTS).map((part) => data.costs[part]);
  plot("costs", [{
    type: "bar", orientation: "h", x: costs, y: Object.values(PARTS), marker: { color: [BLUE, BLUE, BLUE, BLUE, RED] },
    text: costs.map((cost) => `${money(cost)} (${percent(cost / (data.objective || 1))})`), textposition: "outside", hoverinfo: "skip",
  }], {
    margin: { l: 75, r: 0, t: 0, b: 0 }, xaxis: { visible: false, range: [0, 1.5 * (Math.max(...costs) || 1)], fixedrange: true },
    yaxis: { autorange: "reversed", fixedrange: true, ticksuffix: " " },
  });
  byId("convergence").hidden = data.curve.length < 2;
  if (data.curve.length < 2) return;
  const seconds = data.curve.map((point) => point[0]);
  const curve = { x: seconds, y: data.curve.map((point) => point[1]), mode: "lines", line: { shape: "hv", color: BLUE }, name: "best plan" };
  const bound = { x: [0, seconds.at(-1)], y: [data.bound, data.bound], mode: "lines", line: { dash: "dot", color: SOFT }, name: "lower bound" };
  // First plans can cost many times the last, and would flatten the rest of the curve.
  const clipmax = Math.max(1.25 * curve.y.at(-1), curve.y[seconds.findIndex((time) => time >= seconds.at(-1) / 4)]);
  const clipmin = 0.97 * (data.bound ?? curve.y.at(-1));
  plot("curve", data.bound === null ? [curve] : [curve, bound], {
    margin: { l: 50, r: 10, t: 5, b: 40 }, xaxis: { title: { text: "seconds" }, zeroline: false, hoverformat: ".2f" },
    yaxis: { hoverformat: ",.6~r", autorangeoptions: { clipmin, clipmax } }, showlegend: data.bound !== null, legend: { x: 1, xanchor: "right" },
  });
}

showFigures();
if (overlay) showConclusion();
showTables();
showAll();
drawCharts();
drawMap(chooseStation).then(() => { document.body.dataset.ready = "yes"; });
byId("search").addEventListener("input", (event) => search(event.target.value));
byId("clear").addEventListener("click", () => search((byId("search").value = "")));
