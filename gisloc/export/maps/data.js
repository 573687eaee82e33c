// Reading the compact data that payload.py writes.
(function () {
  "use strict";
  const STEPS_PER_DEGREE = 100000;

  gisloc.path = function (steps) {
    const points = [];
    for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) {
      lat += steps[i];
      lon += steps[i + 1];
      points.push([lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE]);
    }
    return points;
  };

  // What the switches have chosen. `row` counts the whole day; `period` is null for it.
  gisloc.View = class {
    constructor(data, scene, row, measureLabel, site) {
      this.data = data;
      this.scene = scene;
      this.row = row;
      this.period = data.periods.length === 1 ? 0 : row === 0 ? null : row - 1;
      this.showsAreas = measureLabel === gisloc.AREAS && scene.mainStations !== null;
      this.measure = scene.measures.find((measure) => measure.label === measureLabel) || scene.measures[0];
      this.base = scene.bases.find((base) => base.site === site);
      this.rows = new Map();
    }

    values(measure) {
      if (!this.rows.has(measure)) {
        const cells = this.data.pool[measure.rows[this.row]].split(",");
        this.rows.set(measure, cells.map((cell) => (cell === "" ? null : cell / measure.steps)));
      }
      return this.rows.get(measure);
    }

    vehicles(base) {
      return this.period === null ? Math.max(...base.vehicles) : base.vehicles[this.period];
    }

    // Over the whole day, the station that leads in most shifts.
    mainStation(zone) {
      const byPeriod = this.scene.mainStations.map((row) => row[zone]);
      if (this.period !== null) return byPeriod[this.period];
      const shifts = (site) => byPeriod.filter((other) => other === site).length;
      return byPeriod.reduce((best, site) => (shifts(site) > shifts(best) ? site : best));
    }

    // Whether the chosen base reaches each zone; over the whole day, in every period in which it is used.
    reach() {
      const chosen = !this.base ? [] : this.period === null ? this.base.reach : [this.base.reach[this.period]];
      const masks = chosen.filter((index) => index !== null).map((index) => atob(this.data.pool[index]));
      if (!masks.length) return null;
      return this.data.zones.names.map((_, zone) => masks.every((mask) => mask.charCodeAt(zone >> 3) & (1 << (zone & 7))));
    }

    moves() {
      const pairs = new Map();
      for (const move of this.scene.moves) {
        if (this.period !== null && move.period !== null && move.period !== this.period) continue;
        const key = move.sites.join();
        pairs.set(key, { sites: move.sites, vehicles: move.vehicles + (pairs.get(key)?.vehicles || 0) });
      }
      return [...pairs.values()];
    }
  };

  gisloc.AREAS = "Areas of responsibility";
  gisloc.count = (amount, thing) => `${amount.toLocaleString("en")} ${thing}${amount === 1 ? "" : "s"}`;

  gisloc.format = function (measure, value) {
    if (value === null) return measure.missing;
    const signed = (amount) => (amount > 0 ? "+" : "") + amount.toFixed(1).replace("-", "\u2212");
    switch (measure.unit) {
      case "share": return (value * 100).toFixed(1) + "%";
      case "points": return signed(value * 100) + " points";
      case "minutes": return value.toFixed(1) + " min";
      case "extra minutes": return signed(value) + " min";
      case "rate": return Number(value.toPrecision(3)) + " calls an hour";
      default: return String(value);
    }
  };

  gisloc.colour = function (measure, value) {
    const above = measure.scale.breaks.filter((limit) => value > limit + 1e-12).length;
    return measure.scale.colours[above];
  };
})();
