// Colouring the map by drive time, demand or catchment. Each function returns its legend.

import { count } from "./dom.js";
import { COLOURS, feature, point } from "./map.js";

const RAMP = ["#fff7d6", "#fee391", "#fec44f", "#ec8a2b", "#b5540c"];
const DISTINCT = [COLOURS.blue, COLOURS.orange, COLOURS.green, COLOURS.purple, COLOURS.sky, COLOURS.vermilion, COLOURS.ink];

export function shading(map) {
  const drawAreas = map.add("plan", "shaded-zones", "fill", true);
  const drawDots = map.add("plan", "shaded-dots", "circle", true);

  function byZone(zones, values, title, unit) {
    const top = Math.max(...values.values(), 1e-9);
    const power = 10 ** Math.floor(Math.log10(top / RAMP.length));
    const step = power * [1, 2, 2.5, 5, 10].findLast((each, index) => !index || each * power * (RAMP.length - 1) < top);
    const shapes = zones.filter((zone) => values.has(zone.id)).map(({ id, geometry }) => {
      const colour = RAMP[Math.min(Math.floor(values.get(id) / step), RAMP.length - 1)];
      return feature(geometry, { colour, opacity: 0.85, width: 0, label: `Zone ${id}: ${count(values.get(id))} ${unit}` });
    });
    drawAreas(shapes.filter((each) => each.geometry.type !== "Point"));
    drawDots(shapes.filter((each) => each.geometry.type === "Point"));
    const edge = (band) => Number((band * step).toPrecision(3)).toLocaleString("en");
    const name = (band) => (band + 1 < RAMP.length ? `${edge(band)} to ${edge(band + 1)}` : `${edge(band)} or more`);
    return [["", "", title], ...RAMP.map((colour, band) => ["area", colour, `${name(band)} ${unit}`])];
  }

  function byCatchment(junctions, owners) {
    drawAreas([]);
    drawDots(owners.map((owner, node) => point({ lat: junctions.lat[node], lon: junctions.lon[node] }, {
      colour: DISTINCT[owner % DISTINCT.length], radius: owners.length > 3000 ? 2.5 : 5, width: 0, label: `Served by outpost ${owner + 1}`,
    })));
    return [["dot", COLOURS.green, "Junctions, coloured by their outpost"]];
  }

  return { byZone, byCatchment };
}
