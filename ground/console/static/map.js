// The map: land, night, the ground track, targets and footprints.

import { capturesKept, positionOf, wrapped } from "./model.js";
import { COLOURS, byId, changed, element, setText } from "./text.js";

const MOST_LABELS = 40;
const TARGET_ZOOM = 4;
const RAD = Math.PI / 180;
const WORLD = [[-90, -180], [90, 180]];
const STILL = { interactive: false };

/** The pieces of a line, cut where it crosses 180 deg. */
function pieces(points) {
  const lines = [[]];
  points.forEach(([lat, lon], i) => {
    const [lat0, lon0] = points[i - 1] ?? [lat, lon];
    if (Math.abs(lon - lon0) > 180) {
      lines.at(-1).push([lat, lon0 + wrapped(lon - lon0)]);
      lines.push([[lat0, lon - wrapped(lon - lon0)]]);
    }
    lines.at(-1).push([lat, lon]);
  });
  return lines;
}

function night([sun_lat_deg, sun_lon_deg]) {
  const slope = Math.tan(sun_lat_deg * RAD) || 1e-9;
  const edge = Array.from({ length: 361 }, (_, i) => [
    Math.atan(-Math.cos((i - 180 - sun_lon_deg) * RAD) / slope) / RAD,
    i - 180,
  ]);
  const pole_deg = slope > 0 ? -90 : 90;
  return [...edge, [pole_deg, 180], [pole_deg, -180]];
}

export function makeMap(setup, onPick) {
  const map = L.map("map", {
    crs: L.CRS.EPSG4326, attributionControl: false, zoomSnap: 0, maxZoom: 9,
    maxBounds: WORLD, maxBoundsViscosity: 1, preferCanvas: true,
  });
  // At zoom 0 the world is 512 by 256 px. A view of the whole world stays one when it is resized.
  const wholeWorld = () => Math.log2(Math.min(map.getSize().x / 512, map.getSize().y / 256));
  map.setMinZoom(wholeWorld()).setView([0, 0], wholeWorld());
  map.on("resize", () => {
    const wasWhole = map.getZoom() < map.getMinZoom() + 0.01;
    map.options.minZoom = wholeWorld();
    if (wasWhole || map.getZoom() < wholeWorld()) map.setView([0, 0], wholeWorld(), { animate: false });
  });
  // The land has a canvas of its own, so that it is not drawn again as the spacecraft moves.
  map.createPane("land").style.zIndex = 300;
  const ground = { ...STILL, renderer: L.canvas({ pane: "land" }) };
  L.rectangle(WORLD, { ...ground, stroke: false, color: "#132338", fillOpacity: 1 }).addTo(map);
  L.polygon(setup.land.map((ring) => ring.map(([lon, lat]) => [lat, lon])), {
    ...ground,
    color: "#5b7089", weight: 0.6, fillColor: "#34465a", fillOpacity: 1,
  }).addTo(map);
  setText("credit", setup.credit);

  const dark = L.polygon([], { ...STILL, stroke: false, color: "#000", fillOpacity: 0.3 }).addTo(map);
  const track = { ...STILL, color: COLOURS.track, weight: 1.5, smoothFactor: 0.7 };
  const behind = L.polyline([], { ...track, opacity: 0.45, dashArray: "2 4" }).addTo(map);
  const ahead = L.polyline([], track).addTo(map);
  const footprints = L.layerGroup().addTo(map);
  const places = L.layerGroup().addTo(map);
  const craft = L.circleMarker([0, 0], {
    ...STILL, radius: 6, color: "#fff", weight: 2, fillColor: COLOURS.track, fillOpacity: 1,
  });
  const pick = L.circleMarker([0, 0], { ...STILL, radius: 7, color: "#fff", dashArray: "3 3" });

  map.on("click", ({ latlng }) => {
    if (!L.latLngBounds(WORLD).contains(latlng) || !onPick(latlng.lat, latlng.lng)) return;
    pick.setLatLng(latlng).addTo(map);
  });
  map.on("dragstart", () => (byId("follow").checked = false));
  byId("targets").addEventListener("locate", ({ detail: { place, outline } }) => {
    byId("follow").checked = false;
    if (outline) map.fitBounds(L.latLngBounds(outline).pad(2), { animate: false });
    else map.setView(place, TARGET_ZOOM, { animate: false });
    byId("map").scrollIntoView({ block: "nearest" });
  });
  byId("world").onclick = () => map.setView([0, 0], wholeWorld(), { animate: false });
  byId("add").addEventListener("reset", () => pick.remove());

  /** The names whose labels would cover no earlier one. The rest show under the pointer. */
  function withRoom(targets) {
    const boxes = new Map();
    for (const { name, lat_deg, lon_deg } of targets) {
      const at = map.project([lat_deg, lon_deg]);
      const box = L.bounds(at, at.add([Math.min(180, 7 * name.length) + 14, 16]));
      if (![...boxes.values()].some((other) => other.overlaps(box))) boxes.set(name, box);
    }
    return boxes;
  }

  function drawTargets(targets) {
    places.clearLayers();
    const placed = targets.filter((target) => target.lat_deg !== null && target.state in COLOURS);
    const labelled = withRoom(placed.length <= MOST_LABELS ? placed : []);
    for (const { name, lat_deg, lon_deg, state } of placed.toReversed()) {
      const style = { radius: 4, color: "#0e131a", weight: 1, fillColor: COLOURS[state], fillOpacity: 1 };
      const label = { permanent: labelled.has(name), direction: "right" };
      // Leaflet would read a string as HTML.
      L.circleMarker([lat_deg, lon_deg], style).bindTooltip(element("span", "", name), label).addTo(places);
    }
  }

  function drawTrack(model) {
    const here = positionOf(model);
    const part = (wanted) =>
      here ? model.sky.track.filter(([t]) => wanted(t)).map(([, lat, lon]) => [lat, lon]) : [];
    behind.setLatLngs(here ? pieces([...part((t) => t <= model.utc_s), here]) : []);
    ahead.setLatLngs(here ? pieces([here, ...part((t) => t > model.utc_s)]) : []);
    dark.setLatLngs(model.sky ? night(model.sky.sun) : []);
    const angle = (deg, signs) => `${Math.abs(deg).toFixed(1)}° ${signs[Number(deg < 0)]}`;
    setText("position", here ? `over ${angle(here[0], "NS")}, ${angle(here[1], "EW")}` : "no orbit yet");
    if (!here) return craft.remove();
    craft.setLatLng(here).addTo(map).bringToFront();
    if (byId("follow").checked) map.panTo(here, { animate: false });
  }

  return (model, targets) => {
    if (changed("places", [targets.map((t) => [t.name, t.state, t.lat_deg, t.lon_deg]), map.getZoom()])) drawTargets(targets);
    if (changed("footprints", [model.run, model.captures.at(-1), model.listing.losses.at(-1)])) {
      footprints.clearLayers();
      for (const { outline } of capturesKept(model).filter((capture) => capture.outline)) {
        L.polygon(outline, { ...STILL, color: COLOURS.taken, weight: 1 }).addTo(footprints);
      }
    }
    drawTrack(model);
  };
}
