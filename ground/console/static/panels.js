// The parts in words: the header, targets, devices and events.

import { order } from "./api.js";
import {
  COLOURS, MODE_COLOURS, byId, changed, dateOf, durationOf, element, setText, timeOf, whenOf,
} from "./text.js";

const TROUBLE = /fail|missed|lost|refused|damaged|power_cycled|degraded|unconfirmed|unsaved/;

export function drawHeader({ spacecraft, utc_s, status, simulator, rounds }) {
  document.title = `${spacecraft} · Onboard console`;
  setText("spacecraft", spacecraft);
  const pace = simulator ? ` · ${simulator.paused ? "paused" : `simulated, ${simulator.speed}×`}` : "";
  setText("clock", utc_s == null ? "" : `${dateOf(utc_s)} ${timeOf(utc_s)} UTC${pace}`);
  byId("mode").hidden = !status;
  if (!status) return;
  setText("mode", status.mode);
  byId("mode").style.background = MODE_COLOURS[status.mode] ?? COLOURS.quiet;
  setText("reason", status.reason);
  const wait = durationOf(status.next_picture_utc_s - utc_s);
  setText("next", status.next_target ? `in ${wait}: ${status.next_target}` : "none planned");
  setText("taken", String(status.pictures_taken));
  const percent = rounds.at(-1)?.battery_percent ?? status.battery_percent;
  setText("battery", percent == null ? "–" : `${percent.toFixed(0)}%`);
  setText("autonomy", status.autonomy);
  byId("autonomy").className = status.autonomy === "on" ? "" : "held";
  setText("hold", status.autonomy === "on" ? "Hold" : "Resume");
  byId("hold").onclick = () => order({ do: status.autonomy === "on" ? "hold" : "resume" });
}

function button(text, label, fields) {
  const made = element("button", "", text);
  made.ariaLabel = label;
  made.onclick = () => order(fields);
  return made;
}

function targetRow({ name, state, utc_s, index, lat_deg, lon_deg, outline }, { utc_s: now_utc_s, plan }) {
  const cutShort = plan?.picture_count > plan?.pictures.length;
  const unplanned = plan?.planning ? "being planned" : cutShort ? "later, or not planned" : "not planned";
  const label = element(lat_deg === null ? "span" : "a", "name dot", name);
  label.title = name;
  if (lat_deg !== null) {
    const detail = { place: [lat_deg, lon_deg], outline };
    label.href = "#map";
    label.onclick = (event) => {
      event.preventDefault();
      byId("targets").dispatchEvent(new CustomEvent("locate", { detail }));
    };
  }
  const words = state === "waiting" ? unplanned : `${state} ${whenOf(utc_s, now_utc_s ?? utc_s)}`;
  const row = element("li", state, label, element("span", "quiet", words));
  if (state === "waiting" && !plan.planning) {
    row.append(button("Why?", `Why is ${name} not planned?`, { do: "explain", name, index }));
  }
  if (state !== "taken") row.append(button("Cancel", `Cancel ${name}`, { do: "cancel", name }));
  return row;
}

export function drawTargets(model, targets) {
  const waiting = model.status?.targets_waiting ?? 0;
  const unlisted = waiting - targets.filter(({ state }) => state !== "taken").length;
  const long = model.plan?.targets.length >= 500 && unlisted > 0;
  setText("target-count", `${waiting.toLocaleString("en")} to take`);
  setText("more", long ? `${unlisted.toLocaleString("en")} more are not listed` : "");
  byId("clear").hidden = waiting < 2;
  if (!changed("targets", [targets, model.plan?.planning, dateOf(model.utc_s ?? 0)])) return;
  const rows = targets.map((target) => targetRow(target, model));
  byId("targets").replaceChildren(...(rows.length ? rows : [element("li", "quiet", "None yet.")]));
}

export function drawDevices({ description, status, powered, events }) {
  const on = powered ?? status?.powered ?? [];
  const failed = status?.failed ?? [];
  if (!changed("devices", [description?.devices, on, failed])) return;
  const rows = (description?.devices ?? on).map((name) => {
    const state = failed.includes(name) ? "failed" : on.includes(name) ? "on" : "off";
    const words = state !== "failed" ? state : on.includes(name) ? "on trial" : "set aside";
    const row = element("li", `dot ${state}`, `${name} `, element("span", "quiet", words));
    row.title = events.findLast((event) => event.details.device === name)?.reason ?? "";
    return row;
  });
  byId("devices").replaceChildren(...rows);
  setText("health", failed.length ? `${failed.length} out of use` : status ? "none has failed" : "");
  byId("health").classList.toggle("bad", failed.length > 0);
}

function eventRow({ utc_s, event, reason, details }) {
  const subject = details.mode ?? details.target ?? details.device;
  const title = `${event.replaceAll("_", " ")}${subject == null ? "" : ` ${subject}`}`;
  const time = element("time", "quiet", timeOf(utc_s));
  time.title = dateOf(utc_s);
  return element("li", "", time, element("b", TROUBLE.test(event) ? "bad" : "", title), `: ${reason}`);
}

export function drawEvents({ run, events }) {
  if (!changed("events", [run, events.length, events.at(-1)])) return;
  const none = element("li", "quiet", "None since the console started.");
  byId("events").replaceChildren(...(events.length ? events.toReversed().map(eventRow) : [none]));
}
