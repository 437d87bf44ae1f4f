// Where the names of stations stand on the map. All of this is in pixels.

const LABEL = { size: 12, height: 15, font: getComputedStyle(document.body).fontFamily, mostLetters: 36 };
const DIRECTIONS = [[0, -1], [1, 0], [-1, 0], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];
const GAPS = [2, 16, 40, 80]; // from the station; at any but the first, a thin line leads to the label
const pen = document.createElement("canvas").getContext("2d");

const overlaps = (one, other) => one.left < other.right && other.left < one.right && one.top < other.bottom && other.top < one.bottom;
const boxAround = ([x, y], across, down = across) => ({ left: x - across, right: x + across, top: y - down, bottom: y + down });

// A segment crosses a box if their extents overlap, and the box has corners on both of its sides.
function crosses([[x1, y1], [x2, y2]], box) {
  if (!overlaps({ left: Math.min(x1, x2), right: Math.max(x1, x2), top: Math.min(y1, y2), bottom: Math.max(y1, y2) }, box)) return false;
  const sides = [box.left, box.right].flatMap((x) => [box.top, box.bottom].map((y) => (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1)));
  return sides.includes(true) && sides.includes(false);
}

// Each label takes the spot around its station that hides the least. None covers another label or an obstacle,
// and only one that is needed may cover a highlighted segment or a station, if it has no other spot.
// Of equal spots, it takes the one that crosses the fewest `lesser` segments.
function placeLabels(labels, { width, height, segments, lesser, dots, obstacles, most }) {
  const placed = [];
  for (const label of labels) {
    if (placed.length >= most && !label.isNeeded) break;
    const text = label.text.length > LABEL.mostLetters && !label.isNeeded ? `${label.text.slice(0, LABEL.mostLetters - 1)}…` : label.text;
    pen.font = `${label.isNeeded ? "bold " : ""}${LABEL.size}px ${LABEL.font}`;
    const across = pen.measureText(text).width / 2 + 3, down = LABEL.height / 2 + 1;
    const spots = (label.isNeeded ? GAPS : GAPS.slice(0, 1)).flatMap((gap) => DIRECTIONS.map(([right, below]) => {
      const reach = (label.radius + gap) * (right && below ? 0.7 : 1), x = label.at[0] + right * (reach + across);
      const centre = [right ? x : Math.max(across, Math.min(x, width - across)), label.at[1] + below * (reach + down)];
      return { centre, gap, ...boxAround(centre, across, down) };
    })).filter((box) => box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height
      && !placed.some((other) => overlaps(box, other)) && !obstacles.some((other) => overlaps(box, other)));
    for (const box of spots) box.hides = 3 * sum(segments, (segment) => crosses(segment, box)) + sum(dots, (dot) => overlaps(dot, box));
    const [best] = descending(spots, (box) => -box.hides - box.gap / 45 - sum(lesser, (segment) => crosses(segment, box)) / 1000);
    if (best && (label.isNeeded || !best.hides)) placed.push({ ...label, ...best, text });
  }
  return placed;
}

function leaderShape({ at: [x1, y1], gap, left, right, top, bottom }) {
  const [x2, y2] = [Math.max(left, Math.min(x1, right)), Math.max(top, Math.min(y1, bottom))];
  return gap > GAPS[0] && shape("line", { x1, y1, x2, y2, stroke: INK });
}

const labelShapes = ({ centre: [x, y], left, right, top, bottom, text, isNeeded, isMarked }) => [
  isMarked && shape("rect", { x: left, y: top, width: right - left, height: bottom - top, rx: 3, fill: "white", stroke: ORANGE }),
  shape("text", {
    class: "label", x, y: y + 4, "text-anchor": "middle", "font-family": LABEL.font, "font-size": LABEL.size, "font-weight": isNeeded ? "bold" : "normal",
    fill: INK, stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke",
  }, text),
];
