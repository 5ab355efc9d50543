// Conveniences only: every page works without this.

for (const form of document.querySelectorAll("form[data-most-mb]")) {
  const input = form.querySelector("input[type=file]"), button = form.querySelector("button");
  const most = Number(form.dataset.mostMb), words = button.textContent;
  input.addEventListener("change", () => {
    const size = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(size > most * 1e6 ? `That is more than the limit of ${most} MB. Zip it, or export a shorter period.` : "");
    input.reportValidity();
  });
  form.addEventListener("submit", () => Object.assign(button, { disabled: true, textContent: "Reading…" }));
  addEventListener("pageshow", () => Object.assign(button, { disabled: false, textContent: words }));
}

for (const list of document.querySelectorAll("select[data-shows]")) {
  // Someone who goes through the list by keyboard has not chosen yet, and has the Show button.
  let byKeyboard = false;
  list.addEventListener("keydown", () => (byKeyboard = true));
  list.addEventListener("pointerdown", () => (byKeyboard = false));
  list.addEventListener("change", () => byKeyboard || list.form.requestSubmit());
}

for (const button of document.querySelectorAll("button[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}

// Ask before leaving a page on which something is typed and not saved.
for (const form of document.querySelectorAll("form[data-keeps]")) {
  let isSent = false;
  const isTyped = () => [...form.querySelectorAll("input:not([type]), input[type=text], input[type=date]")].some((input) => input.value !== input.defaultValue);
  form.addEventListener("submit", () => (isSent = true));
  addEventListener("pageshow", () => (isSent = false));
  addEventListener("beforeunload", (event) => !isSent && isTyped() && event.preventDefault());
}

// In a list of counts, Enter goes down the column, and saves after the last row.
for (const form of document.querySelectorAll("form[data-steps]")) {
  const counts = [...form.querySelectorAll("td input[inputmode]")];
  const column = (input) => input.closest("td").cellIndex;
  counts.forEach((input, place) =>
    input.addEventListener("keydown", (event) => {
      const next = counts.slice(place + 1).find((other) => column(other) === column(input));
      if (event.key !== "Enter" || !next) return;
      event.preventDefault();
      next.focus();
    }),
  );
}

for (const input of document.querySelectorAll(".week input, .counts input")) input.addEventListener("focus", () => input.select());

const progress = document.getElementById("progress");

async function follow() {
  try {
    const response = await fetch(progress.dataset.follow);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("progress");
    if (!fresh) return location.replace(response.url);
    if (!fresh.isEqualNode(progress)) progress.replaceChildren(...fresh.childNodes);
  } catch {
    progress.textContent = "sellby does not answer. Is it still running? This page keeps trying.";
  }
  setTimeout(follow, 500);
}

if (progress) setTimeout(follow, 500);
