// Draws a chart, as macromodel/reporting/figures/chart.py describes one, into a figure's SVG element.

const LEFT = 62, TOP = 10, BOTTOM = 44;
const MARKERS = {
  dots: "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
  rings: "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  diamonds: "m-3.4 0l3.4-3.4l3.4 3.4l-3.4 3.4z",
};
const PREFIXES = { 0: "", 3: "k", 6: "M", 9: "G", 12: "T" };

function unpack(text, Type) {
  return new Type(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function fittedLimits(axis, columns) {
  const warp = axis.log ? Math.log10 : (value) => value;
  let low = Infinity, high = -Infinity;
  for (const column of columns) {
    for (const value of Array.from(column, warp).filter(Number.isFinite)) {
      low = Math.min(low, value);
      high = Math.max(high, value);
    }
  }
  if (low > high) low = high = 0;
  const least = axis.log ? 1 : Math.max(Math.abs(high) * 1e-4, low === high && !high ? 1 : 0);
  const room = Math.max(0.05 * (high - low), (least - (high - low)) / 2);
  return [low - room, high + room].map((value) => (axis.log ? 10 ** value : value));
}

// The map between an axis's values and the pixels from `start` to `end`.
function ruler(axis, columns, start, end) {
  const limits = axis.limits ?? fittedLimits(axis, columns);
  const [first, last] = axis.log ? limits.map(Math.log10) : limits;
  const place = (value) => start + (((axis.log ? Math.log10(value) : value) - first) / (last - first)) * (end - start);
  const value = (pixel) => {
    const warped = first + ((pixel - start) / (end - start)) * (last - first);
    return axis.log ? 10 ** warped : warped;
  };
  return { place, value, ticks: ticks(axis, Math.min(...limits), Math.max(...limits), Math.abs(end - start) / (end > start ? 52 : 32)) };
}

// At most about `most` round values, each with its text.
function ticks(axis, low, high, most) {
  if (axis.log && high > 4 * low) {
    const decades = Math.log10(high / low), every = Math.ceil(decades / (most + 1)), found = [];
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high) + 1e-9; power++) {
      for (const digit of decades < 2 ? [1, 2, 5] : power % every ? [] : [1]) {
        const value = Number(`${digit}e${power}`), group = 3 * Math.floor(power / 3);
        const prefixed = axis.label.endsWith("(Hz)") && group in PREFIXES;
        const plain = low > 5e-4 && high < 2e4 ? String(value) : power ? `${digit}e${power}` : String(digit);
        const text = prefixed ? `${value / 10 ** group}${PREFIXES[group]}` : plain;
        if (value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9)) found.push([value, text]);
      }
    }
    return found;
  }
  const rough = (high - low) / (most + 1), power = Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((digit) => digit * 10 ** power >= rough) * 10 ** power, axis.whole ? 1 : 0);
  const decimals = -Math.floor(Math.log10(step) + 1e-9), largest = Math.max(-low, high), found = [];
  for (let index = Math.ceil(low / step - 1e-6); index <= high / step + 1e-6; index++) {
    const value = index * step, ordinary = largest >= 1e-3 && largest < 1e6;
    const text = ordinary ? value.toFixed(Math.max(decimals, 0)) : Number(value.toPrecision(9)).toExponential();
    found.push([value, value ? text.replace("e+", "e") : "0"]);
  }
  return found;
}

function outline(series, x, y) {
  const marker = MARKERS[series.style], pixel = (value) => Math.max(-1e4, Math.min(1e4, value)).toFixed(2);
  let path = "", lifted = true;
  series.x.forEach((along, index) => {
    const left = x.place(along), top = y.place(series.y[index]), gap = Number.isNaN(left + top);
    if (!gap) path += `${lifted || marker ? "M" : "L"}${pixel(left)} ${pixel(top)}${marker ?? ""}`;
    lifted = gap;
  });
  return path;
}

function drawSeries(parent, series, x, y) {
  add(parent, "path", { d: outline(series, x, y), class: series.style, color: series.colour });
}

function drawPixels(svg, picture, box) {
  const canvas = Object.assign(document.createElement("canvas"), { width: picture.width, height: picture.height });
  const image = new ImageData(unpack(picture.rgba, Uint8ClampedArray), picture.width);
  canvas.getContext("2d").putImageData(image, 0, 0);
  add(svg, "image", { ...box, href: canvas.toDataURL(), preserveAspectRatio: "none" });
}

function drawLegend(list, entries) {
  list.replaceChildren();
  for (const { label, colour, style } of entries) {
    const item = add(list, "li"), same = { place: (value) => value };
    const key = item.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
    const shape = style in MARKERS ? [[10], [5]] : style === "area" ? [[1, 19, 19, 1], [0, 0, 10, 10]] : [[1, 19], [5, 5]];
    key.setAttribute("viewBox", "0 0 20 10");
    drawSeries(key, { x: shape[0], y: shape[1], colour, style }, same, same);
    item.append(label);
  }
}

function drawChart(figure, chart) {
  const svg = figure.querySelector("svg"), { width, height } = svg.viewBox.baseVal;
  const minus = (text) => text.replaceAll("-", "−"), bottom = height - BOTTOM;
  const y = ruler(chart.y, chart.series.map((series) => series.y), bottom, TOP);
  const left = Math.max(LEFT, 30 + 7 * Math.max(...y.ticks.map(([, text]) => text.length)));
  const right = width - (chart.scale ? 84 : 18);
  const x = ruler(chart.x, chart.series.map((series) => series.x), left, right);
  const box = { x: left, y: TOP, width: right - left, height: bottom - TOP };
  const sideways = (at, text) => {
    add(svg, "text", { class: "name", transform: `translate(${at} ${(TOP + bottom) / 2}) rotate(-90)` }, text);
  };
  svg.replaceChildren();
  figure.querySelector("figcaption").textContent = chart.title;
  svg.setAttribute("aria-label", `${chart.title}: ${chart.y.label} against ${chart.x.label}`);

  if (chart.heat) drawPixels(svg, chart.heat, box);
  const plot = add(svg, "svg", { ...box, viewBox: Object.values(box).join(" ") });
  for (const series of chart.series.filter(({ style }) => style === "area")) drawSeries(plot, series, x, y);
  for (const [value, text] of x.ticks) {
    add(plot, "path", { class: "grid", d: `M${x.place(value)} ${bottom}V${chart.heat ? bottom - 4 : TOP}` });
    add(svg, "text", { x: x.place(value), y: bottom + 16, "text-anchor": "middle" }, minus(text));
  }
  for (const [value, text] of y.ticks) {
    add(plot, "path", { class: "grid", d: `M${left} ${y.place(value)}H${chart.heat ? left + 4 : right}` });
    add(svg, "text", { x: left - 6, y: y.place(value) + 4, "text-anchor": "end" }, minus(text));
  }
  for (const series of chart.series.filter(({ style }) => style !== "area")) drawSeries(plot, series, x, y);
  add(svg, "rect", { ...box, class: "frame" });
  add(svg, "text", { class: "name", x: (left + right) / 2, y: height - 8 }, chart.x.label);
  sideways(14, chart.y.label);

  if (chart.scale) {
    const bar = { ...box, x: right + 14, width: 10 }, along = ruler(chart.scale.axis, [], bottom, TOP);
    drawPixels(svg, chart.scale.bar, bar);
    add(svg, "rect", { ...bar, class: "frame" });
    for (const [value, text] of along.ticks) add(svg, "text", { x: right + 28, y: along.place(value) + 4 }, minus(text));
    sideways(width - 5, chart.scale.axis.label);
  }
  drawLegend(figure.querySelector("ul"), chart.legend);

  const readout = add(svg, "text", { class: "readout", x: right - 6, y: TOP + 15 });
  svg.onpointerleave = () => (readout.textContent = "");
  svg.onpointermove = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const inside = at.x >= left && at.x <= right && at.y >= TOP && at.y <= bottom;
    readout.textContent = inside ? minus(`${x.value(at.x).toPrecision(4)}, ${y.value(at.y).toPrecision(4)}`) : "";
  };
}

for (const figure of document.querySelectorAll("figure[data-chart]")) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  for (const series of chart.series) {
    Object.assign(series, { x: unpack(series.x, Float32Array), y: unpack(series.y, Float32Array) });
  }
  drawChart(figure, chart);
}
