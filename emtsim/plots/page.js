// Draws each panel with Plotly. Only the extremes of what is in view are drawn, so zooming is quick.
"use strict";
const COLUMNS = 1500;
const panels = JSON.parse(document.getElementById("panels").textContent);

function numbers(text) {
  return new Float64Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
}

function inView(curve, range, scale) {
  const { x, y } = curve;
  if (!curve.ascending) return [x, y];
  let first = 0, end = x.length;
  while (range && first + 1 < end && x[first + 1] < range[0]) first++;
  while (range && end - 1 > first && x[end - 2] > range[1]) end--;
  if (end - first < 3 * COLUMNS) return [x.slice(first, end), y.slice(first, end)];
  const across = scale === "log" ? Math.log : Number;
  const width = (across(x[end - 1]) - across(x[first] || x[first + 1])) / COLUMNS;
  const kept = [first];
  for (let k = first; k < end; ) {
    const limit = across(x[k]) + width;
    let low = k, high = k;
    while (++k < end && across(x[k]) < limit) {
      if (y[k] < y[low]) low = k;
      if (y[k] > y[high]) high = k;
    }
    kept.push(Math.min(low, high), Math.max(low, high));
  }
  kept.push(end - 1);
  return [kept.map((k) => x[k]), kept.map((k) => y[k])];
}

function follow(source) {
  const axis = source.place.layout.xaxis, range = axis.autorange ? null : [...axis.range];
  if (JSON.stringify(range) === source.shown) return;
  for (const panel of panels.filter((other) => other.group === source.group)) {
    panel.shown = JSON.stringify(range);
    const span = range && range.map((end) => (axis.type === "log" ? 10 ** end : end));
    const parts = panel.curves.map((curve) => inView(curve, span, axis.type));
    const data = { x: parts.map((part) => part[0]), y: parts.map((part) => part[1]) };
    Plotly.update(panel.place, data, range ? { "xaxis.range": [...range] } : { "xaxis.autorange": true });
  }
}

for (const panel of panels) {
  panel.place = document.getElementById("figure").appendChild(document.createElement("div"));
  panel.shown = "null";
  for (const curve of panel.curves) [curve.x, curve.y] = [numbers(curve.x), numbers(curve.y)];
  const traces = panel.curves.map((curve) => {
    const [x, y] = inView(curve, null, panel.layout.xaxis.type);
    return { ...curve.style, x, y };
  });
  const options = { responsive: true, displaylogo: false, showSendToCloud: false, doubleClick: "autosize" };
  Plotly.newPlot(panel.place, traces, panel.layout, options);
  panel.place.on("plotly_relayout", () => follow(panel));
}
