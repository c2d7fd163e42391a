// The console's server, and the token that lets this tab command.

import { byId } from "./text.js";

const POLL_TIMEOUT_MS = 5000;
const ANSWER_SHOWN_MS = 6000;
const READING_MS_PER_LETTER = 60;
const REPEAT_MS = 1000;
let hiding;
let last = {};

export const hasToken = () => Boolean(sessionStorage.getItem("token"));
export const setToken = (token) => sessionStorage.setItem("token", token.replace(/[^!-~]/g, ""));
const credentials = () => ({ Authorization: `Bearer ${sessionStorage.getItem("token") ?? ""}` });

/** Takes the token, or a ticket for it, out of the address. */
export async function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1));
  history.replaceState(null, "", location.pathname);
  if (given.has("token")) setToken(given.get("token"));
  if (given.has("ticket")) {
    const headers = { "X-Ticket": given.get("ticket") };
    const answer = await (await fetch("api/ticket", { method: "POST", headers })).json();
    if (answer.accepted) setToken(answer.token);
    else tell(answer.reason, "refused");
  }
}

export async function get(path) {
  const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
  const response = await fetch(path, { headers: credentials(), signal });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

/** A refusal or a warning stays until it is clicked or the next order is given. */
export function tell(text, kind) {
  clearTimeout(hiding);
  const hide = () => (byId("answer").hidden = true);
  Object.assign(byId("answer"), { textContent: text, className: kind, hidden: false, onclick: hide });
  if (kind === "accepted") hiding = setTimeout(hide, ANSWER_SHOWN_MS + READING_MS_PER_LETTER * text.length);
}

export function dropRefusal() {
  if (byId("answer").className === "refused") byId("answer").hidden = true;
}

export async function post(path, body) {
  tell("Sending…", "pending");
  let answer;
  try {
    answer = await (await fetch(path, { method: "POST", headers: credentials(), body })).json();
  } catch {
    answer = { accepted: false, reason: "the console did not answer; this may or may not be done" };
  }
  const { accepted, reason, notices = [] } = answer;
  tell([reason, ...notices].join("\n"), !accepted ? "refused" : notices.length ? "warned" : "accepted");
  return accepted;
}

/** The same order again is a stutter of the hand, until a second after its answer. */
export async function order(fields) {
  const body = JSON.stringify(fields);
  if (body === last.body && performance.now() < last.until_ms) return false;
  const sent = (last = { body, until_ms: Infinity });
  const accepted = await post("api/order", body);
  sent.until_ms = performance.now() + REPEAT_MS;
  return accepted;
}
