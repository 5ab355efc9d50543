// Conveniences for the report: search, following a link to an item, and unpacking the items of a long one.

async function unpack(details) {
  const packed = details.querySelector("template");
  if (!packed) return;
  packed.remove();
  const bytes = Uint8Array.from(atob(packed.content.textContent), (letter) => letter.charCodeAt(0));
  const markup = new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
  details.insertAdjacentHTML("beforeend", await markup.text());
}

function openLinked() {
  const linked = document.getElementById(location.hash.slice(1));
  if (linked?.matches("details")) linked.open = true;
}

document.addEventListener("toggle", (event) => event.target.matches(".item[open]") && unpack(event.target), true);
addEventListener("hashchange", openLinked);
openLinked();
document.getElementById("find")?.addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const row of document.querySelectorAll(".orders tbody tr, .item"))
    row.style.display = row.firstElementChild.textContent.toLowerCase().includes(wanted) ? "" : "none";
});
