// The cost of the best plan against the seconds of search.

// About four round values between these two.
function ticks(low, high) {
  const rough = (high - low) / 4, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

function curveChart(curve, bound) {
  const width = Math.min(innerWidth, 700), height = 200, left = 72, bottom = height - 36, [lastSecond, best] = curve.at(-1), end = lastSecond || 1;
  // First plans can cost many times the last, and would flatten the rest of the curve.
  const top = Math.min(curve[0][1], Math.max(1.25 * best, curve.find(([seconds]) => seconds >= lastSecond / 4)[1]));
  const margin = 0.08 * (top - (bound ?? best)) || 0.01 * Math.abs(best) || 1, low = (bound ?? best) - margin, high = top + margin;
  const across = (seconds) => left + ((width - left - 16) * seconds) / end, down = (cost) => bottom - ((bottom - 8) * (cost - low)) / (high - low);
  const text = (x, y, anchor, content) => shape("text", { x, y, "text-anchor": anchor, "font-size": 12, fill: SOFT }, content);
  const level = (cost, style) => shape("path", { d: `M${left} ${down(cost)}H${across(end)}`, ...strokeStyle(style) });
  const steps = curve.filter(([, cost]) => cost <= high)
    .map(([seconds, cost], at) => `${at ? `H${across(seconds)}` : `M${across(seconds)} ${down(Math.min(curve[0][1], high))}`}V${down(cost)}`);
  return shape("svg", { id: "curve", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Cost during the search" },
    ticks(low, high).map((cost) => [level(cost, { color: "#e2e7ec", width: 1 }), text(left - 6, down(cost) + 4, "end", money(cost))]),
    ticks(0, end).map((seconds) => text(across(seconds), bottom + 15, "middle", number(seconds, 3))),
    text(across(end / 2), height - 4, "middle", "seconds"),
    bound !== null && [level(bound, { color: SOFT, width: 1.5, isDashed: true }), text(across(end), down(bound) - 5, "end", "lower bound")],
    shape("path", { d: steps.join(""), ...strokeStyle({ color: BLUE, width: 2 }) }));
}
