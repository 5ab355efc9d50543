// What is typed survives a lost connection: it stays in this browser until the server has answered its form.

const DRAFT = "sellby-draft ", SENDING = "sellby-sending";
const KEPT_FOR = 3 * 24 * 3600 * 1000, PATIENCE = 8000; // milliseconds
const PLACE = ["of", "day", "on", "round", "supplier", "from"]; // the fields that say what a form is about

const typedIn = (form) => [...form.querySelectorAll("input[name]:is(:not([type]), [type=text], [type=date])")].filter((input) => input.inputMode !== "url");
const keyOf = (form) => DRAFT + [form.getAttribute("action"), ...PLACE.map((name) => form.querySelector(`[type=hidden][name=${name}]`)?.value)].join(" ");

function tell(form, words) {
  const note = form.querySelector("[data-told]") ?? Object.assign(document.createElement("p"), { className: "warning", role: "alert" });
  note.dataset.told = "";
  note.textContent = words;
  (form.querySelector(".held") ?? form).prepend(note);
}

function keep(form) {
  const changed = typedIn(form).filter((input) => input.value !== input.defaultValue);
  const fields = changed.map((input) => [input.name, input.defaultValue, input.value]);
  if (fields.length) localStorage.setItem(keyOf(form), JSON.stringify({ at: Date.now(), fields }));
  else localStorage.removeItem(keyOf(form));
}

// A field that has changed on the server since is left as it now is.
function restore(form) {
  const inputs = new Map(typedIn(form).map((input) => [input.name, input]));
  const fields = JSON.parse(localStorage.getItem(keyOf(form)))?.fields ?? [];
  const still = fields.filter(([name, was]) => inputs.get(name)?.defaultValue === was);
  for (const [name, , value] of still) {
    inputs.get(name).value = value;
    inputs.get(name).closest("details")?.setAttribute("open", "");
  }
  if (still.length) tell(form, "What you typed earlier is back, and is not saved yet.");
  form.dispatchEvent(new Event("input"));
}

function forgetAnswered() {
  const sent = sessionStorage.getItem(SENDING), [arrival] = performance.getEntriesByType("navigation");
  const isAnswer = arrival?.type === "navigate" && document.referrer && !(arrival.responseStatus >= 500) && location.pathname !== "/sign-in";
  if (sent && isAnswer) localStorage.removeItem(sent);
  sessionStorage.removeItem(SENDING);
  for (const key of Object.keys(localStorage).filter((each) => each.startsWith(DRAFT))) {
    if (Date.now() - JSON.parse(localStorage.getItem(key)).at > KEPT_FOR) localStorage.removeItem(key);
  }
}

try {
  forgetAnswered();
  for (const form of document.querySelectorAll("form[data-keeps]:not([data-secret])")) {
    form.addEventListener("input", () => keep(form));
    restore(form);
  }
} catch {
  // This browser keeps nothing. The check below still holds the page.
}

// Ask the server first, so that a form is not posted into a browser's error page.
for (const form of document.querySelectorAll("form[data-keeps], form[data-waits]")) {
  let isAsking = false, hasAnswered = false;
  form.addEventListener("submit", async (event) => {
    if (hasAnswered) return void (hasAnswered = false);
    event.preventDefault();
    event.stopImmediatePropagation();
    if (isAsking) return;
    isAsking = true;
    hasAnswered = await fetch("/static/icon.svg", { signal: AbortSignal.timeout(PATIENCE) }).then((answer) => answer.ok, () => false);
    isAsking = false;
    if (!hasAnswered) return tell(form, "There is no connection, so nothing was saved. What you typed stays here. Press again once it is back.");
    try {
      sessionStorage.setItem(SENDING, keyOf(form));
    } finally {
      form.requestSubmit(event.submitter);
    }
  });
}
