// The graph, with a thumbnail at each node. The server gives each node a row and a column.

import { byId, element, sentence, shape } from "./dom.js";
import { select } from "./editor.js";

const [WIDTH, HEIGHT, ACROSS, DOWN] = [168, 66, 26, 10];

export function showGraph({ nodes = [], omitted, error }) {
  const note = omitted ? `The last ${nodes.length} of ${nodes.length + omitted} nodes` : "";
  byId("graph-note").textContent = error ? sentence(error) : note;
  const corner = ({ cell: [row, column] }) => [column * (WIDTH + ACROSS), row * (HEIGHT + DOWN)];
  const edges = nodes.flatMap((node) => node.inputs.map((at) => edge(corner(nodes[at]), corner(node))));
  const boxes = nodes.map((node) => box(node, corner(node), node === nodes.at(-1)));
  const extent = (axis) => Math.max(0, ...nodes.map((node) => corner(node)[axis]));
  byId("nodes").style.width = `${extent(0) + WIDTH}px`;
  byId("nodes").style.height = `${extent(1) + HEIGHT}px`;
  byId("nodes").replaceChildren(shape("svg", { "aria-hidden": true }, edges), ...boxes);
}

function edge([left, top], [right, bottom]) {
  const [x0, y0, x1, y1] = [left + WIDTH, top + HEIGHT / 2, right - 1, bottom + HEIGHT / 2];
  const bend = (x, from, to) => `C${x + ACROSS / 2},${from} ${x + ACROSS / 3},${to} ${x + ACROSS - 6},${to}`;
  // An edge that skips columns runs in the gap between two rows, to pass the nodes there.
  const lane = top + HEIGHT + DOWN / 2;
  const detour = x1 - x0 > ACROSS && `${bend(x0, y0, lane)} H${right - ACROSS} ${bend(right - ACROSS, lane, y1)}`;
  return shape("path", { d: `M${x0},${y0} ${detour || bend(x0, y0, y1)} H${x1} m-4,-4 l4,4 l-4,4` });
}

function box(node, [left, top], last) {
  const attributes = {
    class: last ? "node last" : "node",
    title: `${node.operator}(${node.arguments}): ${node.type}`,
    style: { left: `${left}px`, top: `${top}px`, width: `${WIDTH}px`, height: `${HEIGHT}px` },
    onclick: () => node.place && !byId("graph").matches(".stale") && select(...node.place),
  };
  const lines = [node.arguments, node.type.replace("texture of ", "")].filter(Boolean);
  return element(
    "button",
    attributes,
    element("img", { src: node.image, alt: "" }),
    element("span", {}, element("code", {}, node.operator), lines.map((line) => element("span", { class: "aside" }, line))),
  );
}
