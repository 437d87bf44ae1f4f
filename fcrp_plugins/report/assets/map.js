// The map: trains drawn by load, stations by traffic, and a highlight on top.

const WIDTHS = [0.6, 1.2, 2.2, 3.6, 5.5];
const MOST_LABELS = 18;
const LABEL = { size: 11, margin: 5, shift: 16 };

// Where each station stands. Those that only an overlay knows come last.
const places = Object.fromEntries(["name", "x", "y"].map((key) => [key, [...stations[key], ...(overlay?.other_stations[key] ?? [])]]));
const numberOf = new Map(places.name.map((name, station) => [name, station]));
const stationNamed = (name) => numberOf.get(name);
const marks = new Map((overlay?.marked ?? []).map(([name, word]) => [stationNamed(name), word]));
const labelOf = (station) => places.name[station] + (marks.has(station) ? ` (${marks.get(station)})` : "");
const CHANGES = { less: { name: "goes", color: RED, dash: "dot" }, more: { name: "comes", color: GREEN, dash: "solid" } };

const carsAt = stations.name.map(() => 0);
trains.cars.forEach((cars, train) => {
  carsAt[trains.tail[train]] += cars;
  carsAt[trains.head[train]] += cars;
});
const busiest = indices(carsAt).sort((one, other) => carsAt[other] - carsAt[one]);

function segments(pairs) {
  const along = (axis) => pairs.flatMap(([tail, head]) => [places[axis][tail], places[axis][head], null]);
  return { x: along("x"), y: along("y") };
}

const endsOf = (train) => [trains.tail[train], trains.head[train]];

// One trace for each class of load, since a trace has one line width.
function loadTraces() {
  const most = trains.cars.reduce((high, cars) => Math.max(high, cars), 1e-9);
  const edges = [0, 0.12, 0.25, 0.45, 0.7, 1].map((share) => (most > 20 ? Math.ceil(share * most) : share * most));
  const crowding = Math.min(1, Math.sqrt(300 / trains.cars.length));
  return WIDTHS.map((width, rank) => ({
    ...segments(indices(trains.cars).filter((train) => (!rank || trains.cars[train] > edges[rank]) && trains.cars[train] <= edges[rank + 1]).map(endsOf)),
    mode: "lines",
    line: { width, color: `rgba(31, 95, 158, ${(0.28 + 0.14 * rank) * crowding ** (1 - rank / 4)})` },
    name: `up to ${number(edges[rank + 1], 1)} cars`,
    hoverinfo: "skip",
  }));
}

const namedSegments = (pairs) => segments(pairs.map((pair) => pair.map(stationNamed)));

// An overlay's lines, and the rings around its stations.
function overlayTraces() {
  const lines = Object.entries(CHANGES).map(([kind, { name, color, dash }]) => ({
    ...namedSegments(overlay.lines[kind]), name, mode: "lines", line: { width: 2.2, color, dash }, hoverinfo: "skip",
  }));
  const along = (axis) => [...marks.keys()].map((station) => places[axis][station]);
  const marker = { symbol: "circle-open", size: 24, color: ORANGE, line: { width: 3 } };
  return [...lines, { x: along("x"), y: along("y"), mode: "markers", marker, hoverinfo: "skip", showlegend: false }];
}

// The stations to name, the most important first.
const usuallyNamed = [...marks.keys(), ...busiest];
let candidates = usuallyNamed;

// A label stands above its station, or else below it. One that would cover another either way is left out.
// That depends on the width of the text, the zoom and the window, so it is worked out in pixels after each drawing.
function placeLabels() {
  const map = byId("map"), [x, y] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const area = map.querySelector(".nsewdrag").getBoundingClientRect();
  const pen = document.createElement("canvas").getContext("2d");
  pen.font = `${LABEL.size}px ${map.layout.font.family}`;
  const overlap = (one, other) =>
    Math.abs(one.across - other.across) < (one.width + other.width) / 2 && Math.abs(one.up - other.up) < (one.height + other.height) / 2;
  const placed = [];
  for (const station of new Set(candidates)) {
    const across = (area.width * (places.x[station] - x[0])) / (x[1] - x[0]);
    const up = (area.height * (places.y[station] - y[0])) / (y[1] - y[0]);
    if (placed.length === MOST_LABELS) break;
    if (across < 0 || across > area.width || up < 0 || up > area.height) continue;
    const width = pen.measureText(labelOf(station)).width + 2 * LABEL.margin, height = LABEL.size + 2 * LABEL.margin;
    const inside = Math.max(width / 2, Math.min(across, area.width - width / 2));
    const box = [LABEL.shift, -LABEL.shift]
      .map((yshift) => ({ station, xshift: inside - across, yshift, across: inside, up: up + yshift, width, height }))
      .find((each) => each.up + height / 2 < area.height && !placed.some((other) => overlap(each, other)));
    if (box) placed.push(box);
  }
  const annotations = placed.map(({ station, xshift, yshift }) => ({
    x: places.x[station], y: places.y[station], text: forPlot(labelOf(station)), xshift, yshift,
    showarrow: false, bgcolor: "rgba(255, 255, 255, 0.82)", font: { color: "#1c2733", size: LABEL.size },
  }));
  return Plotly.relayout(map, { annotations });
}

async function drawMap(onStation) {
  const mostCars = carsAt[busiest[0]] || 1;
  const markers = {
    x: stations.x, y: stations.y, mode: "markers", showlegend: false,
    hovertext: stations.name.map((name, station) => `${forPlot(name)}<br>${number(carsAt[station], 1)} cars in and out`),
    hoverinfo: "text",
    marker: {
      size: carsAt.map((cars) => 5 + 12 * Math.sqrt(cars / mostCars)),
      color: indices(carsAt).map((station) => (limitsOf(station).some(isFull) ? RED : "#1c2733")),
      opacity: 1, line: { color: "white", width: 1 },
    },
  };
  const chosen = { x: [], y: [], mode: "lines", line: { width: 3, color: ORANGE }, hoverinfo: "skip", showlegend: false };
  const layout = {
    margin: { l: 0, r: 0, t: 0, b: 0 }, dragmode: "pan", hovermode: "closest",
    xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" },
    showlegend: true, legend: { orientation: "h", x: 0.5, xanchor: "center", y: 0, yanchor: "top" },
  };
  const buttons = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  const map = await plot("map", [...loadTraces(), ...(overlay ? overlayTraces() : []), chosen, markers], layout, { displaylogo: false, modeBarButtons: buttons });
  map.on("plotly_click", (event) => onStation(event.points[0].pointIndex));
  // Labels would widen an automatic range, and so move the stations for which they were placed.
  await Plotly.relayout(map, { "xaxis.range": [...map.layout.xaxis.range], "yaxis.range": [...map.layout.yaxis.range] });
  map.on("plotly_relayout", (change) => "annotations" in change || placeLabels());
  await highlight([], []);
}

// Draw these pairs of stations above the faded rest, and name these stations. With nothing to name, show all again.
function highlight(pairs, named, dashed = false, changes = named.length ? { less: [], more: [] } : overlay?.lines) {
  const { x, y } = segments(pairs), line = { width: pairs.length > 30 ? 1.5 : 3, color: ORANGE, dash: dashed ? "dot" : "solid" };
  Plotly.restyle("map", { opacity: named.length || changes?.less.length || changes?.more.length ? 0.25 : 1 }, indices(WIDTHS));
  Plotly.restyle("map", { x: [x], y: [y], line: [line] }, [byId("map").data.length - 2]);
  Object.keys(overlay ? CHANGES : {}).forEach((kind, at) => {
    const drawn = namedSegments(changes[kind]);
    Plotly.restyle("map", { x: [drawn.x], y: [drawn.y] }, [WIDTHS.length + at]);
  });
  candidates = named.length ? named : usuallyNamed;
  return placeLabels();
}
