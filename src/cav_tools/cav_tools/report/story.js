// The chosen vehicle's story: its decisions and whom it heard, along the time line and as a list.

const KINDS = { lane: "lane", mode: "mode", radio: "radio", order: "goes behind", promise: "yields to", lane_change: "lane change", safety: "safety rule", braking: "brakes hard" };
const FOR_EACH_OTHER = ["order", "promise"]; // the kinds that hold towards several vehicles at once
const TINTS = { lane: "#e4dfcf", mode: "#d3d7dd", radio: "#dcc8ee", order: "#b9dcf2", promise: "#f7dfa5", lane_change: "#b5e3d4", safety: "#f5b5ad", braking: "#f08a7c", heard: "#8fc4e6" };
const ROW = 17; // px
const MOST_BRAKINGS = 200;
const IN_LANE = 0.55; // lane widths from a lane's centre up to which a vehicle has not left it
const BRIEF = 1; // s; on a busy road, a vehicle that is never heard for this long gets no row
const PICKING = 25; // px from a vehicle's centre
const byName = new Map(run.vehicles.map((vehicle) => [vehicle.vehicle, vehicle]));
const marked = (name) => (byName.has(name) ? nameOf(byName.get(name)) : name);
let timeline = null;
let listed = []; // the rows of the list: {time, row}

for (const vehicle of run.vehicles) {
  vehicle.decisions = vehicle.decisions.map(([time, ...indices]) => {
    const [kind, other, state, reason] = indices.map((index) => run.texts[index]);
    return { time, kind, other, state, reason };
  });
}

// The lanes that a vehicle's centre was in, in the form of decisions.
function lanesOf(vehicle) {
  const entries = [];
  let before = NaN;
  vehicle.level?.forEach((level, i) => {
    if (Number.isNaN(level) || Math.abs(level - before) < IN_LANE) return;
    const s = vehicle.s[i], beyond = (lane) => Math.max(lane.start - s, s - lane.end, 0);
    const [lane] = run.lanes.filter((lane) => lane.level === Math.round(level)).sort((a, b) => beyond(a) - beyond(b));
    if (!lane || lane.level === before) return;
    const reason = entries.length ? `It has crossed to the ${lane.level > before ? "left" : "right"}, into ${lane.name}.` : `It begins in ${lane.name}.`;
    entries.push({ time: vehicle.time[i], kind: "lane", other: "", state: lane.name, reason });
    before = lane.level;
  });
  return entries;
}

const storyOf = (vehicle) => [...lanesOf(vehicle), ...vehicle.decisions].sort((a, b) => a.time - b.time);

// The time line's rows, as {label, tint, bars: [{since, until, text}]}.
function rowsOf(vehicle) {
  const rows = new Map(), end = vehicle.time.at(-1), story = storyOf(vehicle);
  for (const kind of Object.keys(KINDS)) {
    for (const { time, other, state } of story.filter((decision) => decision.kind === kind)) {
      const isPerOther = FOR_EACH_OTHER.includes(kind), label = isPerOther ? `${KINDS[kind]} ${marked(other)}` : KINDS[kind];
      if (!rows.has(label)) rows.set(label, { label, tint: TINTS[kind], bars: [] });
      const { bars } = rows.get(label), last = bars.at(-1);
      if (last && last.until > time) last.until = time;
      const text = isPerOther ? "" : [state.replaceAll("_", " "), marked(other)].filter(Boolean).join(": ");
      // Among several lanes a vehicle changes again and again, so each change has a bar that ends.
      if (state !== "ended" && !(state === "done" && vehicle.level)) bars.push({ since: time, until: Math.max(end, time), text });
    }
  }
  const lasts = ([, spans]) => !run.wide || spans.some(([since, until]) => until - since >= BRIEF);
  const heard = Object.entries(vehicle.heard).filter(lasts).map(([other, spans]) => ({
    label: `hears ${other}`,
    tint: TINTS.heard,
    bars: spans.map(([since, until]) => ({ since, until: until + 0.1, text: "" })),
  }));
  return [...rows.values(), ...heard.sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }))];
}

class Timeline extends Chart {
  constructor(vehicle) {
    const rows = rowsOf(vehicle), fullHeight = MARGIN.top + MARGIN.bottom + ROW * Math.max(rows.length, 1);
    const note = [vehicle.trip && `Its trip: ${vehicle.trip}.`, whatIsLeftOut(vehicle) || (rows.every((row) => row.label === KINDS.lane) && whyNoStory(vehicle))].filter(Boolean).join(" ");
    const options = { timed: true, parent: byId("story"), left: 150, fullHeight, rows, note };
    super(`${nameOf(vehicle)}: decisions, and whom it heard`, "time (s)", "", [], options);
  }

  drawAxes(context) {
    super.drawAxes(context);
    context.fillStyle = "#1c2430";
    this.rows.forEach((row, i) => context.fillText(row.label, this.left - 6, MARGIN.top + ROW * i + 12, this.left - 8));
  }

  drawContent(context) {
    context.textAlign = "left";
    this.rows.forEach((row, i) => {
      for (const { since, until, text } of row.bars) {
        const top = MARGIN.top + ROW * i, left = Math.max(this.x(since), this.left - 2), width = this.x(until) - left;
        if (width < 0) continue;
        context.fillStyle = row.tint;
        context.fillRect(left, top + 1, Math.max(width - 1, 1.5), ROW - 2);
        context.fillStyle = "#1c2430";
        if (context.measureText(text).width + 6 < width) context.fillText(text, left + 3, top + 12);
      }
    });
  }
}

function whatIsLeftOut({ driver, leftOut }) {
  if (!leftOut.length || driver === "human" || driver === "recorded") return "";
  return `The run is too long for every vehicle's story. The rest of this one's is in ${leftOut.join(" and ")}.`;
}

function whyNoStory(vehicle) {
  if (vehicle.driver === "human") return "A human driver has no radio, and reports no decisions.";
  return vehicle.driver === "recorded" ? "It replays a recording." : "This run's folder holds no decisions of it.";
}

// A table of decisions, in which a click on a row goes to that vehicle and that time.
function listDecisions(parent, entries) {
  const table = element(element(parent, "div", { className: "scrolls" }), "table");
  return entries.map(([vehicle, { time, other, reason }]) => {
    const row = element(table, "tr", { onclick: () => (choose(vehicle), seek(time)) });
    const note = marked(other) === other ? "" : ` The driver of ${other} is ${byName.get(other).driver}.`;
    for (const textContent of [`${time.toFixed(1)} s`, nameOf(vehicle), reason + note]) element(row, "td", { textContent });
    return { time, row };
  });
}

function choose(vehicle) {
  if (vehicle === chosen) return;
  if (timeline) charts.splice(charts.indexOf(timeline), 1);
  chosen = vehicle;
  byId("chosen").selectedIndex = 1 + run.vehicles.indexOf(vehicle);
  byId("story").replaceChildren();
  byId("story").hidden = !vehicle;
  timeline = vehicle && new Timeline(vehicle);
  listed = vehicle ? listDecisions(timeline.section, storyOf(vehicle).map((decision) => [vehicle, decision])) : [];
  if (timeline) charts.push(timeline);
  if (run.wide && run.warmUp !== null) {
    // In endless traffic, one trip is a small part of the run.
    timeRange.splice(0, 2, ...(vehicle ? [Math.max(vehicle.time[0] - run.interval, 0), Math.max(vehicle.time.at(-1), vehicle.time[0] + 1)] : [0, run.duration]));
  }
  redraw();
}

// The latest decisions are marked in the list, and kept in its view.
followers.push(() => {
  const latest = listed.findLast(({ time }) => time <= now + 1e-6);
  if (!latest || latest.row.className) return;
  for (const { time, row } of listed) row.className = time === latest.time ? "now" : "";
  const box = latest.row.closest(".scrolls");
  box.scrollTop = latest.row.offsetTop - box.clientHeight / 2;
});

// On the road, the chosen vehicle has a ring, and a line to each vehicle that it hears.
overlays.push((context, trace) => {
  const place = (vehicle) => ["x", "y"].map((key) => (vehicle ? valueAt(vehicle, key, now) : NaN));
  const [x, y] = place(chosen);
  if (Number.isNaN(x)) return;
  const heard = Object.keys(chosen.heard).filter((name) => chosen.heard[name].some(([since, until]) => since <= now && now <= until + 0.1));
  trace(heard.map((name) => [[x, y], place(byName.get(name))]));
  context.strokeStyle = "#0072b260";
  context.stroke();
  const radius = 0.8 * chosen.length;
  trace([Array.from({ length: 33 }, (_, i) => [x + radius * Math.cos((i * Math.PI) / 16), y + radius * Math.sin((i * Math.PI) / 16)])]);
  context.fillStyle = "#fff200a0";
  context.fill();
});

let pressedAt = null;
map.onpointerdown = (event) => (pressedAt = event);
map.onclick = (event) => {
  if (pressedAt && Math.hypot(event.clientX - pressedAt.clientX, event.clientY - pressedAt.clientY) > 3) return; // a drag
  const metres = camera.span / map.clientWidth; // for each px
  const x = camera.x + (event.offsetX - map.clientWidth / 2) * metres, y = camera.y - (event.offsetY - MAP_HEIGHT / 2) * metres;
  const distance = (vehicle) => Math.hypot(valueAt(vehicle, "x", now) - x, valueAt(vehicle, "y", now) - y);
  const near = run.vehicles.filter((vehicle) => distance(vehicle) < Math.max(PICKING * metres, vehicle.length / 2));
  choose(near.sort((a, b) => distance(a) - distance(b))[0] ?? null);
};

for (const textContent of ["Choose a vehicle", ...run.vehicles.map(nameOf)]) element(byId("chosen"), "option", { textContent });
byId("chosen").hidden = false;
byId("chosen").onchange = (event) => choose(run.vehicles[event.target.selectedIndex - 1] ?? null);
byId("hint").prepend("Click a vehicle to see its decisions. ");
if (run.interval >= 1) byId("hint").append(` Single vehicles are sampled every ${run.interval} s.`);
if (run.tracksUntil) byId("hint").append(` They are shown until ${run.tracksUntil} s, and cav-merge video films any later part.`);

const brakings = run.vehicles
  .flatMap((vehicle) => vehicle.decisions.map((decision) => [vehicle, decision]))
  .filter(([, { kind, state }]) => kind === "braking" && state !== "ended")
  .sort((a, b) => a[1].time - b[1].time);
if (brakings.length) {
  const section = element(byId("brakings"), "section"), count = Math.min(brakings.length, MOST_BRAKINGS);
  element(section, "h2", { textContent: `Hard braking, and its causes${count < run.brakings ? ` (the first ${count} of ${run.brakings})` : ""}` });
  listDecisions(section, brakings.slice(0, count));
}
