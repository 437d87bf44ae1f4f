// The plan as a whole: its figures, what it costs, what is full, and the lists of all yards, trains and commodities.
//
// A view gives its `lead`, which a phone shows above the map, its `content`, and its `drawing` on the map.

const heading = (title, ...notes) => element("div", "title", element("h2", "", title), notes.filter(Boolean).map((note) => element("p", "", note)));
const tile = (value, label, note) => element("div", "card", element("b", "", value), element("span", "", label), note && element("small", "", note));
const tiles = (...content) => withId("figures", element("div", "", content));
const figureText = ({ value, digits, unit, of }) => [number(value, digits), unit, of !== null && element("span", "whole", ` of ${number(of)}`)];
const brokenRules = (title, { broken }) => table(title, broken, [textColumn("Fault", String)], { scroll: true });

const byTraffic = (yards) => descending(yards, (yard) => traffic(yard.name));

function overview() {
  const resources = descending(plan.resources, COLUMNS.use.value), ofLines = resources.filter((limit) => limit.line);
  const fullMeans = "Full means that no further train or track fits, or that 95% of another amount is used.";
  return {
    lead: [
      withId("broken", brokenRules("This plan is not valid", plan)),
      tiles(tile(money(plan.objective), "total cost", data.gap !== null && `${percent(data.gap, 1)} gap to the lower bound, ${money(data.bound)}`),
        plan.figures.map((figure) => tile(figureText(figure), figure.name, figure.note))),
    ],
    content: [
      costTable(),
      withId("unrouted", table("Unrouted commodities", plan.unrouted, [
        COLUMNS.commodity, textColumn("Way", (each) => arrowed(endsOf(each))), COLUMNS.cars, textColumn("Reason", (each) => each.reason),
      ], { scroll: true })),
      withId("yards", table("Yards at their limits", byTraffic(plan.yards.filter(isFull)), [COLUMNS.yard, fullColumn], {
        note: fullMeans, empty: plan.yards.some((yard) => yard.limits.length) && "No yard is at a limit.", scroll: true,
      })),
      limitTable("Full lines", "Line", ofLines.filter((limit) => limit.isFull), { empty: ofLines.length > 0 && "No line is full.", scroll: true }),
      relationTable("Relations at their max_trains", plan.fullRelations, { scroll: true }),
      limitTable("Resources", "Resource", resources.filter((limit) => !limit.line), { scroll: true }),
      table("The longest detours", plan.detours, [
        COLUMNS.commodity, COLUMNS.cars, COLUMNS.distance, numberColumn("Shortest", (each) => each.shortest),
        numberColumn("Detour", (each) => each.detour, (factor) => `× ${factor.toFixed(2)}`), COLUMNS.route,
      ]),
      relationTable("The busiest relations", descending(plan.relations, (each) => each.cars).slice(0, 10)),
      withId("rules", card(`The rules of variant ${plan.variant}`, null, !plan.rules.length && "None of them restricts this network.",
        element("ul", "", plan.rules.map((rule) => element("li", "", capital(rule)))))),
      data.curve.length > 1 && withId("convergence", card("Cost during the search", null, null, curveChart(data.curve, data.bound))),
    ],
  };
}

function costTable() {
  const share = (part) => part.cost / (plan.objective || 1);
  return table("Cost", descending(plan.costs, share), [
    textColumn("Part", (part) => capital(part.name), (part) => [capital(part.name), part.paysFor && element("small", "", ` · ${part.paysFor}`)]),
    numberColumn("Cost", (part) => part.cost, money), shareColumn("Share", share),
  ], { total: { name: "total", cost: plan.objective } });
}

const fullLimits = (owner) => owner.limits.filter((limit) => limit.isFull).map((limit) => `${limit.counts} ${useText(limit)}`).join(", ");
const fullColumn = textColumn("Full", fullLimits, (owner) => separated(owner.limits.filter((limit) => limit.isFull).map((limit) =>
  [`${limit.counts} `, element("span", "full", useText(limit).replaceAll(" ", "\u00a0"))]), ", "));

// What a yard has to do.
const WORKLOAD = {
  "Cars in transit": (yard) => yard.transit,
  "Cars out": (yard) => carsOn(yard.departures),
  "Trains in": (yard) => trainsOn(yard.arrivals),
  "Trains out": (yard) => trainsOn(yard.departures),
  "Tracks out": (yard) => sum(yard.departures, (relation) => relation.tracks),
};

const yardTable = (title, yards) =>
  table(title, yards, [COLUMNS.yard, ...Object.entries(WORKLOAD).map(([name, value]) => numberColumn(name, value)), yards.some(isFull) && fullColumn]);

const yardList = () => ({
  lead: heading("Yards", "Choose a yard to see its departures, its arrivals and its sorting table."),
  content: yardTable("Workload", byTraffic(plan.yards)),
});

const trainList = () => ({
  lead: heading("Trains", "Choose a relation to see what rides it."),
  content: relationTable("Relations", descending(plan.relations, (each) => each.cars), { empty: "No train runs." }),
  drawing: { layer: "trains" },
});

const lineLink = (line) => link(arrowed(endsOf(line)), "line", ...endsOf(line));
const capacityUsed = (line) => (line.limits.length ? greatest(line.limits, COLUMNS.use.value) : null);
const lineTable = (title, lines) =>
  table(title, lines, [
    textColumn("Line", (line) => arrowed(endsOf(line)), lineLink), COLUMNS.trains, COLUMNS.cars,
    lines.some((line) => line.limits.length) && numberColumn("Capacity", capacityUsed, (_, line) =>
      line.limits.map((limit) => element("div", "", element("small", "", `${limit.counts} `), limitUse(limit)))),
  ]);

const lineList = () => ({
  lead: heading("Lines", "Each direction of a line has its own row. Choose one to see the trains that run over it."),
  content: lineTable("Load", descending(descending(plan.lines, (line) => line.cars), (line) => capacityUsed(line) ?? 0)),
  drawing: { layer: "lines" },
});

const commodityList = () => ({
  lead: heading("Commodities", "Choose a commodity to see its route."),
  content: table("Routes", plan.commodities, [COLUMNS.commodity, COLUMNS.cars, COLUMNS.hours, COLUMNS.distance, COLUMNS.route], { empty: "There is none." }),
});
