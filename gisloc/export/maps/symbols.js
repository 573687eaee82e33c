// Bases and the arrows between them.
(function () {
  "use strict";
  const SMALL_PIXELS = { idle: 10, candidate: 8, station: 14, closed: 13 };
  const CURVE_POINTS = 20;
  const BEND = 0.11;

  gisloc.isPlaced = (point) => point[0] !== null;

  gisloc.look = function (view, base) {
    if (view.vehicles(base)) return ["kept", "opened"].includes(base.status) ? base.status : "base";
    return base.status in SMALL_PIXELS ? base.status : "idle";
  };

  gisloc.symbol = function (look, vehicles) {
    const text = look === "closed" ? "\u00d7" : look in SMALL_PIXELS ? "" : vehicles;
    return gisloc.element("span", `symbol ${look}`, text);
  };

  gisloc.baseMarker = function (view, base, shrink) {
    const look = gisloc.look(view, base);
    const vehicles = view.vehicles(base);
    const size = Math.round(shrink * (SMALL_PIXELS[look] || Math.min(11 + 6.5 * Math.sqrt(vehicles), 44)));
    const html = gisloc.symbol(look, vehicles);
    html.classList.toggle("selected", base === view.base);
    html.style.fontSize = `${shrink * (look === "closed" ? 14 : 11.5)}px`;
    const icon = L.divIcon({ html, className: "base-marker", iconSize: [size, size] });
    // Small symbols lie on top of large ones, and empty sites beneath both.
    const zIndexOffset = vehicles ? 100000 - 100 * vehicles : 0;
    const marker = L.marker(view.data.sites[base.site].point, { icon, zIndexOffset, riseOnHover: true, riseOffset: 200000 });
    // The legend describes the chosen base, where it does not hide the reach.
    return base === view.base ? marker : marker.bindTooltip(() => gisloc.baseTooltip(view, base), { offset: [size / 2, 0], opacity: 1 });
  };

  // Arrows bend to their right, so that a move and its return do not hide each other.
  gisloc.moveArrow = function (map, view, move, renderer) {
    const [start, end] = move.sites.map((site) => map.project(view.data.sites[site].point, 18));
    const along = end.subtract(start);
    const aside = L.point(-along.y, along.x).multiplyBy(4 * BEND);
    const at = (part) => map.unproject(start.add(along.multiplyBy(part)).add(aside.multiplyBy(part * (1 - part))), 18);
    const points = Array.from({ length: CURVE_POINTS + 1 }, (_, step) => at(step / CURVE_POINTS));
    const weight = Math.min(0.8 + 0.6 * move.vehicles, 5);
    const line = L.polyline(points, { renderer, weight, color: view.data.colours.move, opacity: 0.85, className: "move" });
    const head = gisloc.element("div", "arrowhead");
    head.style.transform = `rotate(${Math.atan2(along.y, along.x)}rad)`;
    const icon = L.divIcon({ html: head, className: "", iconSize: [9 + 2 * weight, 9 + 2 * weight] });
    const arrow = L.featureGroup([line, L.marker(at(0.5), { icon, pane: "moves", keyboard: false })]);
    return arrow.bindTooltip(() => gisloc.moveTooltip(view, move), { sticky: true });
  };
})();
