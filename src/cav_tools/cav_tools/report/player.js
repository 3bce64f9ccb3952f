// The run from above, at the time of the slider.

const map = byId("map");
const camera = { x: 0, y: 0, span: run.focus, follows: null };
const extent = [0, 1].map((axis) => rangeOf(run.paved.map((ring) => ring.map((point) => point[axis]))));
const [extentX, extentY] = extent.map(([low, high]) => high - low);
const MAP_HEIGHT = extentY > 0.4 * extentX ? 520 : run.live && !run.wide ? 380 : 260;
const SIGN = "#7a1fa2";
const places = run.wide ? run.places : []; // the merges that have a view of their own
const overlays = []; // functions (context, trace) that draw between the road and the vehicles
const companions = []; // functions that are called whenever the map has been drawn
const followers = []; // functions that are called whenever the time changes
let now = 0;
let lastFrame = null; // null while paused

const guardOf = (vehicle) => vehicle.guard.find(([from, until]) => from <= now && now <= until);

// A function that makes lines of the map into the context's path.
function tracer(context, screen) {
  return (lines) => {
    context.beginPath();
    for (const line of lines) line.forEach(([x, y], i) => context[i ? "lineTo" : "moveTo"](...screen(x, y)));
  };
}

function drawRoad(context, trace, dashes) {
  context.fillStyle = "#eef3ea";
  context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  trace(run.paved);
  context.fillStyle = "#d3d7dd";
  context.fill("evenodd");
  trace(run.mergeAreas);
  context.fillStyle = "#e4dfcf";
  context.fill();
  trace(run.paved);
  context.strokeStyle = "#8a929e";
  context.stroke();
  trace(run.laneLines);
  context.setLineDash(dashes);
  context.strokeStyle = dashes.length ? "#8a929e" : "#ffffff";
  context.stroke();
  context.setLineDash([]);
  trace(run.signs.flatMap((sign) => sign.bars));
  context.strokeStyle = SIGN;
  context.stroke();
}

function drawSigns(context, screen) {
  context.textAlign = "center";
  for (const { text, post, out } of run.signs) {
    const width = context.measureText(text).width + 10, [postX, postY] = screen(...post);
    const x = postX + out[0] * (width / 2 + 22), y = postY - out[1] * 31;
    Object.assign(context, { strokeStyle: SIGN, fillStyle: "#ffffff" });
    context.beginPath();
    context.moveTo(postX, postY);
    context.lineTo(x, y);
    context.stroke();
    context.fillRect(x - width / 2, y - 9, width, 18);
    context.strokeRect(x - width / 2, y - 9, width, 18);
    context.fillStyle = SIGN;
    context.fillText(text, x, y + 4);
  }
}

// Among several lanes, a name stands behind its vehicle and in its lane, and only if it covers nothing.
function drawNames(context, bodies) {
  const taken = bodies.map(({ x, y, length, breadth }) => [x - length / 2, x + length / 2, y - breadth / 2, y + breadth / 2]);
  const matters = ({ vehicle, guard }) => Boolean(guard) || vehicle === chosen || vehicle === camera.follows;
  context.textAlign = "center";
  if (run.wide) context.font = "10px system-ui, sans-serif";
  for (const body of [...bodies.filter(matters), ...bodies.filter((body) => !matters(body))]) {
    const { vehicle, guard, length, breadth } = body, text = guard ? `${nameOf(vehicle)}: ${guard[2]}` : nameOf(vehicle);
    if (length <= 9) continue;
    let { x, y } = body;
    if (run.wide) {
      const half = context.measureText(text).width / 2, box = [x - length / 2 - 2 * half - 2, x - length / 2 - 2, y - 4, y + 4];
      const covers = ([left, right, top, bottom]) => left < box[1] && right > box[0] && top < box[3] && bottom > box[2];
      if (!matters(body) && taken.some(covers)) continue;
      taken.push(box);
      [x, y] = [box[0] + half, y + 3.5];
    } else y -= breadth / 2 + 6;
    context.fillStyle = guard ? GUARD : "#1c2430";
    context.fillText(text, x, y);
  }
}

function drawMap() {
  const context = freshContext(map, MAP_HEIGHT), width = map.clientWidth, scale = width / camera.span;
  if (camera.follows && !Number.isNaN(valueAt(camera.follows, "x", now))) {
    [camera.x, camera.y] = ["x", "y"].map((key) => valueAt(camera.follows, key, now));
  }
  const screen = (x, y) => [width / 2 + (x - camera.x) * scale, MAP_HEIGHT / 2 - (y - camera.y) * scale];
  const trace = tracer(context, screen);
  drawRoad(context, trace, [8, 8]);
  drawSigns(context, screen);
  for (const overlay of overlays) {
    context.save();
    overlay(context, trace);
    context.restore();
  }

  const bodies = [];
  for (const vehicle of run.vehicles) {
    const [x, y] = screen(valueAt(vehicle, "x", now), valueAt(vehicle, "y", now));
    if (!(x > -width && x < 2 * width)) continue;
    const length = Math.max(vehicle.length * scale, 3), breadth = Math.max(vehicle.width * scale, 2);
    const guard = guardOf(vehicle);
    context.save();
    context.translate(x, y);
    context.rotate(-valueAt(vehicle, "heading", now));
    context.fillStyle = colourOf(vehicle);
    context.fillRect(-length / 2, -breadth / 2, length, breadth);
    context.fillStyle = "#ffffffb0";
    context.fillRect(0.15 * length, -0.35 * breadth, 0.12 * length, 0.7 * breadth);
    if (guard) {
      Object.assign(context, { strokeStyle: GUARD, lineWidth: 2 });
      context.strokeRect(-length / 2 - 2, -breadth / 2 - 2, length + 4, breadth + 4);
    }
    context.restore();
    bodies.push({ vehicle, guard, x, y, length, breadth });
  }
  drawNames(context, bodies);
  const bar = roundStep(camera.span / 16);
  context.fillStyle = "#1c2430";
  context.fillRect(12, MAP_HEIGHT - 10, bar * scale, 2);
  context.fillText(`${+bar.toPrecision(3)} m`, 12 + (bar * scale) / 2, MAP_HEIGHT - 15);
  for (const companion of companions) companion();
}

function seek(time) {
  now = Math.min(Math.max(time, 0), run.duration);
  byId("slider").value = now;
  byId("clock").textContent = `${now.toFixed(1)} s`;
  for (const chart of charts.filter((chart) => chart.timed)) {
    chart.cursor.style.left = `${chart.x(now)}px`;
    chart.cursor.hidden = now < timeRange[0] || now > timeRange[1];
  }
  for (const follower of followers) follower();
  drawMap();
}

function setPlaying(playing) {
  lastFrame = playing ? performance.now() : null;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (playing) requestAnimationFrame(frame);
}

function frame() {
  if (lastFrame === null) return;
  const elapsed = (performance.now() - lastFrame) / 1000;
  seek(now + elapsed * byId("rate").value);
  setPlaying(now < run.duration || run.live);
}

function chooseView() {
  const choice = byId("view").selectedIndex;
  const [x, y] = places[choice - 2]?.at ?? [0, 0];
  Object.assign(camera, { x, y, span: run.focus, follows: run.vehicles[choice - 2 - places.length] });
  if (choice === 1) {
    [camera.x, camera.y] = extent.map(([low, high]) => (low + high) / 2);
    camera.span = 1.04 * Math.max(extentX, (extentY * map.clientWidth) / MAP_HEIGHT);
  } else if (camera.follows) {
    camera.span = run.focus / 2;
    if (Number.isNaN(valueAt(camera.follows, "x", now))) now = camera.follows.time[0];
  }
  seek(now);
}

function redraw() {
  for (const chart of charts) chart.draw();
  seek(now);
}

function addView(name) {
  return element(byId("view"), "option", { textContent: name });
}

function addKey(name, colour) {
  element(byId("legend"), "span", { className: "key" }).style.color = colour;
  byId("legend").append(name);
}

["Close view", "Whole road", ...places.map(({ name }) => `End of ${name}`), ...run.vehicles.map((vehicle) => `Follow ${nameOf(vehicle)}`)].forEach(addView);
// More routes than colours share them, and a key would mislead.
for (const key of [...colours, ["guard acts", GUARD]].slice(routeCount > PALETTE.length ? routeCount : 0)) addKey(...key);
if (run.wide && places.length) addKey("lane that ends, P to Q", "#e4dfcf");
byId("slider").max = run.duration;
byId("slider").oninput = (event) => seek(+event.target.value);
byId("view").onchange = chooseView;
byId("play").onclick = () => {
  if (now >= run.duration && !run.live) now = 0;
  setPlaying(lastFrame === null);
};
map.onpointermove = (event) => {
  if (!event.buttons) return;
  camera.follows = null;
  camera.x -= (event.movementX * camera.span) / map.clientWidth;
  camera.y += (event.movementY * camera.span) / map.clientWidth;
  drawMap();
};
map.onwheel = (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  camera.span = Math.min(Math.max(camera.span * 1.2 ** Math.sign(event.deltaY), run.focus / 50), 4 * (extentX + extentY));
  drawMap();
};
window.onresize = redraw;
redraw();
