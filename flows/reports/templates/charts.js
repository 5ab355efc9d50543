// Small SVG charts. Text only ever enters the page as text nodes.
const GREEN = "#1f5f4a", PALE = "#a9cbbb", ORANGE = "#c2571a";

function make(space, tag, attributes, children) {
  const node = document.createElementNS(space, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== ""));
  return node;
}
const html = (tag, attributes, ...children) => make("http://www.w3.org/1999/xhtml", tag, attributes, children);
const svg = (tag, attributes, ...children) => make("http://www.w3.org/2000/svg", tag, attributes, children);
const fixed = (value, digits) =>
  value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const plain = (value) => (value + 0).toLocaleString("en", { maximumFractionDigits: 3 });

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((size) => size * power >= rough) * power, found = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) found.push(index * step);
  return found;
}

// `draw` gets the two scales and returns the marks.
function chart({ caption, xs, ys, width = 520, height = 190, left = 52, xTicks, xLabel = plain, yLabels }, draw) {
  const extent = (values) => {
    const low = Math.min(...values), high = Math.max(...values);
    return low < high ? [low, high] : [low - 1, high + 1];
  };
  const [x0, x1] = extent(xs), [y0, y1] = extent(ys), bottom = height - 22;
  const x = (value) => left + 6 + ((value - x0) / (x1 - x0)) * (width - left - 28);
  const y = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - 12);
  const rows = yLabels ?? ticks(y0, y1, 4).map((value) => [value, plain(value)]);
  return html("figure", {}, svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": caption },
    rows.map(([value, label]) => [
      svg("line", { x1: left, x2: width - 14, y1: y(value), y2: y(value), stroke: "#e4e9e6" }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label)]),
    (xTicks ?? ticks(x0, x1, 7)).map((value) => svg("text", { x: x(value), y: height - 6, "text-anchor": "middle" }, xLabel(value))),
    draw(x, y)), html("figcaption", {}, caption));
}

const path = (points, stroke) => svg("polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": 2 });
const dot = (cx, cy, r, fill) => svg("circle", { cx, cy, r, fill });
const box = (x0, y0, x1, y1, fill) =>
  svg("rect", { x: x0, y: Math.min(y0, y1), width: Math.max(x1 - x0, 1), height: Math.abs(y1 - y0), fill });

function table(head, rows, textColumns = 1) {
  const cells = (tag, row) => row.map((value, index) => html(tag, index < textColumns ? { class: "text" } : {}, String(value)));
  return html("div", { class: "scroll" }, html("table", { class: "small" },
    html("thead", {}, html("tr", {}, cells("th", head))),
    html("tbody", {}, rows.map(([style, ...row]) => html("tr", { class: style }, cells("td", row))))));
}
