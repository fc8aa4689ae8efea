// The dialog that confirms an operator's action, sends it, and shows what came of it.

import { api } from "./api.js";
import { byId } from "./dom.js";

const ACTIONS = {
  lightning_seen: ["Report lightning", "The unit will advise a stop, and then watch a restart in stages.", "Send"],
  inspection_done: [
    "Report the inspection done",
    "Send this only when the blades have been inspected. It clears the advice to inspect.",
    "Send",
  ],
  dismiss_alarm: [
    "Dismiss the alarm",
    "The unit can no longer clear this alarm. Dismiss it once its cause has been dealt with.",
    "Dismiss",
  ],
  retire: [
    "Retire the unit",
    "It leaves the page with its alarms. Its events are kept, and it comes back if it reports again.",
    "Retire",
  ],
};

export function confirmAction(request, page) {
  const [title, text, verb] = ACTIONS[request.action];
  const dialog = byId("confirm");
  const form = dialog.querySelector("form");
  form.reset();
  byId("confirm-title").textContent = `${title}: ${request.site} / ${request.turbine} / ${request.unit}`;
  byId("confirm-text").textContent = text;
  byId("confirm-go").textContent = verb;
  byId("confirm-close").onclick = () => dialog.close();
  show("", "asking");
  form.onsubmit = async (event) => {
    event.preventDefault();
    show("Sending…", "sending");
    show(...(await send({ ...request, note: form.querySelector("input").value })));
    page.change({});
  };
  dialog.showModal();
}

function show(outcome, stage) {
  byId("confirm").className = stage;
  byId("confirm-outcome").textContent = outcome;
  byId("confirm-go").disabled = stage === "sending" || stage === "done";
  byId("confirm-close").textContent = stage === "asking" ? "Cancel" : "Close";
}

async function send(request) {
  try {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
    const response = await api("actions", options);
    const answer = await response.json();
    return response.ok ? [answer.message, "done"] : [`Failed: ${answer.detail}`, "failed"];
  } catch {
    return ["The collector did not answer, so this may not have been done.", "failed"];
  }
}
