// Plots a statistic over distance: predicted as a line, dashed where estimated, and measured as dots.

import { shape } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [44, 10, 10, 18];

export const brief = (value) => {
  if (value === null) return "none";
  const size = Math.abs(value);
  if (size < 1e-12) return "0";
  return size >= 1e5 || size < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(4)));
};

/** Each point has a `distance`, `predicted` and `measured` values, and `exact`. */
export function drawCurve(svg, points, chosen, onChoose) {
  const { width, height } = svg.getBoundingClientRect();
  const ticks = ticksFor(points.flatMap((point) => [point.predicted, point.measured]).filter(Number.isFinite));
  const pitch = (width - LEFT - RIGHT) / Math.max(1, points.length - 1);
  const x = (at) => LEFT + at * pitch;
  const y = (value) => TOP + ((ticks.at(-1) - value) / (ticks.at(-1) - ticks[0])) * (height - TOP - BOTTOM);

  const parts = ticks.flatMap((tick) => [
    shape("path", { class: "rule", d: `M${LEFT},${y(tick)} H${width - RIGHT}` }),
    shape("text", { x: LEFT - 7, y: y(tick) + 3, "text-anchor": "end" }, brief(tick)),
  ]);
  parts.push(shape("path", { class: "cursor", d: `M${x(chosen)},${TOP} V${height - BOTTOM}` }));
  for (const [at, point] of points.entries()) {
    const next = points[at + 1];
    if (Number.isFinite(point.predicted) && Number.isFinite(next?.predicted)) {
      const d = `M${x(at)},${y(point.predicted)} L${x(at + 1)},${y(next.predicted)}`;
      parts.push(shape("path", { class: point.exact && next.exact ? "predicted" : "predicted estimated", d }));
    }
    if (Number.isFinite(point.measured)) {
      parts.push(shape("circle", { class: "measured", cx: x(at), cy: y(point.measured), r: at === chosen ? 4 : 2.6 }));
    }
    if (at % 3 === 0) parts.push(shape("text", { x: x(at), y: height - 3, "text-anchor": "middle" }, String(point.distance)));
  }
  svg.replaceChildren(...parts);
  svg.onclick = (event) => onChoose(Math.round((event.clientX - svg.getBoundingClientRect().left - LEFT) / pitch));
}

/** Round values that span the data and zero, so that sampling noise is not magnified. */
function ticksFor(values) {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const rough = (high - low < 1e-12 ? 1 : high - low) / 4;
  const step = [1, 2, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(rough))).find((each) => each >= rough);
  const first = Math.floor(low / step + 0.15);
  const count = Math.max(1, Math.ceil(high / step - 0.15) - first);
  return Array.from({ length: count + 1 }, (_, at) => (first + at) * step);
}
