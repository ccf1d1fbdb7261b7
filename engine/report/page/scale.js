// The plots of a scalability study: two for each experiment.

function showExperiment({ title, varied, values, plots }) {
  const pair = element("div", { className: "pair" });
  byId("scale").append(element("section", {}, element("h2", {}, title), pair));
  for (const plot of plots) {
    const canvas = element("canvas");
    const key = element("p", { className: "key" });
    pair.append(element("figure", {}, key, element("div", { className: "plot" }, canvas)));
    const range = { min: values[0] / 1.1, max: values.at(-1) * 1.1 };
    const x = logarithmicAxis(varied, { ...range, ...ticksAt(values, values.map(String)) });
    const y = plot.logarithmic
      ? logarithmicAxis(plot.title)
      : axis(plot.title, { min: 0, suggestedMax: 1.1 });
    const datasets = plot.lines.flatMap(({ label, style, points }) =>
      lineWithBand(label, values, points, style),
    );
    if (plot.guide) {
      datasets.push(guide(plot.guide.label, [x.min, x.max].map((x) => ({ x, y: plot.guide.value }))));
    }
    draw(canvas, datasets, { x, y });
  }
}

function showScale() {
  byId("summary-caption").textContent =
    "Medians over the repeats. Brackets and bands run from the least to the greatest.";
  showTable(data.table.rows);
  data.experiments.forEach(showExperiment);
}
