// The charts of single vehicles, of the radio and of the planner.

const G5_TARGET = 68; // % busy

function overTime(title, key, unit, options = {}) {
  const vehicles = run.vehicles.filter((vehicle) => key !== "s" || vehicle.route);
  const lines = vehicles.map((vehicle) => ({ x: vehicle.time, y: vehicle[key], colour: colourOf(vehicle), vehicle }));
  const dots = [];
  for (const vehicle of vehicles) {
    for (const [from, until] of vehicle.guard) {
      for (let time = until; time > from + 0.05; time -= run.interval) dots.push([time, valueAt(vehicle, key, time), vehicle]);
    }
  }
  return new Chart(title, "time (s)", unit, lines, { timed: true, byLane: true, dots, ...options });
}

function byRound(title, unit, value, options) {
  const line = { x: run.rounds.map((round) => round[0]), y: run.rounds.map(value), colour: PALETTE[0] };
  return new Chart(title, "round", unit, [line], options);
}

// Each level that has lanes, from the leftmost down, as [level, the names of its lanes].
const levels = [...new Set(run.lanes.map((lane) => lane.level))].sort((a, b) => b - a).map((level) => {
  const names = new Set(run.lanes.filter((lane) => lane.level === level).map((lane) => lane.name));
  return [level, [...names].join("; ")];
});

function laneChart() {
  const vehicles = run.vehicles.filter((vehicle) => vehicle.route);
  const lines = vehicles.map((vehicle) => ({ x: vehicle.s, y: vehicle.level, colour: colourOf(vehicle), vehicle }));
  const note = `A line for each vehicle, which shows where it changes lane.${run.merges.length ? " Shaded: where a lane ends." : ""}`;
  const options = { wide: true, names: levels, left: 110, fullHeight: 70 + 38 * levels.length, columns: run.merges, note };
  const chart = new Chart("Lanes along the road", "s along the route (m)", "", lines, { ...options, opacity: lines.length > 300 ? 0.5 : 1 });
  chart.yRange = [levels.at(-1)[0] - 0.5, levels[0][0] + 0.5];
  return chart;
}

function offerLanes() {
  const section = element(byId("charts"), "section", { className: "wide" });
  const label = element(section, "label", { className: "controls", textContent: "The charts of positions, speeds, gaps and accelerations show" });
  label.style.marginTop = 0;
  const select = element(label, "select", { id: "lane", autocomplete: "off" }), choices = [...levels, [null, "all lanes"]];
  for (const [, textContent] of choices) element(select, "option", { textContent });
  // Dense traffic can be read only a lane at a time.
  shownLevel = run.vehicles.length > 30 ? run.lanes[0].level : null;
  select.selectedIndex = choices.findIndex(([level]) => level === shownLevel);
  select.onchange = () => {
    shownLevel = choices[select.selectedIndex][0];
    redraw();
  };
}

if (levels.length) {
  charts.push(laneChart());
  offerLanes();
}
const shaded = [run.merges.length && (levels.length ? "where a lane ends" : "where lanes are changed"), run.warmUp && "the warm-up"].filter(Boolean);
charts.push(
  overTime("Positions (time-space diagram)", "s", "s along the route (m)", {
    bands: run.merges,
    ...(levels.length && { wide: true, fullHeight: 420 }),
    note: shaded.length ? `Shaded: ${shaded.join(", and ")}.` : "",
  }),
  overTime("Speeds", "speed", "speed (m/s)", { from: 0 }),
  overTime("Gaps", "gap", "gap (m)", { from: 0, note: `To the ${levels.length ? "vehicle ahead in the lane" : "nearest other body"}, up to ${+run.gapRange.toFixed(1)} m.` }),
  overTime("Accelerations", "accel", "acceleration (m/s²)"),
);
if (run.busy.length) {
  const [x, ...ratios] = run.busy, colours = [PALETTE[1], PALETTE[0]];
  const lines = ratios.map((ratio, i) => ({ x, y: ratio.map((share) => 100 * share), colour: colours[i] }));
  charts.push(
    new Chart("How busy the radio channel was", "time (s)", "busy ratio (%)", lines, {
      timed: true,
      from: 0,
      bands: [[G5_TARGET, 1000]],
      note: `The upper line is at the busiest vehicle, and the lower one is the mean of all. Shaded: above the ${G5_TARGET} % that ITS-G5 aims at.`,
    }),
  );
}
if (run.rounds.length) {
  charts.push(
    byRound("Planner's convergence: gaps", "worst violation (m)", (round) => Math.log10(Math.max(round[1], 1e-4)), {
      log: true,
      note: "The most by which any first plan breaks a gap. Less than 0.1 mm is drawn as that.",
    }),
    byRound("Planner's convergence: cost", "mean cost of a vehicle", (round) => round[2], { from: 0 }),
  );
}
