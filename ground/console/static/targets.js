// The list of targets. A row keeps its place and its buttons keep theirs, whatever becomes of the
// target, so that a click cannot land on another. Only Sort and Find move rows.

import { order } from "./api.js";
import { byId, element, setText, whenOf, withShortTimes, write } from "./text.js";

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
  row.why = button("Why?", `Why? ${name}`, () => ({ do: "explain", name, index: row.index }));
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

function wordsFor({ state, utc_s, asked, taken, lost, reason }, model) {
  if (state === "gone") return "no longer listed";
  const when = utc_s == null ? "" : ` ${whenOf(utc_s, model.utc_s ?? utc_s)}`;
  const why = model.utc_s == null ? reason : withShortTimes(reason, model.utc_s);
  const standing = { planned: state + when, taken: state + when, cancelled: state }[state] ?? why;
  return [asked > 1 && `${taken} of ${asked} taken`, lost && `${lost} lost`, standing].filter(Boolean).join(" · ");
}

function fill(row, target, model) {
  const { state, lat_deg, reason, can_put_back } = (row.target = target);
  const waits = state === "waiting" || state === "planned";
  // One that is beyond the plan report's list came last, if it was put back.
  row.index = waits ? (target.index ?? model.listing.waiting) : null;
  if (row.item.className !== state) row.item.className = state;
  if (lat_deg != null && !row.label.href) row.label.href = "#map";
  write(row.words, wordsFor(target, model));
  if (row.words.title !== reason) row.words.title = reason;
  row.putBack.classList.toggle("absent", !can_put_back);
  row.why.classList.toggle("absent", !reason);
  row.cancel.classList.toggle("absent", !waits);
}

const isSought = (name) => name.toLowerCase().includes(byId("find").value.trim().toLowerCase());

function drawEmptiness() {
  byId("no-targets").hidden = [...rows.keys()].some(isSought);
  setText("no-targets", rows.size ? "No listed target has that in its name." : "None yet.");
}

function sort() {
  const listed = new Set(latest.map(({ name }) => name));
  for (const name of rows.keys()) if (!listed.has(name)) rows.delete(name);
  byId("targets").replaceChildren(...latest.map(({ name }) => rows.get(name).item));
  byId("target-list").scrollTop = 0;
}

export function wireTargets() {
  byId("sort").onclick = sort;
  byId("find").oninput = () => {
    rows.forEach(({ item }, name) => (item.hidden = !isSought(name)));
    drawEmptiness();
  };
  byId("restore").onclick = () => {
    const names = latest.filter(({ can_put_back }) => can_put_back).map(({ name }) => name);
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
  rows.forEach((row, name) => fill(row, byName.get(name) ?? { name, state: "gone", reason: "" }, model));

  const { waiting } = model.listing;
  const unlisted = model.plan?.targets.length >= 500 ? waiting - targets.filter(({ remaining }) => remaining).length : 0;
  const more = unlisted > 0 ? `, ${unlisted.toLocaleString("en")} not listed` : "";
  setText("target-count", `${waiting.toLocaleString("en")} to take${more}`);
  drawEmptiness();
  byId("restore").disabled = !targets.some(({ can_put_back }) => can_put_back);
  byId("clear").disabled = !waiting;
  byId("clear").onclick = () => {
    const forGood = waiting > MOST_PUT_BACK ? " So many cannot be put back." : "";
    if (confirm(`Cancel all ${waiting.toLocaleString("en")} waiting targets?${forGood}`)) order({ do: "clear" });
  };
}
