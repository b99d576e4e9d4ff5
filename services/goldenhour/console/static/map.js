// The map: the city's own roads, zones and hospitals, under each view's layers.

import { $, el, fill } from "./dom.js";

// Okabe and Ito's colours, which colour-blind users can tell apart.
export const COLOURS = {
  blue: "#0072b2", vermilion: "#d55e00", green: "#009e73", orange: "#e69f00",
  purple: "#cc79a7", sky: "#56b4e9", ink: "#22272e", grey: "#8c959f", ground: "#f4f5f3",
};

export const feature = (geometry, properties = {}) => ({ type: "Feature", geometry, properties });
export const point = ({ lat, lon }, properties) => feature({ type: "Point", coordinates: [lon, lat] }, properties);
export const pairs = (shape) => shape.lon.map((lon, index) => [lon, shape.lat[index]]);
export const line = (shape, properties) => feature({ type: "LineString", coordinates: pairs(shape) }, properties);
export const place = ({ lat, lng }) => ({ lat, lon: lng });

export function polygon({ outline, holes }, properties) {
  const rings = [outline, ...holes].map(pairs).map((ring) => [...ring, ring[0]]);
  return feature({ type: "Polygon", coordinates: rings }, properties);
}

const get = (name, otherwise) => ["coalesce", ["get", name], otherwise];
const PAINT = {
  fill: { "fill-color": ["get", "colour"], "fill-opacity": get("opacity", 1) },
  line: { "line-color": ["get", "colour"], "line-width": get("width", 1), "line-opacity": get("opacity", 1) },
  circle: {
    "circle-color": ["get", "colour"], "circle-radius": get("radius", 5),
    "circle-stroke-color": get("edge", "#fff"), "circle-stroke-width": get("width", 1),
  },
};

export class CityMap {
  static async open(city) {
    const layers = [{ id: "ground", type: "background", paint: { "background-color": COLOURS.ground } }];
    const sources = city.tile_url ? { tiles: { type: "raster", tiles: [city.tile_url], tileSize: 256 } } : {};
    if (city.tile_url) layers.push({ id: "tiles", type: "raster", source: "tiles", paint: { "raster-opacity": 0.6 } });
    const credit = city.generated ? "Generated data" : "Roads from the city's files; OpenStreetMap data is © its contributors";
    const gl = new maplibregl.Map({
      container: "map", style: { version: 8, sources, layers }, bounds: city.bounds,
      fitBoundsOptions: { padding: 20 }, dragRotate: false, doubleClickZoom: false, fadeDuration: 0,
      attributionControl: { compact: false, customAttribution: credit },
    });
    gl.addControl(new maplibregl.NavigationControl({ showCompass: false }));
    gl.addControl(new maplibregl.ScaleControl());
    await gl.once("style.load");
    return new CityMap(gl, city);
  }

  constructor(gl, city) {
    Object.assign(this, { gl, layers: [], markers: [] });
    this.add("", "roads", "line")([
      feature(city.lanes, { colour: "#c3c9d0", width: 0.6 }),
      feature(city.main_roads, { colour: COLOURS.grey, width: 1.3 }),
    ]);
    this.outlines = this.add("", "zones", "line", true);
    const hospital = { colour: COLOURS.ink, radius: 2.5 };
    this.add("", "hospitals", "circle")(city.hospitals.map((each) => point(each, { ...hospital, label: each.name })));
    const tip = new maplibregl.Popup({ closeButton: false, closeOnClick: false, offset: 8 });
    const showLabel = (event) => {
      const label = this.at(event).find((each) => each.properties.label)?.properties.label;
      if (label) tip.setLngLat(event.lngLat).setText(label).addTo(gl);
      else tip.remove();
    };
    gl.on("mousemove", showLabel);
    gl.on("click", showLabel);
    gl.on("mouseout", () => tip.remove());
  }

  // Adds a layer to a view, and returns the function that sets its features.
  add(view, id, type, isUnderRoads = false) {
    // The roads are many and thin: round ends would not show, and are slow to draw.
    const [tiling, join] = id === "roads" ? [{ buffer: 4, tolerance: 0.7 }, {}] : [{}, { "line-cap": "round", "line-join": "round" }];
    this.gl.addSource(id, { type: "geojson", data: { type: "FeatureCollection", features: [] }, ...tiling });
    const layout = type === "line" ? join : {};
    this.gl.addLayer({ id, type, source: id, paint: PAINT[type], layout }, isUnderRoads ? "roads" : undefined);
    this.layers.push({ view, id });
    return (features) => this.gl.getSource(id).setData({ type: "FeatureCollection", features });
  }

  at({ point: { x, y } }) {
    const layers = this.layers.map(({ id }) => id).filter((id) => id !== "roads");
    return this.gl.queryRenderedFeatures([[x - 5, y - 5], [x + 5, y + 5]], { layers });
  }

  pin(view, at, text, onMoved) {
    const marker = new maplibregl.Marker({ element: el("div", { className: "pin" }, text), draggable: true });
    marker.setLngLat([at.lon, at.lat]).addTo(this.gl);
    marker.on("dragend", () => onMoved(place(marker.getLngLat())));
    marker.getElement().hidden = view !== this.view;
    this.markers.push({ view, marker });
    return marker;
  }

  unpin(view) {
    for (const each of this.markers) if (each.view === view) each.marker.remove();
    this.markers = this.markers.filter((each) => each.view !== view);
  }

  show(view) {
    this.view = view;
    for (const each of this.layers) {
      this.gl.setLayoutProperty(each.id, "visibility", !each.view || each.view === view ? "visible" : "none");
    }
    for (const each of this.markers) each.marker.getElement().hidden = each.view !== view;
  }

  legend(view, entries) {
    if (view !== this.view) return;
    fill($("#legend"), [...entries, ["dot", COLOURS.ink, "Hospital"]].map(([className, colour, text]) => {
      const swatch = el("i", { className });
      swatch.style.background = swatch.style.borderColor = colour;
      return el("div", {}, colour ? swatch : "", text);
    }));
  }
}
