// A line chart. It is drawn once for a window size; only its cursor moves with the player.

const MARGIN = { left: 56, right: 12, top: 8, bottom: 38 };
const CHART_HEIGHT = 260;
const FADED = 0.2; // the opacity of the other vehicles' curves, while one is chosen
let shownLevel = null; // on a road with several lanes: the one that the charts over time show, or null for all

class Chart {
  // lines: [{x, y, colour, vehicle, dashes, width}].
  // Options: log (y), timed (x is the run's time), dots, bands, columns (bands in x), from (lowest y), parent,
  // byLane (it shows only the chosen lane), wide, names ([y, text] in place of numbers), keys ([text, colour, shape]),
  // and left, right and fullHeight in px.
  constructor(title, xLabel, yLabel, lines, options) {
    Object.assign(this, { xLabel, yLabel, lines, dots: [], bands: [], columns: [], left: MARGIN.left, right: MARGIN.right, fullHeight: CHART_HEIGHT }, options);
    const section = (this.section = element(this.parent ?? byId("charts"), "section", { className: this.wide ? "wide" : "" }));
    element(section, "h2", { textContent: title });
    const plot = element(section, "div", { className: "plot" });
    this.canvas = element(plot, "canvas", { role: "img", ariaLabel: title });
    if (this.keys) {
      const keys = element(section, "p", { className: "note" });
      for (const [text, colour, shape = ""] of this.keys) {
        element(keys, "span", { className: `key ${shape}` }).style.color = colour;
        keys.append(text);
      }
    }
    if (this.note) element(section, "p", { className: "note", textContent: this.note });
    this.xRange = this.timed ? timeRange : rangeOf(lines.map((line) => line.x));
    this.xRange[1] = Math.max(this.xRange[1], this.xRange[0] + 0.1);
    const [low, high] = rangeOf(lines.map((line) => line.y));
    const pad = 0.04 * (high - low) || 0.5;
    this.yRange = [this.from ?? low - pad, high + pad];
    if (this.timed) {
      this.cursor = element(plot, "div", { className: "cursor" });
      this.canvas.onclick = (event) => seek(this.timeAt(event));
      this.canvas.onwheel = (event) => event.ctrlKey && this.zoom(event);
    }
  }

  timeAt(event) {
    return timeRange[0] + ((event.offsetX - this.left) / this.width) * (timeRange[1] - timeRange[0]);
  }

  zoom(event) {
    event.preventDefault();
    const pivot = this.timeAt(event), factor = 1.5 ** Math.sign(event.deltaY);
    const [from, until] = timeRange.map((time) => Math.min(Math.max(pivot + (time - pivot) * factor, 0), run.duration));
    if (until - from >= 1) timeRange.splice(0, 2, from, until);
    redraw();
  }

  x(value) {
    return this.left + ((value - this.xRange[0]) / (this.xRange[1] - this.xRange[0])) * this.width;
  }

  y(value) {
    return MARGIN.top + ((this.yRange[1] - value) / (this.yRange[1] - this.yRange[0])) * this.height;
  }

  draw() {
    const context = freshContext(this.canvas, this.fullHeight);
    this.width = this.canvas.clientWidth - this.left - this.right;
    this.height = this.fullHeight - MARGIN.top - MARGIN.bottom;
    this.drawAxes(context);
    context.beginPath();
    context.rect(this.left, MARGIN.top, this.width, this.height);
    context.clip();
    context.fillStyle = "#1c243014";
    for (const [low, high] of this.bands) context.fillRect(0, this.y(high), 1e4, this.y(low) - this.y(high));
    for (const [low, high] of this.columns) context.fillRect(this.x(low), 0, this.x(high) - this.x(low), this.fullHeight);
    if (this.timed && run.warmUp) context.fillRect(0, 0, this.x(run.warmUp), this.fullHeight);
    this.drawContent(context);
  }

  shows(level) {
    return !this.byLane || shownLevel === null || Math.round(level) === shownLevel;
  }

  drawContent(context) {
    const own = this.lines.filter((line) => line.vehicle && line.vehicle === chosen);
    for (const line of [...this.lines, ...own]) {
      context.strokeStyle = line.colour;
      context.lineWidth = own.includes(line) ? 3 : (line.width ?? (this.lines.length > 50 ? 0.6 : 1.4));
      context.setLineDash(line.dashes ?? []);
      context.globalAlpha = own.includes(line) ? 1 : (own.length ? FADED : 1) * (this.opacity ?? 1);
      context.beginPath();
      let isDrawing = false;
      line.y.forEach((value, i) => {
        const isShown = !Number.isNaN(value) && (own.includes(line) || this.shows(line.vehicle?.level?.[i]));
        if (isShown) context[isDrawing ? "lineTo" : "moveTo"](this.x(line.x[i]), this.y(value));
        isDrawing = isShown;
      });
      context.stroke();
    }
    context.fillStyle = GUARD;
    for (const [x, y, vehicle] of this.dots) {
      if (vehicle !== chosen && vehicle.level && !this.shows(valueAt(vehicle, "level", x))) continue;
      context.globalAlpha = own.length && vehicle !== chosen ? FADED : 1;
      context.fillRect(this.x(x) - 1.5, this.y(y) - 1.5, 3, 3);
    }
  }

  drawAxes(context) {
    const ticks = ([low, high], least) => {
      const step = roundStep(Math.max((high - low) / 7, least)), values = [];
      for (let i = Math.ceil(low / step); i * step <= high + 1e-9; i++) values.push(+(i * step).toPrecision(10));
      return values;
    };
    const paint = (colour, action) => ((context.fillStyle = colour), action());
    context.textAlign = "center";
    for (const value of ticks(this.xRange, this.timed ? 0 : 1)) {
      paint("#e2e5ea", () => context.fillRect(this.x(value), MARGIN.top, 1, this.height));
      paint("#56606e", () => context.fillText(value, this.x(value), MARGIN.top + this.height + 15));
    }
    context.fillText(this.xLabel, this.left + this.width / 2, this.fullHeight - 5);
    context.textAlign = "right";
    const numbers = this.yLabel ? ticks(this.yRange, this.log ? 1 : 0) : [];
    for (const [value, label] of this.names ?? numbers.map((value) => [value, this.log ? +(10 ** value).toPrecision(1) : value])) {
      paint("#e2e5ea", () => context.fillRect(this.left, this.y(value), this.width, 1));
      paint("#56606e", () => context.fillText(label, this.left - 5, this.y(value) + 4, this.left - 8));
    }
    context.save();
    context.rotate(-Math.PI / 2);
    context.textAlign = "center";
    context.fillText(this.yLabel, -MARGIN.top - this.height / 2, 11);
    context.restore();
  }
}
