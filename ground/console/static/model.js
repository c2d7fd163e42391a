// What the page knows: the server's changes, added up.

const KEPT = { estimates: 5400, rounds: 5400, events: 500, captures: 500 };

export function emptyModel() {
  return { run: "", revision: 0, estimates: [], rounds: [], events: [], captures: [] };
}

export function updated(model, changes) {
  const before = changes.run === model.run ? model : emptyModel();
  const after = { ...before, ...changes };
  for (const [name, kept] of Object.entries(KEPT)) {
    const fresh = changes[name];
    after[name] = fresh.length ? before[name].concat(fresh).slice(-kept) : before[name];
  }
  return after;
}

export const poweredOf = ({ powered, status }) => powered ?? status?.powered ?? [];

export const isOff = (model, device) =>
  Boolean(model.description?.devices.includes(device)) && !poweredOf(model).includes(device);

/** The planned pictures that are still to be taken. */
export function picturesAhead({ plan, status }) {
  if (!plan) return [];
  if (!status || status.utc_s <= plan.utc_s) return plan.pictures;
  const first_utc_s = status.next_picture_utc_s ?? Infinity;
  return plan.pictures.filter((picture) => picture.utc_s >= first_utc_s - 1);
}

/** Planned targets in the order of their pictures, then the rest, the cancelled and the taken. */
export function targetsOf(model) {
  const takenSince = new Map(Object.entries(model.taken_since_plan ?? {}));
  const targets = new Map();
  for (const { target: name, utc_s, lat_deg, lon_deg } of picturesAhead(model)) {
    if (!targets.has(name)) targets.set(name, { name, utc_s, lat_deg, lon_deg, state: "planned" });
  }
  (model.plan?.targets ?? []).forEach((target, index) => {
    const remains = target.remaining > (takenSince.get(target.name) ?? 0);
    if (!remains) targets.delete(target.name);
    else if (!targets.has(target.name)) targets.set(target.name, { ...target, index, state: "waiting" });
  });
  for (const target of model.cancelled ?? []) {
    targets.delete(target.name); // The plan may be older than the cancellation.
    targets.set(target.name, { ...target, state: "cancelled" });
  }
  for (const { target: name, utc_s, lat_deg, lon_deg, outline } of model.captures.toReversed()) {
    if (!targets.has(name)) targets.set(name, { name, utc_s, lat_deg, lon_deg, outline, state: "taken" });
  }
  return [...targets.values()];
}

/** [lat_deg, lon_deg] under the spacecraft, or null. */
export function positionOf({ sky, utc_s }) {
  const next = sky?.track.findIndex(([time_s]) => time_s > utc_s) ?? -1;
  if (next < 1) return null;
  const [[t0, lat0, lon0], [t1, lat1, lon1]] = sky.track.slice(next - 1, next + 1);
  const share = (utc_s - t0) / (t1 - t0);
  return [lat0 + share * (lat1 - lat0), wrapped(lon0 + share * wrapped(lon1 - lon0))];
}

export const wrapped = (lon_deg) => lon_deg - 360 * Math.round(lon_deg / 360);
