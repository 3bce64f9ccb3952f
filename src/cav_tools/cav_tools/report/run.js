"use strict";
// The run's data, and what the player and the charts share. Users' text goes in as text only.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const NO_LEVEL = -1000; // a level counts lanes to the left, and this is that of a body in no lane

for (const vehicle of run.vehicles) {
  for (const key of run.series) {
    let sum = 0;
    vehicle[key] = Float64Array.from(vehicle[key], (change) => (sum += change) / 1000);
  }
  vehicle.gap = vehicle.gap.map((gap) => (gap < 0 ? NaN : gap));
  vehicle.level &&= vehicle.level.map((level) => (level === NO_LEVEL ? NaN : level));
}

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#7a5c00"];
const GUARD = "#d5200a";
const groupOf = (vehicle) => (vehicle.driver === "cav" ? vehicle.route : vehicle.driver);
const colours = new Map();
for (const route of [...new Set(run.groups.filter((v) => v.driver === "cav").map(groupOf))].sort()) {
  colours.set(route, PALETTE[colours.size % PALETTE.length]);
}
const routeCount = colours.size;
for (const [driver, colour] of [["external", "#5b2a86"], ["human", "#1c2430"], ["recorded", "#8a929e"]]) {
  if (run.groups.some((vehicle) => vehicle.driver === driver)) colours.set(driver, colour);
}
const colourOf = (vehicle) => colours.get(groupOf(vehicle));
// A human keeps the id that it was given, which may well begin with "cav".
const nameOf = (vehicle) => (vehicle.driver === "cav" ? vehicle.vehicle : `${vehicle.vehicle} (${vehicle.driver})`);
const charts = [];
let chosen = null; // the vehicle whose curves stand out
const timeRange = [0, run.duration]; // shared by the charts over time, so that they zoom together

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// A value between two samples, or NaN while the vehicle is not on the road.
function valueAt(vehicle, key, time) {
  const times = vehicle.time, last = times.length - 1;
  if (time < times[0] - 1e-6 || time > times[last] + run.interval - 0.1 + 1e-6) return NaN;
  if (!last) return vehicle[key][0];
  let low = 0, high = last;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  const share = (time - times[low]) / (times[high] - times[low]);
  return vehicle[key][low] + share * (vehicle[key][high] - vehicle[key][low]);
}

function rangeOf(lists) {
  let low = Infinity, high = -Infinity;
  for (const list of lists) {
    for (const value of list) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return low <= high ? [low, high] : [0, 1];
}

// 1, 2 or 5 times a power of ten, no less than the argument.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

// A cleared context that draws in CSS pixels and is sharp on any screen.
function freshContext(canvas, height) {
  const ratio = window.devicePixelRatio || 1;
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = height * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.font = "12px system-ui, sans-serif";
  return context;
}
