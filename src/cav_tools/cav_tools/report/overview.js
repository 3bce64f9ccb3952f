// On a long road: all of it in a strip above the player, stretched so that the lanes can be told apart.

if (run.wide) {
  const HEIGHT = 84, EDGE = 6; // px
  const MOST_STRETCH = 5;
  const strip = Object.assign(document.createElement("canvas"), { id: "overview", role: "img", ariaLabel: "The whole road" });
  map.before(strip);
  const middle = extent.map(([low, high]) => (low + high) / 2);
  const scales = () => {
    const along = (strip.clientWidth - 2 * EDGE) / extentX;
    return [along, Math.min((HEIGHT - 2 * EDGE) / extentY, MOST_STRETCH * along)];
  };

  companions.push(() => {
    const context = freshContext(strip, HEIGHT), [along, across] = scales();
    const screen = (x, y) => [strip.clientWidth / 2 + (x - middle[0]) * along, HEIGHT / 2 - (y - middle[1]) * across];
    drawRoad(context, tracer(context, screen), []);
    for (const vehicle of run.vehicles) {
      const [x, y] = screen(valueAt(vehicle, "x", now), valueAt(vehicle, "y", now));
      if (Number.isNaN(x)) continue;
      const length = Math.max(vehicle.length * along, 2.5), breadth = Math.max(vehicle.width * across, 2);
      if (vehicle === chosen) {
        context.fillStyle = "#fff200";
        context.fillRect(x - length / 2 - 4, y - breadth / 2 - 4, length + 8, breadth + 8);
      }
      context.fillStyle = guardOf(vehicle) ? GUARD : colourOf(vehicle);
      context.fillRect(x - length / 2, y - breadth / 2, length, breadth);
    }
    context.strokeStyle = "#1c2430";
    context.strokeRect(screen(camera.x - camera.span / 2, 0)[0], 0.5, camera.span * along, HEIGHT - 1);
  });

  // The view goes to the nearest point of the main route, so that it stays on the road.
  strip.onpointerdown = strip.onpointermove = (event) => {
    if (!event.buttons) return;
    const [along, across] = scales();
    const x = middle[0] + (event.offsetX - strip.clientWidth / 2) / along, y = middle[1] - (event.offsetY - HEIGHT / 2) / across;
    const distance = (point) => Math.hypot(point[0] - x, point[1] - y);
    [camera.x, camera.y] = run.spine.reduce((best, point) => (distance(point) < distance(best) ? point : best));
    camera.follows = null;
    drawMap();
  };
  byId("hint").append(" Click the upper strip to look at that place.");
  drawMap();
}
