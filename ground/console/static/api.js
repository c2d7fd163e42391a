// The console's server, and the token that lets this tab command.

import { byId } from "./text.js";

const POLL_TIMEOUT_MS = 5000;
const ANSWER_SHOWN_MS = 6000;
let hiding;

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

/** A refusal stays until it is clicked, or the next order is given. */
export function tell(text, kind) {
  clearTimeout(hiding);
  const hide = () => (byId("answer").hidden = true);
  Object.assign(byId("answer"), { textContent: text, className: kind, hidden: false, onclick: hide });
  if (kind === "accepted") hiding = setTimeout(hide, ANSWER_SHOWN_MS);
}

export async function post(path, body) {
  tell("Sending…", "pending");
  let answer;
  try {
    answer = await (await fetch(path, { method: "POST", headers: credentials(), body })).json();
  } catch {
    answer = { accepted: false, reason: "the console did not answer; this may or may not be done" };
  }
  tell(answer.reason, answer.accepted ? "accepted" : "refused");
  return answer.accepted;
}

export const order = (fields) => post("api/order", JSON.stringify(fields));
