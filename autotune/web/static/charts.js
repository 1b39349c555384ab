// Small SVG charts, drawn at the size at which they are shown so that their text stays legible.

const LEFT = 44, RIGHT = 12, TOP = 8, BOTTOM = 20;

function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text) node.textContent = text;
  parent?.append(node);
  return node;
}

// Round ticks, and the place of a value between the pixels `from` and `to`.
function axis(values, leastSpan, from, to, pixelsPerTick, leastStep = 0) {
  let low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = Math.max(leastSpan - (high - low), 0) / 2 + 0.05 * (high - low);
  [low, high] = [low - margin, high + margin];
  const rough = Math.max((high - low) * pixelsPerTick / Math.abs(to - from), leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((each) => each * decade >= rough * 0.999);
  const places = Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) {
    ticks.push([n * step, (n * step).toFixed(places).replace("-", "−")]);
  }
  return { ticks, at: (value) => from + (to - from) * (value - low) / (high - low) };
}

// `data` are {x, y, u, title}, in order of x. `crosses` are the x of what has no y.
export function chart(parent, data, options) {
  const { label, width, height, xs = [], xSpan, xStep, ySpan, crosses = [], dots = true } = options;
  const left = options.left ?? LEFT, floor = height - BOTTOM;
  const svg = shape(null, "svg", { width, height, role: "img", "aria-label": label });
  const x = axis([...xs, ...crosses, ...data.map((d) => d.x)], xSpan, left, width - RIGHT, 40, xStep);
  for (const [value, text] of x.ticks) {
    shape(svg, "text", { x: x.at(value), y: height - 5, "text-anchor": "middle" }, text);
  }
  shape(svg, "path", { class: "grid", d: `M${left},${floor}H${width - RIGHT}` });
  if (data.length) {
    const ends = data.flatMap((d) => [d.y - (d.u ?? 0), d.y + (d.u ?? 0)]);
    const y = axis(ends, ySpan, floor - (crosses.length ? 12 : 0), TOP, 20);
    for (const [value, text] of y.ticks) {
      shape(svg, "path", { class: "grid", d: `M${left},${y.at(value)}H${width - RIGHT}` });
      shape(svg, "text", { x: left - 5, y: y.at(value) + 4, "text-anchor": "end" }, text);
    }
    const bars = data.filter((d) => d.u).map((d) => `M${x.at(d.x)},${y.at(d.y - d.u)}V${y.at(d.y + d.u)}`);
    const trace = data.map((d, n) => `${n ? "L" : "M"}${x.at(d.x)},${y.at(d.y)}`);
    shape(svg, "path", bars.length ? { class: "bars", d: bars.join("") } : { class: "trace", d: trace.join("") });
    for (const d of dots ? data : data.slice(-1)) {
      const dot = shape(svg, "circle", { class: "dot", cx: x.at(d.x), cy: y.at(d.y), r: 2.5 });
      if (d.title) shape(dot, "title", {}, d.title);
    }
  }
  for (const value of crosses) {
    shape(svg, "path", { class: "cross", d: `M${x.at(value) - 3},${floor - 9}l6,6m0,-6l-6,6` });
  }
  parent.append(svg);
}
