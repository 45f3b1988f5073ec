// The sheet of the site that was clicked, and its turbine.

import { recall, recallNumbers, remember } from "./address.js";
import { showSection, whenHidden, whileBusy } from "./panel.js";
import { apiAddress, byId, latestOnly, nearView } from "./server.js";

const USUAL_HUB_HEIGHT = 100;
const BY_SIZE = "size";
const GENERIC_TURBINES = {
  iec1: "3 MW, strong wind (iec1)",
  iec2: "3 MW, medium wind (iec2)",
  iec3: "3 MW, light wind (iec3)",
};

const turbineName = (name) => GENERIC_TURBINES[name] ?? name.replaceAll("_", " ");

function setUpTurbines(about) {
  const select = byId("turbine");
  select.add(new Option(turbineName(about.turbine ?? ""), ""));
  select.add(new Option("A turbine of any size…", BY_SIZE));
  for (const name of about.turbines.filter((other) => other !== about.turbine)) select.add(new Option(turbineName(name), name));
  const highest = Math.max(...about.layers.map((layer) => layer.height ?? 0));
  byId("hub").value = recallNumbers("hub", 1)?.[0] ?? (highest > 10 ? highest : USUAL_HUB_HEIGHT);
  const size = recallNumbers("turbine", 2);
  if (size) {
    select.value = BY_SIZE;
    [byId("rotor").value, byId("rated").value] = size;
  } else if (about.turbines.includes(recall("turbine")) && recall("turbine") !== about.turbine) {
    select.value = recall("turbine");
  }
}

function turbineParameters() {
  const hub_height_m = byId("hub").value;
  if (byId("turbine").value !== BY_SIZE) return { hub_height_m, turbine: byId("turbine").value };
  return { hub_height_m, rotor_diameter_m: byId("rotor").value, rated_kw: byId("rated").value };
}

function cautionsFor(site) {
  if (!Object.values(site.values).some(Sheet.known)) return ["There is no value here. Choose a place on the map."];
  if (!site.is_mapped) return ["This place is outside the mapped area, or farther out at sea."];
  return site.from_model ? [] : ["These are the values of the map's cell. Close this sheet to read why."];
}

/** Gives the function that shows the site at a `lon` and `lat`. */
export async function setUpSite(map, about) {
  const askSite = latestOnly();
  const ring = { radius: 8, fill: false, interactive: false };
  const rings = [L.circleMarker([0, 0], { ...ring, color: "#fff", weight: 5 }), L.circleMarker([0, 0], { ...ring, color: "#e8262d", weight: 3 })];
  let position;

  // The figures of an earlier site or turbine must not stay on show.
  function showFailure(message) {
    Sheet.show(byId("summary"), byId("details"), { ...position, values: {}, cautions: [message] }, about);
    byId("save").hidden = true;
  }

  async function update() {
    askSite.forget();
    try {
      await showSheet();
    } catch (error) {
      if (position) showFailure(error.message);
    }
  }

  async function showSheet() {
    const isBySize = byId("turbine").value === BY_SIZE;
    byId("size").hidden = !isBySize;
    for (const id of ["rotor", "rated"]) byId(id).disabled = !isBySize;
    if (!byId("turbine-form").checkValidity()) throw new Error("Give a hub height from 2 to 300 m, and the turbine's size if it is asked for.");
    const parameters = { ...position, ...(about.has_model ? turbineParameters() : {}) };
    const site = await whileBusy(askSite("site", parameters));
    if (!site || !position) return;
    const hasValues = Object.values(site.values).some(Sheet.known);
    const hubHeight = Number(parameters.hub_height_m);
    Sheet.show(byId("summary"), byId("details"), { ...site, hubHeight, cautions: cautionsFor(site) }, about);
    Object.assign(byId("site").dataset, position);
    byId("turbine-form").hidden = !(site.from_model && hasValues);
    byId("save").hidden = !hasValues;
    byId("csv").href = apiAddress("point.csv", parameters);
    byId("tab").href = apiAddress("point.tab", parameters);
    byId("tab").hidden = !about.layers.some((layer) => layer.name.startsWith("sector_weibull_scale"));
    const turbine = isBySize ? `${parameters.rotor_diameter_m},${parameters.rated_kw}` : parameters.turbine;
    remember({ site: `${position.lat},${position.lon}`, hub: parameters.hub_height_m ?? null, turbine: turbine ?? null });
  }

  function showSite({ lon, lat }) {
    showSection("site");
    position = { lon: +L.Util.wrapNum(lon, [-180, 180], true).toFixed(6), lat: +lat.toFixed(6) };
    for (const marker of rings) marker.setLatLng([lat, nearView(map, lon)]).addTo(map);
    return update();
  }

  setUpTurbines(about);
  byId("turbine-form").onchange = update;
  byId("turbine-form").onsubmit = (event) => event.preventDefault();
  whenHidden("site", () => {
    position = null;
    for (const marker of rings) marker.remove();
    remember({ site: null });
  });
  const recalled = recallNumbers("site", 2);
  if (recalled && Math.abs(recalled[0]) <= 90) await showSite({ lat: recalled[0], lon: recalled[1] });
  return showSite;
}
