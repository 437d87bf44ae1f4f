// Moving the map, and choosing on it.

const REACH = { mouse: 6, touch: 14 }; // pixels

function pointOf({ clientX, clientY }) {
  const frame = byId("map").getBoundingClientRect();
  return [clientX - frame.left, clientY - frame.top];
}

function distanceFrom([x, y], [[x1, y1], [x2, y2]]) {
  const along = Math.max(0, Math.min(1, ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2 || 1)));
  return Math.hypot(x - x1 - along * (x2 - x1), y - y1 - along * (y2 - y1));
}

// The station under the pointer, or else the relation or the line.
function choiceAt(event) {
  const point = pointOf(event);
  let choice = null, nearest = REACH[event.pointerType] ?? REACH.mouse;
  for (const { name, cars, at, radius } of map.choices.dots) {
    const distance = distanceFrom(point, [at, at]) - radius / 2;
    if (distance < nearest) [nearest, choice] = [distance, { words: ["yard", name], tip: `${name}\n${counted(cars, "car")} in and out` }];
  }
  if (choice) return choice;
  for (const { pairs, segments, layer } of map.choices.strokes) {
    const kind = layer === "lines" ? "line" : "relation";
    segments.forEach((segment, at) => {
      const distance = distanceFrom(point, segment);
      if (distance >= nearest) return;
      const found = plan[kind].get(pairKey(...pairs[at])), load = found ? `${counted(found.trains, "train")}, ${counted(found.cars, "car")}` : "no train";
      [nearest, choice] = [distance, { words: [kind, ...pairs[at]], tip: `${arrowed(pairs[at])}\n${load}` }];
    });
  }
  return choice;
}

function showTip(event) {
  const choice = choiceAt(event), [x, y] = pointOf(event), isLeft = x < map.width / 2;
  byId("map").style.cursor = choice ? "pointer" : "";
  Object.assign(byId("tip"), { hidden: !choice, textContent: choice?.tip });
  Object.assign(byId("tip").style, { top: `${Math.max(0, y - 46)}px`, left: isLeft ? `${x + 10}px` : "", right: isLeft ? "" : `${map.width - x + 10}px` });
}

async function saveMap() {
  const [width, height] = [2 * map.width, 2 * map.height].map(Math.round), copy = byId("map").cloneNode(true);
  Object.entries({ width, height }).forEach(([name, value]) => copy.setAttribute(name, value));
  const image = Object.assign(new Image(), { src: URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" })) });
  await image.decode();
  const canvas = Object.assign(element("canvas"), { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0);
  Object.assign(element("a"), { href: canvas.toDataURL(), download: "map.png" }).click();
}

function listenToMap(choose) {
  const on = (type, action) => byId("map").addEventListener(type, action, { passive: false });
  let last = null, dragged = 0, fingers = null;
  on("pointerdown", (event) => {
    [last, dragged] = [pointOf(event), 0];
    if (event.pointerType === "mouse") byId("map").setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (event.pointerType !== "mouse") return;
    if (!event.buttons || !last) return showTip(event);
    const point = pointOf(event), shift = [point[0] - last[0], point[1] - last[1]];
    [last, dragged] = [point, dragged + Math.hypot(...shift)];
    moveBy(1, point, shift);
  });
  on("pointerleave", () => (byId("tip").hidden = true));
  on("click", (event) => {
    const choice = dragged < REACH.mouse && choiceAt(event);
    byId("tip").hidden = true;
    if (choice) choose(address(...choice.words));
  });
  on("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    moveBy(Math.exp(-Math.max(-30, Math.min(event.deltaY, 30)) / 100), pointOf(event));
  });
  for (const type of ["touchstart", "touchmove", "touchend"]) on(type, (event) => {
    if (event.touches.length !== 2) return void (fingers = null);
    if (event.cancelable) event.preventDefault();
    const [[x1, y1], [x2, y2]] = [...event.touches].map(pointOf), now = { x: (x1 + x2) / 2, y: (y1 + y2) / 2, span: Math.hypot(x2 - x1, y2 - y1) || 1 };
    if (fingers) moveBy(now.span / fingers.span, [now.x, now.y], [now.x - fingers.x, now.y - fingers.y]);
    fingers = now;
  });
  byId("zoom-in").onclick = () => moveBy(1.6);
  byId("zoom-out").onclick = () => moveBy(1 / 1.6);
  byId("zoom-all").onclick = () => (moveTo([]), drawMap());
  byId("save-map").onclick = saveMap;
  byId("layers").hidden = !plan.lines.length;
  for (const button of byId("layers").children) button.onclick = () => {
    map.layer = button.dataset.layer;
    showOnMap({ ...map.drawing, layer: undefined });
  };
}
