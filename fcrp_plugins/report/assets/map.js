// The map: trains or lines drawn by load, stations by traffic, and on top what the view highlights.
//
// A view's drawing has `strokes`, each some pairs of stations in one style; `named`, the stations that must have a
// label; and perhaps a `layer`. With named stations, the map moves to them.

const WIDTHS = { trains: [0.7, 1.3, 2.2, 3.4, 5], lines: [1.2, 2.4, 4, 6, 8] };
const LOAD_CLASSES = [0.12, 0.25, 0.45, 0.7, 1]; // as shares of the greatest load
const PRINTED_SIZE = { width: 700, height: 540 };
const MOST_ARROWS = 120, MOST_AVOIDED = 200, MOST_ZOOM = 400;
const MOST_NEEDED_LABELS = 40, MOST_TRIED_LABELS = 150, PIXELS_PER_LABEL = 12000;

const places = keyed(rowsOf(data.places));
const marks = new Map((overlay?.marked ?? []).filter(([name]) => places.has(name)));
const traffic = (name) => (plan.yard.has(name) ? carsOn(plan.yard.get(name).departures) + carsOn(plan.yard.get(name).arrivals) : 0);
const dots = descending(unique([...plan.yard.keys(), ...(before?.yard.keys() ?? [])]).map((name) => ({ name, cars: traffic(name) })), (dot) => dot.cars);
for (const dot of dots) dot.radius = 2.5 + (dots.length > 100 ? 4 : 5.5) * Math.sqrt(dot.cars / (dots[0].cars || 1));
const junctions = unique(plan.lines.flatMap(endsOf)).filter((name) => !plan.yard.has(name) && !before?.yard.has(name))
  .map((name) => ({ name, radius: 2, isJunction: true }));

const map = { drawing: { strokes: [], named: [] }, layer: plan.lines.length ? "lines" : "trains", width: 1, height: 1, x: 0, y: 0, scale: 1 };
const shownLayer = () => map.drawing.layer ?? map.layer;
const pixel = (name) => [map.width / 2 + (places.get(name).x - map.x) * map.scale, map.height / 2 - (places.get(name).y - map.y) * map.scale];
const isInSight = ([x, y]) => x >= 0 && x <= map.width && y >= 0 && y <= map.height;

function extent(names) {
  const [[left, right], [bottom, top]] = ["x", "y"].map((axis) => [-1, 1].map((sign) => sign * greatest(names, (name) => sign * places.get(name)[axis])));
  return { left, right, bottom, top };
}
const whole = extent([...places.keys()]);
const scaleFor = ({ left, right, bottom, top }, margin) =>
  Math.min(Math.max(map.width - 2 * margin, 40) / (right - left || 1e-9), Math.max(map.height - 100, 40) / (top - bottom || 1e-9));

// Show these stations with room for their names, or else the whole network.
function moveTo(names) {
  const box = names.length ? extent(names) : whole, least = scaleFor(whole, 36);
  const scale = names.length > 1 ? Math.min(scaleFor(box, Math.min(90, map.width / 6)), 30 * least) : names.length ? 2 * least : least;
  Object.assign(map, { x: (box.left + box.right) / 2, y: (box.bottom + box.top) / 2, scale });
}

// Zoom by a factor around a point, and shift by some pixels. The network never leaves the frame.
function moveBy(factor, [x, y] = [map.width / 2, map.height / 2], [right, down] = [0, 0]) {
  const least = scaleFor(whole, 36), scale = Math.max(least / 2, Math.min(map.scale * factor, MOST_ZOOM * least)), shrink = 1 / map.scale - 1 / scale;
  map.x = Math.max(whole.left, Math.min(map.x + (x - map.width / 2) * shrink - right / scale, whole.right));
  map.y = Math.max(whole.bottom, Math.min(map.y - (y - map.height / 2) * shrink + down / scale, whole.top));
  map.scale = scale;
  drawMap();
}

// Each direction runs on the right of the straight line, so that both can be seen and chosen.
function segmentOf([from, to], width) {
  const [[x1, y1], [x2, y2]] = [pixel(from), pixel(to)], aside = (width / 2 + 0.4) / (Math.hypot(x2 - x1, y2 - y1) || 1);
  const [right, down] = [(y1 - y2) * aside, (x2 - x1) * aside];
  return [[x1 + right, y1 + down], [x2 + right, y2 + down]];
}

const pathThrough = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

function arrowOn([[x1, y1], [x2, y2]], size) {
  const length = Math.hypot(x2 - x1, y2 - y1), [right, down] = [((x2 - x1) * size) / length, ((y2 - y1) * size) / length];
  const [x, y] = [x1 + 0.6 * (x2 - x1), y1 + 0.6 * (y2 - y1)];
  return length < 7 * size ? "" : `${pathThrough([[x + right, y + down], [x - right - 0.8 * down, y - down + 0.8 * right], [x - right + 0.8 * down, y - down - 0.8 * right]])}Z`;
}

const strokeStyle = ({ color, width, opacity = 1, isDashed }) =>
  ({ fill: "none", stroke: color, "stroke-width": width, "stroke-opacity": opacity, "stroke-dasharray": isDashed ? "6 4" : "none" });

function loadStrokes(layer) {
  const loaded = layer === "lines" ? plan.lines : plan.relations, most = Math.max(greatest(loaded, (each) => each.cars), 1e-9);
  const edges = LOAD_CLASSES.map((share) => (most > 20 ? Math.ceil(share * most) : share * most));
  const crowding = Math.min(1, Math.sqrt(300 / loaded.length));
  const classes = edges.map((edge, rank) => ({
    items: loaded.filter((each) => each.cars <= edge && (!rank || each.cars > edges[rank - 1])), width: WIDTHS[layer][rank], color: BLUE,
    opacity: layer === "lines" ? 0.45 + 0.12 * rank : (0.28 + 0.14 * rank) * crowding ** (1 - rank / 4), name: `up to ${counted(edge, "car")}`,
  }));
  const full = layer === "lines" ? classes.map(({ items, width }) => ({ items: items.filter(isFull), width, color: RED, name: "full line" })) : [];
  return [...classes, ...full].filter(({ items }) => items.length).map((stroke) => ({ ...stroke, layer, pairs: stroke.items.map(endsOf) }));
}
const LOADS = { trains: loadStrokes("trains"), lines: loadStrokes("lines") };

function drawMap() {
  const { strokes, named } = map.drawing, highlighted = sum(strokes, (stroke) => stroke.pairs.length), isFaded = highlighted > 0 || named.length > 0;
  const thinning = Math.min(1, Math.min(map.width, map.height) / 560);
  const inPixels = (stroke) => ({ ...stroke, segments: stroke.pairs.map((pair) => segmentOf(pair, stroke.width)) });
  const below = LOADS[shownLayer()].map((stroke) => inPixels({ ...stroke, width: stroke.width * thinning }));
  const above = strokes.map((stroke) => inPixels({ width: highlighted > 40 ? 1.5 : 2.6, ...stroke }));
  const touched = new Set([...named, ...marks.keys(), ...strokes.flatMap((stroke) => stroke.pairs.flat())]);
  const inSight = [...dots, ...junctions.filter(({ name }) => touched.has(name))].filter(({ name }) => isInSight(pixel(name))).map((dot) => ({
    ...dot, at: pixel(dot.name), radius: dot.radius * Math.sqrt(thinning), isFaded: isFaded && !touched.has(dot.name),
  }));
  const labels = labelsFor(inSight.filter((dot) => !dot.isFaded), above, isFaded ? [] : below);

  const path = (stroke) => shape("path", { d: stroke.segments.map(pathThrough).join(""), ...strokeStyle(stroke) });
  const arrows = ({ segments, width, color }) => shape("path", { d: segments.map((each) => arrowOn(each, 2.5 + width)).join(""), fill: color });
  byId("map").setAttribute("viewBox", `0 0 ${map.width} ${map.height}`);
  replaceContent("map",
    shape("rect", { width: map.width, height: map.height, fill: "white" }),
    shape("g", { class: "loads", opacity: isFaded ? 0.2 : 1 }, below.map(path)),
    shape("g", { class: "highlight" }, above.map(path)), highlighted <= MOST_ARROWS && above.map(arrows),
    labels.map(leaderShape), [...inSight].reverse().map(dotShapes), labels.map(labelShapes));
  map.choices = { dots: inSight.filter((dot) => !dot.isJunction), strokes: highlighted ? above : below };
}

const dotShapes = ({ name, at: [cx, cy], radius, isFaded }) => [
  marks.has(name) && shape("circle", { cx, cy, r: radius + 5, fill: "none", stroke: ORANGE, "stroke-width": 3 }),
  shape("circle", {
    "data-name": name, cx, cy, r: radius, stroke: "white", opacity: isFaded ? 0.25 : 1, fill: plan.yard.has(name) && isFull(plan.yard.get(name)) ? RED : INK,
  }),
];

// The named and marked stations first, then the busiest. Labels keep off the strokes, unless those are everywhere.
function labelsFor(shown, highlighted, loads) {
  const needed = new Set(unique([...map.drawing.named, ...marks.keys()]).slice(0, MOST_NEEDED_LABELS));
  const wanted = descending(shown, ({ name }) => needed.has(name)).slice(0, MOST_TRIED_LABELS);
  const segmentsOf = (strokes) => (sum(strokes, (stroke) => stroke.pairs.length) > MOST_AVOIDED ? [] : strokes.flatMap((stroke) => stroke.segments));
  const labels = wanted.map(({ name, at, radius }) => ({
    at, radius: radius + (marks.has(name) ? 6 : 0), text: marks.has(name) ? `${name} (${marks.get(name)})` : name, isNeeded: needed.has(name), isMarked: marks.has(name),
  }));
  const buttons = [boxAround([map.width, 0], 190, 42), ...(plan.lines.length ? [boxAround([0, 0], 130, 42)] : [])];
  return placeLabels(labels, {
    width: map.width, height: map.height, most: 6 + (map.width * map.height) / PIXELS_PER_LABEL, obstacles: buttons,
    segments: segmentsOf(highlighted), lesser: segmentsOf(loads), dots: wanted.slice(0, 60).map(({ at, radius }) => boxAround(at, 0.7 * radius)),
  });
}

function showLegend() {
  const { strokes } = map.drawing, shown = strokes.some((stroke) => stroke.pairs.length) ? strokes : LOADS[shownLayer()];
  const entry = (name, sample) => element("span", "", shape("svg", { width: 20, height: 10 }, sample), name);
  const named = keyed(shown.filter((stroke) => stroke.name && stroke.pairs.length));
  replaceContent("legend",
    [...named.values()].map((stroke) => entry(stroke.name, shape("path", { d: "M0 5H20", ...strokeStyle({ width: 2.6, ...stroke }) }))),
    plan.yards.some(isFull) && entry("yard at a limit", shape("circle", { cx: 14, cy: 5, r: 4.5, fill: RED })));
  for (const button of byId("layers").children) button.ariaPressed = button.dataset.layer === shownLayer();
}

function showOnMap(drawing = map.drawing, size = undefined) {
  const drawable = (stroke) => ({ ...stroke, pairs: stroke.pairs.filter((pair) => pair.every((name) => places.has(name))) });
  map.drawing = { ...drawing, strokes: (drawing.strokes ?? []).map(drawable), named: (drawing.named ?? []).filter((name) => places.has(name)) };
  showLegend();
  const { named, strokes } = map.drawing, { width, height } = size ?? byId("map-frame").getBoundingClientRect();
  Object.assign(map, { width, height });
  moveTo(named.length ? unique([...named, ...strokes.flatMap((stroke) => stroke.pairs.flat())]) : []);
  drawMap();
}
