// Asks the server for changes twice a second, and draws them.

import { dropRefusal, get, takeToken } from "./api.js";
import { drawControls, pickPlace, wireControls } from "./controls.js";
import { drawEvents } from "./events.js";
import { makeMap } from "./map.js";
import { emptyModel, targetsOf, updated } from "./model.js";
import { drawBus, drawDevices, drawHeader, drawRefutation } from "./panels.js";
import { drawPlots } from "./plots.js";
import { drawTargets, wireTargets } from "./targets.js";
import { byId, setText } from "./text.js";
import { drawTimeline } from "./timeline.js";

const POLL_MS = 500;

const pause = () => new Promise((resolve) => setTimeout(resolve, POLL_MS));

let outage = {};

/** A refusal from before the end of an outage no longer tells how things stand. */
function showStale(reason, linkIsDown = false) {
  if ((outage.reason && !reason) || (outage.linkIsDown && !linkIsDown)) dropRefusal();
  outage = { reason, linkIsDown };
  document.body.classList.toggle("stale", Boolean(reason));
  byId("stale").hidden = !reason;
  setText("stale", reason ? `Stale data: ${reason}.` : "");
}

async function getPatiently(path, meanwhile = () => {}) {
  for (;;) {
    try {
      return await get(path);
    } catch {
      showStale("this page has lost the console's server, and keeps trying", true);
      meanwhile();
      await pause();
    }
  }
}

function draw(model, drawMap) {
  const targets = targetsOf(model);
  drawHeader(model);
  drawControls(model);
  drawTargets(model, targets);
  drawDevices(model);
  drawBus(model);
  drawRefutation(model);
  drawEvents(model);
  drawMap(model, targets);
  drawTimeline(model);
  drawPlots(model);
}

await takeToken();
addEventListener("hashchange", takeToken);
const setup = await getPatiently("api/setup");
wireControls(setup);
wireTargets();
const drawMap = makeMap(setup, pickPlace);
for (let model = emptyModel(); ; await pause()) {
  const refit = () => [drawTimeline, drawPlots].forEach((part) => part(model));
  const path = `api/state?run=${model.run}&revision=${model.revision}`;
  model = updated(model, await getPatiently(path, refit));
  try {
    draw(model, drawMap);
    showStale(model.stale, !model.broker_online);
  } catch (error) {
    showStale("this page could not draw what it was sent");
    reportError(error);
  }
}
