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

const isTypedIn = (part) => [...part.querySelectorAll("input:not([type]), input[type=text], input[type=date]")].some((input) => input.value !== input.defaultValue);

// Ask before leaving a page on which something is typed and not saved.
for (const form of document.querySelectorAll("form[data-keeps]")) {
  let isSent = false;
  form.addEventListener("submit", () => (isSent = true));
  addEventListener("pageshow", () => (isSent = false));
  addEventListener("beforeunload", (event) => !isSent && isTypedIn(form) && event.preventDefault());
}

// In a list of counts, Enter goes down the column, and saves after the last row.
for (const form of document.querySelectorAll("form[data-steps]")) {
  const counts = [...form.querySelectorAll("td input[inputmode]")];
  const column = (input) => input.closest("td").cellIndex;
  counts.forEach((input, place) =>
    input.addEventListener("keydown", (event) => {
      const next = counts.slice(place + 1).find((other) => column(other) === column(input) && other.checkVisibility());
      if (event.key !== "Enter" || !next) return;
      event.preventDefault();
      next.focus();
    }),
  );
}

for (const input of document.querySelectorAll(".week input, .counts input")) input.addEventListener("focus", () => input.select());

// A search box hides the other rows of the table after it. They are still saved.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
for (const box of document.querySelectorAll("input[data-narrows]")) {
  const table = [...document.querySelectorAll("table")].find((each) => box.compareDocumentPosition(each) & Node.DOCUMENT_POSITION_FOLLOWING);
  box.hidden = false;
  box.addEventListener("input", () => {
    const words = plain(box.value).split(" ");
    for (const row of table.querySelectorAll("tr[data-name]")) row.hidden = !words.every((word) => plain(row.dataset.name).includes(word));
    for (const group of table.tBodies) group.hidden = !group.querySelector("tr[data-name]:not([hidden])");
  });
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    table.querySelector("tr[data-name]:not([hidden]) input[inputmode]")?.focus();
  });
}

// An order's total follows what is typed.
for (const form of document.querySelectorAll("form[data-sums]")) {
  const total = form.querySelector("[data-total]"), currency = total.dataset.total;
  const money = new Intl.NumberFormat("en", currency ? { style: "currency", currency } : { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const addUp = () => {
    let sum = 0, cases = 0;
    for (const cell of form.querySelectorAll("td[data-each]")) {
      const count = Number(cell.parentNode.querySelector("input").value.replace(",", ".")) || 0;
      sum += count * cell.dataset.each;
      cases += "cases" in cell.dataset ? count : 0;
      cell.textContent = money.format(count * cell.dataset.each);
    }
    total.textContent = (cases ? `${cases} ${cases === 1 ? "case" : "cases"}, ` : "") + money.format(sum);
  };
  form.addEventListener("input", addUp);
  if (isTypedIn(form)) addUp();
}

// While a plan is being made, look again until it is done. A page on which someone is typing is left alone.
async function reloadOnceDone() {
  const note = document.querySelector("[data-reloads]"), address = location.pathname + location.search;
  const text = await fetch(address).then((response) => response.text(), () => "data-reloads");
  if (text.includes("data-reloads")) return setTimeout(reloadOnceDone, 1000);
  if (!isTypedIn(document)) return location.reload();
  note.textContent = "There is a new plan. Save what you typed to see it.";
}

if (document.querySelector("[data-reloads]")) setTimeout(reloadOnceDone, 1000);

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
