// With endless traffic: each lane's speed over space and time, flow against density, and the flows and queues over time.

// Viridis, whose lightness rises evenly, so that it reads in grey and to the colour-blind. A jam is dark.
const VIRIDIS = [[68, 1, 84], [72, 40, 120], [62, 73, 137], [49, 104, 142], [38, 130, 142], [31, 158, 137], [53, 183, 121], [110, 206, 88], [181, 222, 43], [253, 231, 37]];
const TOP = 254; // a cell's byte at the speed limit; the next one means that nobody was there
const SHADES = Array.from({ length: TOP + 1 }, (_, byte) => {
  const place = (byte / TOP) * (VIRIDIS.length - 1), below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  return [...VIRIDIS[below].map((low, i) => low + (place - below) * (VIRIDIS[below + 1][i] - low)), 255];
});
const INK = "#1c2430";
const MOST_ROUTES = 4; // that get lines of their own
const rounded = (number) => +number.toPrecision(3);

// A canvas with a pixel for each byte, whose first row is the lowest.
function pictureOf(bytes, rows) {
  const canvas = Object.assign(document.createElement("canvas"), { width: bytes.length / rows, height: rows });
  const image = new ImageData(canvas.width, rows);
  bytes.forEach((byte, i) => byte <= TOP && image.data.set(SHADES[byte], 4 * ((rows - 1 - Math.floor(i / canvas.width)) * canvas.width + (i % canvas.width))));
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

class SpeedMap extends Chart {
  constructor(lane, options) {
    super(`Speed over space and time: ${lane.name}`, "time (s)", "s (m)", [], { timed: true, wide: true, right: 76, lane, ...options });
    this.yRange = [lane.start, lane.end];
    const bytes = Uint8Array.from(atob(lane.speeds), (letter) => letter.charCodeAt(0));
    this.picture = pictureOf(bytes, lane.rows);
    this.canvas.onpointermove = (event) => {
      const time = this.timeAt(event), up = 1 - (event.offsetY - MARGIN.top) / this.height;
      const isInside = time >= timeRange[0] && time < timeRange[1];
      const byte = isInside && bytes[Math.floor(up * lane.rows) * this.picture.width + Math.floor(time / run.traffic.cellTime)];
      const where = `${time.toFixed(0)} s, s = ${rounded(lane.start + up * (lane.end - lane.start))} m`;
      this.canvas.title = isInside && byte <= TOP ? `${where}: ${rounded((byte / TOP) * run.traffic.topSpeed)} m/s` : "";
    };
  }

  drawAxes(context) {
    super.drawAxes(context);
    const left = this.left + this.width + 12, top = run.traffic.topSpeed, step = roundStep(top / (this.height / 30));
    context.drawImage(pictureOf(Uint8Array.from(SHADES.keys()), SHADES.length), left, MARGIN.top, 12, this.height);
    context.textAlign = "left";
    for (let i = 0; i * step <= top + 1e-9; i++) context.fillText(rounded(i * step), left + 16, MARGIN.top + this.height * (1 - (i * step) / top) + 4);
    context.save();
    context.rotate(-Math.PI / 2);
    context.textAlign = "center";
    context.fillText("speed (m/s)", -MARGIN.top - this.height / 2, left + 56);
    context.restore();
  }

  drawContent(context) {
    const width = this.x(this.picture.width * run.traffic.cellTime) - this.x(0);
    context.imageSmoothingEnabled = width < this.picture.width; // only where cells must share a pixel
    context.drawImage(this.picture, this.x(0), MARGIN.top, width, this.height);
    context.textAlign = "left";
    let taken = { y: Infinity, right: 0 };
    for (const [s, text] of this.lane.marks) {
      const y = Math.round(this.y(s)), middle = Math.min(Math.max(y, MARGIN.top + 8), MARGIN.top + this.height - 8);
      const left = taken.y - middle < 15 ? taken.right : this.left + 4, size = context.measureText(text).width + 6;
      taken = { y: middle, right: left + size + 4 };
      context.fillStyle = "#ffffff";
      context.fillRect(this.left, y, this.width, 1);
      context.fillStyle = INK;
      for (let x = this.left; x < this.left + this.width; x += 10) context.fillRect(x, y, 5, 1);
      context.fillStyle = "#ffffff";
      context.fillRect(left, middle - 7, size, 14);
      context.fillStyle = INK;
      context.fillText(text, left + 3, middle + 4);
    }
  }
}

class FlowAgainstDensity extends Chart {
  constructor({ lanes, detectors, box: [length, time], since }) {
    // More lanes than colours share one, as a key would mislead.
    const colour = (i) => PALETTE[lanes.length > PALETTE.length ? 0 : i];
    const series = ({ points }, more) => ({ x: points.map(([density]) => density), y: points.map(([, flow]) => flow), ...more });
    const inks = [INK, GUARD, "#5b2a86", "#8a929e"], ink = (i) => inks[detectors.length > inks.length ? 0 : i];
    const keys = [
      ...(lanes.length > PALETTE.length ? [{ name: "all lanes" }] : lanes).map(({ name }, i) => [name, colour(i), "dot"]),
      ...(detectors.length > inks.length ? [["detectors", INK, "square"]] : detectors.map(({ name }, i) => [`detector ${name}`, ink(i), "square"])),
    ];
    const note = [
      `A dot is up to about ${rounded(length)} m of a lane for ${time} s, by Edie's definitions.`,
      detectors.length && "A square is a minute of one lane at a detector, with flow / speed as its density.",
      since && "The warm-up is left out.",
      "cav-merge report RUN --figures DIR writes this plot and those above for a paper.",
    ].filter(Boolean).join(" ");
    const lines = [...lanes.map((lane, i) => series(lane, { colour: colour(i) })), ...detectors.map((each, i) => series(each, { colour: ink(i), isDetector: true }))];
    super("Flow against density", "density (vehicles/km in a lane)", "flow (vehicles/h in a lane)", lines, { from: 0, wide: true, right: 76, fullHeight: 400, keys, note });
    this.xRange = [0, 1.04 * this.xRange[1]];
  }

  drawContent(context) {
    for (const { x, y, colour, isDetector } of this.lines) {
      Object.assign(context, { fillStyle: colour, strokeStyle: colour, globalAlpha: isDetector ? 1 : 0.55 });
      x.forEach((density, i) => {
        if (isDetector) return context.strokeRect(this.x(density) - 2.5, this.y(y[i]) - 2.5, 5, 5);
        context.beginPath();
        context.arc(this.x(density), this.y(y[i]), x.length > 200 ? 2.2 : 3.5, 0, 2 * Math.PI);
        context.fill();
      });
    }
  }
}

function flowChart({ routes, moments, edges }, options) {
  const total = (key) => routes[0][key].map((_, i) => routes.reduce((sum, route) => sum + route[key][i], 0));
  const all = { name: "all routes", colour: INK, demand: total("demand"), throughput: total("throughput") };
  const own = routes.length > 1 && routes.length <= MOST_ROUTES ? routes.map((route, i) => ({ ...route, colour: PALETTE[i] })) : [];
  const stairs = edges.flatMap((edge) => [edge, edge]).slice(1, -1);
  const lines = [...own, all].flatMap(({ colour, demand, throughput }) => [
    { x: moments, y: demand, colour, dashes: [7, 4] },
    { x: stairs, y: throughput.flatMap((flow) => [flow, flow]), colour, width: colour === INK ? 2 : 1.4 },
  ]);
  const keys = [["demand", INK, "dashed"], ["throughput", INK, "line"], ...own.map(({ name, colour }) => [`from ${name}`, colour])];
  const note = `The throughput counts the vehicles at the end of their trips, in periods of ${edges[1]} s, so it follows the demand by a trip's time.${run.warmUp ? " Shaded: the warm-up." : ""}`;
  return new Chart("Demand and throughput", "time (s)", "flow (vehicles/h)", lines, { ...options, keys, note });
}

function queueChart({ moments, slow, waiting, slowBelow }, options) {
  const lines = [{ x: moments, y: slow, colour: PALETTE[0] }, { x: moments, y: waiting, colour: PALETTE[1], width: 2.4 }];
  const keys = [[`on the road, below ${rounded(slowBelow)} m/s`, PALETTE[0], "line"], ["due, and waiting to enter", PALETTE[1], "line"]];
  const chart = new Chart("Queue", "time (s)", "vehicles", lines, { ...options, keys });
  chart.yRange[1] = Math.max(chart.yRange[1], 5); // so that it has whole numbers
  return chart;
}

if (run.traffic) {
  const { lanes } = run.traffic, longest = Math.max(...lanes.map((lane) => lane.end - lane.start));
  const note = "Vehicles drive upwards, so a dark band that falls to the right is a wave that travels against the traffic. Blank: nobody was there.";
  lanes.forEach((lane, i) => {
    const fullHeight = Math.round(Math.max(((lanes.length > 4 ? 200 : 300) * (lane.end - lane.start)) / longest, 110)) + MARGIN.top + MARGIN.bottom;
    const ends = lane.marks.some(([, text]) => text === "P") ? " From P to Q, vehicles leave a lane that ends." : "";
    charts.push(new SpeedMap(lane, { fullHeight, note: i ? "" : note + ends }));
  });
  const options = { timed: true, wide: true, from: 0, right: 76 }; // so that their times line up with those above
  charts.push(flowChart(run.traffic, options), queueChart(run.traffic, { ...options, fullHeight: 200 }), new FlowAgainstDensity(run.traffic));
}
