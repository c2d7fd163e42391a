// The forms: the token, new targets, and the simulator.

import { hasToken, order, post, setToken, tell } from "./api.js";
import { byId, changed, setText } from "./text.js";

const SPEEDS = [1, 2, 5, 10, 20, 50, 200];
let possibleFaults = {};

function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act(Object.fromEntries(new FormData(event.target)), event.target);
  });
}

function offer(select, values, label = String) {
  const chosen = select.value;
  select.replaceChildren(...values.map((value) => new Option(label(value), value)));
  if (values.includes(chosen)) select.value = chosen;
}

function offerKinds() {
  const { device, kind, size } = byId("inject").elements;
  offer(kind, possibleFaults[device.value] ?? []);
  size.required = kind.value === "bias";
  byId("size").hidden = !size.required;
}

export function wireControls({ max_upload_bytes, max_file_targets }) {
  onSubmit("unlock", ({ token }, form) => {
    setToken(token);
    form.reset();
  });
  onSubmit("add", async (fields, form) => (await order({ do: "add", ...fields })) && form.reset());
  byId("clear").onclick = () => confirm("Cancel every target?") && order({ do: "clear" });

  const megabytes = `${max_upload_bytes / 1e6} MB`;
  setText("limits", `CSV, GeoJSON, KML or KMZ; up to ${megabytes} and ${max_file_targets.toLocaleString("en")} targets`);
  byId("choose").onclick = () => byId("file").click();
  byId("file").onchange = async ({ target }) => {
    const [file] = target.files;
    if (!file) return;
    if (file.size > max_upload_bytes) tell(`${file.name} is larger than ${megabytes}`, "refused");
    else await post(`api/targets?name=${encodeURIComponent(file.name)}`, file);
    target.value = "";
  };

  byId("speed").onchange = async ({ target }) => {
    const accepted = await order({ do: "pace", speed: Number(target.value) });
    if (!accepted) changed("speed", null); // so that the true speed is drawn again
  };
  byId("inject").onchange = offerKinds;
  onSubmit("inject", ({ device, kind, size, duration }) => {
    const fault = { device, kind, size: kind === "bias" ? Number(size) : null };
    order({ do: "inject", fault, duration_s: duration ? Number(duration) : null });
  });
}

/** Puts a place from the map into the form, if this tab may command. */
export function pickPlace(lat_deg, lon_deg) {
  const { name, lat, lon } = byId("add").elements;
  if (lat.matches(":disabled")) return false;
  lat.value = lat_deg.toFixed(3);
  lon.value = lon_deg.toFixed(3);
  name.focus();
  return true;
}

export function drawControls({ may_command, simulator }) {
  for (const control of document.querySelectorAll("[data-commands]")) control.disabled = !may_command;
  byId("unlock").hidden = may_command;
  const why = hasToken() ? "View only: that is not this console's token." : "View only.";
  setText("locked", `${why} To command, open the link that the console printed, or`);
  byId("simulator").hidden = !simulator;
  if (!simulator) return;
  const { paused, speed, faults } = simulator;
  setText("pause", paused ? "Run" : "Pause");
  byId("pause").onclick = () => order({ do: "pace", paused: !paused });
  if (changed("speed", speed)) {
    offer(byId("speed"), [...new Set([...SPEEDS, speed])].sort((a, b) => a - b), (n) => `${n}× real time`);
    byId("speed").value = speed;
  }
  if (changed("possible faults", simulator.possible_faults)) {
    possibleFaults = simulator.possible_faults;
    offer(byId("inject").elements.device, Object.keys(possibleFaults));
    offerKinds();
  }
  const inForce = faults.map(({ device, kind }) => `${device} ${kind}`).join(", ");
  setText("faults", inForce ? `In force: ${inForce}` : "No fault is in force.");
}
