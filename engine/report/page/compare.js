// A result against a swept key, and over epsilon and Pr_des.

const MOST_LINES = 14;
const MOST_PANELS = 12;
const HEAT = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"].map(channels); // viridis

const resultAt = (position, result) => data.configurations[position].results[result.key];

function keyAxis({ title, scale, values }) {
  const xs = values.map(({ x }) => x);
  const [least, greatest] = [xs[0], xs.at(-1)];
  if (scale === "log") return logarithmicAxis(title, { min: least / 1.2, max: greatest * 1.2 });
  const margin = scale === "category" ? 0.5 : (greatest - least) / 25;
  const few = scale === "category" || xs.length <= 10;
  const ticks = few ? ticksAt(xs, values.map(({ text }) => text)) : { ticks: { includeBounds: false } };
  return axis(title, { min: least - margin, max: greatest + margin, ...ticks });
}

function showSweep(result) {
  const key = data.keys[byId("against").value];
  const known = key.lines.filter(({ members }) => members.some((at) => resultAt(at, result)[0] !== null));
  const datasets = known.slice(0, MOST_LINES).flatMap(({ label, style, members }) => {
    const xs = members.map((at) => key.values[key.valueAt[at]].x);
    const triples = members.map((at) => resultAt(at, result));
    return lineWithBand(label || result.title, xs, triples, style, { clip: false });
  });
  const x = keyAxis(key);
  if (result.guide) {
    datasets.push(guide(result.guide.label, [x.min, x.max].map((x) => ({ x, y: result.guide.value }))));
  }
  draw(byId("sweep"), datasets, { x, y: axis(result.title) });
  byId("sweep-caption").textContent =
    `A line for each combination of the other keys. Bands are ${data.confidence} intervals across ` +
    "seeds; exact figures have none." +
    (known.length > MOST_LINES ? ` The first ${MOST_LINES} of ${known.length} lines are drawn.` : "");
}

function heatCell(value, least, greatest) {
  if (value === null) return element("td", {}, "-");
  const share = greatest > least ? (value - least) / (greatest - least) : 0.5;
  const place = share * (HEAT.length - 1);
  const below = Math.min(Math.floor(place), HEAT.length - 2);
  const colour = HEAT[below].map((part, at) => part + (place - below) * (HEAT[below + 1][at] - part));
  const style = `background: rgb(${colour.map(Math.round)}); color: ${share < 0.6 ? "#fff" : "#000"}`;
  return element("td", { style }, short(value));
}

function showHeatMaps(result) {
  const { rowTitle, rows, columnTitle, columns, panels } = data.heatMaps;
  const valueAt = (position) => (position === null ? null : resultAt(position, result)[0]);
  const shown = panels.slice(0, MOST_PANELS);
  const values = shown.flatMap(({ cells }) => cells.flat().map(valueAt)).filter((v) => v !== null);
  const range = [Math.min(...values), Math.max(...values)];
  const head = (text, options = {}) => element("th", options, text);
  const tables = shown.map(({ label, cells }) => {
    const lines = cells.map((row, at) =>
      element("tr", {}, head(rows[at]), ...row.map((cell) => heatCell(valueAt(cell), ...range))),
    );
    return element(
      "table",
      {},
      element("caption", {}, label),
      element("tr", {}, head(""), head(columnTitle, { colSpan: columns.length })),
      element("tr", {}, head(rowTitle), ...columns.map((text) => head(text))),
      ...lines,
    );
  });
  byId("heat-maps").replaceChildren(...tables);
  byId("heat-caption").textContent =
    `${result.title}, on one colour scale.` +
    (panels.length > MOST_PANELS ? ` The first ${MOST_PANELS} of ${panels.length} panels are drawn.` : "");
}

function showComparison() {
  byId("comparison").hidden = data.keys.length === 0 || data.results.length === 0;
  if (byId("comparison").hidden) return;
  byId("heat-maps").closest("figure").hidden = !data.heatMaps;
  setOptions(byId("result"), data.results.map(({ title }, at) => [at, title]));
  setOptions(byId("against"), data.keys.map(({ title }, at) => [at, title]));
  byId("against").value = data.defaultKeys.against;
  const show = () => {
    const result = data.results[byId("result").value];
    showSweep(result);
    if (data.heatMaps) showHeatMaps(result);
  };
  byId("result").onchange = byId("against").onchange = show;
  show();
}
