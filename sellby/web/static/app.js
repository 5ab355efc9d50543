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

const progress = document.getElementById("progress");

async function follow() {
  try {
    const response = await fetch("/run");
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("progress");
    if (!fresh) return location.replace(response.url);
    if (!fresh.isEqualNode(progress)) progress.replaceChildren(...fresh.childNodes);
  } catch {
    progress.textContent = "sellby does not answer. Is it still running? This page keeps trying.";
  }
  setTimeout(follow, 500);
}

if (progress) setTimeout(follow, 500);
