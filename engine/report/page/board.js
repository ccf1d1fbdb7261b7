// A world drawn as cells under a chart. A model without a grid has its states in rows, by number.

const AXIS_ROOM = { width: 58, height: 50, margin: 10 };
const LARGEST_BOARD = 420;
const MOST_NAMED_CELLS = 60;

// Calls visit(value, begin, end) for each run that run_lengths.h wrote.
function forEachRun(text, visit) {
  let at = 0;
  const number = () => {
    for (let value = 0, weight = 1; ; weight *= 32) {
      const digit = text.charCodeAt(at++) - "?".charCodeAt(0);
      value += (digit % 32) * weight;
      if (digit < 32) return value;
    }
  };
  for (let begin = 0; at < text.length; ) {
    const value = number();
    const end = begin + number();
    visit(value, begin, end);
    begin = end;
  }
}

function expand(text, size, offset = 0) {
  const values = new Uint32Array(size);
  forEachRun(text, (value, begin, end) => {
    if (end > offset) values.fill(value, Math.max(begin - offset, 0), end - offset);
  });
  return values;
}

class Board {
  constructor(scene) {
    this.scene = scene;
    this.columns = scene.columns;
    this.rows = scene.rows;
    this.cells = new Uint32Array(scene.states);
    let next = 0;
    forEachRun(scene.open, (open, begin, end) => {
      for (let cell = begin; open && cell < end; ++cell) this.cells[next++] = cell;
    });
    // Starts, absorbing cells, one-way moves and the like, as series that a legend can show.
    this.features = [
      ...scene.marks.map(({ label, style, places }) => markers(label, places, style)),
      ...scene.strokes.map(({ label, style, head, segments }) =>
        line(label, segments, style, { head, pointRadius: 0, borderWidth: head ? 2 : 4 }),
      ),
    ];
    this.letters = expand(scene.letters, scene.states);
    this.named = this.cells.map((_, state) => state).filter((state) => this.name(state));
  }

  name(state) {
    return this.scene.letterNames[this.letters[state]];
  }

  place(state) {
    return { x: this.cells[state] % this.columns, y: Math.floor(this.cells[state] / this.columns) };
  }

  describe(state) {
    const { x, y } = this.place(state);
    const where = this.scene.grid ? `row ${y}, column ${x}` : `state ${state}`;
    return this.name(state) ? `${where} (${this.name(state)})` : where;
  }

  // An image with a pixel for each cell.
  paint(colourOf) {
    const canvas = element("canvas", { width: this.columns, height: this.rows });
    const image = new ImageData(this.columns, this.rows);
    const blank = [...channels(this.scene.background), 255];
    for (let at = 0; at < image.data.length; at += 4) image.data.set(blank, at);
    this.cells.forEach((cell, state) => image.data.set(colourOf(state), 4 * cell));
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // Outlines the cells that the task names. Where they are many, each name is written once.
  drawNames(pen, centre, side) {
    const written = new Set();
    const half = Math.max(side / 2 - 1, 2.5);
    Object.assign(pen, { font: "bold 11px system-ui, sans-serif", textBaseline: "bottom" });
    for (const state of this.named) {
      const name = clip(this.name(state), 14);
      if (this.named.length > MOST_NAMED_CELLS && side < 8 && written.has(name)) continue;
      const [x, y] = centre(state);
      Object.assign(pen, { strokeStyle: INK, fillStyle: INK, lineWidth: 1.5 });
      pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
      if (written.has(name) && (side < 30 || this.named.length > MOST_NAMED_CELLS)) continue;
      written.add(name);
      const width = pen.measureText(name).width;
      const left = Math.min(x - (side < 30 ? width / 2 : half - 2), pen.canvas.clientWidth - width);
      const bottom = Math.max(side < 30 ? y - half - 1 : y - half + 14, 13);
      Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, lineJoin: "round" });
      pen.strokeText(name, left, bottom);
      pen.fillText(name, left, bottom);
    }
  }

  drawFeatures(pen, { x, y }, side) {
    const pixel = (column, row) => [x.getPixelForValue(column), y.getPixelForValue(row)];
    for (const feature of this.features) {
      const pointRadius = Math.min(feature.pointRadius, Math.max(side / 6, 2));
      for (const [x0, y0, x1, y1] of feature.data) {
        if (feature.showLine) drawStroke(pen, feature, pixel(x0, y0), pixel(x1, y1));
        else drawMarker(pen, { ...feature, pointRadius }, ...pixel(x0, y0));
      }
    }
    pen.setLineDash([]);
  }

  // `picture` has the image, and may have decorate(pen, centre, side). It is read at each redraw.
  draw(canvas, picture, datasets) {
    const { rows, columns } = this;
    const { width, height, margin } = AXIS_ROOM;
    const room = canvas.closest("figure").clientWidth - width - margin;
    const scale = Math.min(room / columns, LARGEST_BOARD / rows, 64);
    canvas.parentNode.style.width = `${Math.max(scale * columns, 40) + width + margin}px`;
    canvas.parentNode.style.height = `${Math.max(scale * rows, 40) + height + margin}px`;
    canvas.parentNode.style.maxWidth = "100%";

    const cellAxis = (text, size, unit, options) => {
      const gap = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((step) => step * scale >= 32) ?? 1000;
      const ticks = Array.from({ length: Math.ceil(size / gap) }, (_, at) => ({ value: at * gap }));
      return axis(text, {
        min: -0.5,
        max: size - 0.5,
        grid: { drawOnChartArea: false },
        ticks: { maxRotation: 0, callback: (value) => value * unit },
        afterBuildTicks: (made) => (made.ticks = ticks),
        ...options,
      });
    };
    const { titles } = this.scene;
    const scales = {
      x: cellAxis(titles[0], columns, 1, {
        afterFit: (made) => Object.assign(made, { height, paddingLeft: 0, paddingRight: 0 }),
      }),
      y: cellAxis(titles[1], rows, this.scene.grid ? 1 : columns, {
        reverse: true,
        afterFit: (made) => Object.assign(made, { width, paddingTop: 0, paddingBottom: 0 }),
      }),
    };

    const geometry = (chart) => {
      const centre = (state) => {
        const { x, y } = this.place(state);
        return [chart.scales.x.getPixelForValue(x), chart.scales.y.getPixelForValue(y)];
      };
      return [chart.ctx, centre, chart.chartArea.width / columns];
    };
    const beforeDatasetsDraw = (chart) => {
      const [pen, centre, side] = geometry(chart);
      const area = chart.chartArea;
      pen.save();
      pen.imageSmoothingEnabled = side < 1;
      pen.drawImage(picture.image, area.left, area.top, area.width, area.height);
      Object.assign(pen, { strokeStyle: "#8a96a155", lineWidth: 1 });
      pen.strokeRect(area.left, area.top, area.width, area.height);
      for (let state = 0; side >= 10 && state < this.scene.states; ++state) {
        const [x, y] = centre(state);
        pen.strokeRect(x - side / 2, y - side / 2, side, side);
      }
      picture.decorate?.(pen, centre, side);
      pen.restore();
    };
    const afterDatasetsDraw = (chart) => {
      chart.ctx.save();
      this.drawFeatures(chart.ctx, chart.scales, chart.chartArea.width / columns);
      this.drawNames(...geometry(chart));
      chart.ctx.restore();
    };
    return draw(canvas, datasets, scales, {
      plugins: [{ id: "board", beforeDatasetsDraw, afterDatasetsDraw }],
      layout: { padding: { top: margin, right: margin } },
      tooltip: { callbacks: { label: ({ raw }) => `Step ${raw.step}: ${this.describe(raw.state)}` } },
    });
  }
}
