// The list of targets. A row keeps its place and its buttons keep theirs, whatever becomes of the
// target, so that a click cannot land on another. Only Sort and Find move rows.

import { order } from "./api.js";
import { byId, element, setText, whenOf, write } from "./text.js";

const MOST_PUT_BACK = 500; // what one order takes, as for Cancel all
const rows = new Map();
let latest = [];

function makeRow(name) {
  const row = { label: element("a", "name dot", name), words: element("span", "quiet") };
  const button = (text, label, fields) => {
    const made = element("button", "", text);
    made.ariaLabel = label;
    made.onclick = () => order(fields());
    return made;
  };
  row.putBack = button("Put back", `Put back ${name}`, () => ({ do: "restore", names: [name] }));
  row.why = button("Why?", `Why is ${name} not planned?`, () => ({ do: "explain", name, index: row.target.index }));
  row.cancel = button("Cancel", `Cancel ${name}`, () => ({ do: "cancel", name }));
  row.label.onclick = (event) => {
    event.preventDefault();
    const { lat_deg, lon_deg, outline } = row.target;
    if (lat_deg == null) return;
    byId("targets").dispatchEvent(new CustomEvent("locate", { detail: { place: [lat_deg, lon_deg], outline } }));
  };
  row.item = element("li", "", row.label, row.words, row.putBack, row.why, row.cancel);
  return row;
}

function wordsFor({ state, utc_s }, { utc_s: now_utc_s, plan }) {
  if (state === "gone") return "no longer listed";
  if (state === "cancelled") return state;
  if (state !== "waiting") return `${state} ${whenOf(utc_s, now_utc_s ?? utc_s)}`;
  if (plan.planning) return "being planned";
  return plan.picture_count > plan.pictures.length ? "later, or not planned" : "not planned";
}

function fill(row, target, model) {
  const { state, lat_deg } = (row.target = target);
  if (row.item.className !== state) row.item.className = state;
  if (lat_deg != null && !row.label.href) row.label.href = "#map";
  write(row.words, wordsFor(target, model));
  row.putBack.classList.toggle("absent", state !== "cancelled");
  row.why.classList.toggle("absent", state !== "waiting");
  row.cancel.classList.toggle("absent", state !== "waiting" && state !== "planned");
}

const isSought = (name) => name.toLowerCase().includes(byId("find").value.trim().toLowerCase());

function sort() {
  const listed = new Set(latest.map(({ name }) => name));
  for (const name of rows.keys()) if (!listed.has(name)) rows.delete(name);
  byId("targets").replaceChildren(...latest.map(({ name }) => rows.get(name).item));
  byId("target-list").scrollTop = 0;
}

export function wireTargets() {
  byId("sort").onclick = sort;
  byId("find").oninput = () => rows.forEach(({ item }, name) => (item.hidden = !isSought(name)));
  byId("restore").onclick = () => {
    const names = latest.filter(({ state }) => state === "cancelled").map(({ name }) => name);
    order({ do: "restore", names: names.slice(-MOST_PUT_BACK) });
  };
}

export function drawTargets(model, targets) {
  latest = targets;
  const byName = new Map(targets.map((target) => [target.name, target]));
  for (const name of byName.keys()) {
    if (rows.has(name)) continue;
    const row = makeRow(name);
    row.item.hidden = !isSought(name);
    rows.set(name, row);
    byId("targets").append(row.item);
  }
  rows.forEach((row, name) => fill(row, byName.get(name) ?? { ...row.target, state: "gone" }, model));

  const count = (...states) => targets.filter(({ state }) => states.includes(state)).length;
  const waiting = model.status?.targets_waiting ?? 0;
  const unlisted = model.plan?.targets.length >= 500 ? waiting - count("waiting", "planned") : 0;
  const more = unlisted > 0 ? `, ${unlisted.toLocaleString("en")} not listed` : "";
  setText("target-count", `${waiting.toLocaleString("en")} to take${more}`);
  byId("no-targets").hidden = rows.size > 0;
  byId("restore").disabled = !count("cancelled");
  byId("clear").disabled = !waiting;
  byId("clear").onclick = () => {
    const forGood = waiting > MOST_PUT_BACK ? " So many cannot be put back." : "";
    if (confirm(`Cancel all ${waiting.toLocaleString("en")} waiting targets?${forGood}`)) order({ do: "clear" });
  };
}
