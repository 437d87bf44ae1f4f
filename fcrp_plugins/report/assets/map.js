// The map: trains drawn by load, stations by traffic, and a highlight on top.

const WIDTHS = [0.6, 1.2, 2.2, 3.6, 5.5];
const MOST_LABELS = 14;

const carsAt = stations.name.map(() => 0);
trains.cars.forEach((cars, train) => {
  carsAt[trains.tail[train]] += cars;
  carsAt[trains.head[train]] += cars;
});
const busiest = indices(carsAt).sort((one, other) => carsAt[other] - carsAt[one]);

function segments(pairs) {
  const along = (axis) => pairs.flatMap(([tail, head]) => [stations[axis][tail], stations[axis][head], null]);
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

// The busiest first, leaving out those whose label would cover another.
function labels(candidates) {
  const span = (axis) => Math.max(...stations[axis]) - Math.min(...stations[axis]);
  const unit = Math.max(span("x"), span("y")), shown = [];
  const apart = (one, other) =>
    Math.abs(stations.x[one] - stations.x[other]) > 0.14 * unit || Math.abs(stations.y[one] - stations.y[other]) > 0.035 * unit;
  for (const station of candidates) {
    if (shown.length < MOST_LABELS && shown.every((other) => apart(station, other))) shown.push(station);
  }
  return shown.map((station) => ({
    x: stations.x[station], y: stations.y[station], text: forPlot(stations.name[station]),
    showarrow: false, yshift: 16, bgcolor: "rgba(255, 255, 255, 0.82)", font: { color: "#1c2733", size: 11 },
  }));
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
    margin: { l: 0, r: 0, t: 0, b: 0 }, dragmode: "pan", hovermode: "closest", annotations: labels(busiest),
    xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" },
    showlegend: true, legend: { orientation: "h", x: 0.5, xanchor: "center", y: 0, yanchor: "top" },
  };
  const buttons = [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]];
  const map = await plot("map", [...loadTraces(), chosen, markers], layout, { displaylogo: false, modeBarButtons: buttons });
  map.on("plotly_click", (event) => onStation(event.points[0].pointIndex));
}

// Draw these pairs of stations above the faded rest, and name these stations. With nothing to name, show all again.
function highlight(pairs, named, dashed = false) {
  const { x, y } = segments(pairs), line = { width: pairs.length > 30 ? 1.5 : 3, color: ORANGE, dash: dashed ? "dot" : "solid" };
  Plotly.restyle("map", { opacity: named.length ? 0.25 : 1 }, indices(WIDTHS));
  Plotly.update("map", { x: [x], y: [y], line: [line] }, { annotations: labels(named.length ? named : busiest) }, [WIDTHS.length]);
}
