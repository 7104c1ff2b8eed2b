// Comforts only: every form of the app works without this.

document.title = `${document.querySelector("main").dataset.title} · ${document.title}`;
const address = new URL(location);
for (const spent of ["token", "done"]) address.searchParams.delete(spent);
history.replaceState(null, "", address);
document.querySelector('[aria-invalid="true"]')?.focus();

// A form is sent once, and long work shows a clock.
const busy = document.getElementById("busy");
let clock = null;
let unsaved = null;
addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (event.defaultPrevented) return;
  if (clock || (question && !confirm(question))) return event.preventDefault();
  if (unsaved && unsaved !== event.target && !confirm("Another part of this page has changes that aren't saved. Go on?")) {
    return event.preventDefault();
  }
  const began = Date.now();
  unsaved = null;
  clock = setInterval(() => {
    busy.textContent = `Working it out from your sales: ${Math.round((Date.now() - began) / 1000)} s`;
    busy.hidden = false;
  }, 1000);
});
addEventListener("pageshow", () => (clearInterval(clock), (clock = null), (busy.hidden = true)));
addEventListener("input", (event) => (unsaved = event.target.closest("form.edits") ?? unsaved));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

for (const field of document.querySelectorAll('input[type="file"]')) {
  const zone = field.closest(".drop");
  const send = () => {
    const large = field.files[0]?.size > field.dataset.most * 2 ** 20;
    field.setCustomValidity(large ? `That is more than ${field.dataset.most} MB. Export fewer weeks, or daily totals.` : "");
    if (field.files.length) field.form.requestSubmit();
  };
  field.form.querySelector(".send").hidden = true;
  field.addEventListener("change", send);
  zone.addEventListener("dragover", (event) => (event.preventDefault(), zone.classList.add("over")));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => (event.preventDefault(), (field.files = event.dataTransfer.files), send()));
}

// Once a column is chosen anew, the export must be read again before it is accepted.
document.querySelector(".rereads")?.addEventListener("change", (event) => {
  event.currentTarget.querySelector("button").classList.add("primary");
  document.querySelector(".accepts")?.closest("section").setAttribute("hidden", "");
});

// A column that is pasted into one field of a table fills those below it.
addEventListener("paste", (event) => {
  const cell = event.target.closest?.("td");
  const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/);
  if (!cell || lines.length < 2 || lines.some((line) => line.includes("\t"))) return;
  event.preventDefault();
  const rows = [...cell.closest("tbody").rows].slice(cell.parentElement.sectionRowIndex);
  for (const [i, line] of lines.slice(0, rows.length).entries()) {
    const field = rows[i].cells[cell.cellIndex]?.querySelector("input");
    if (field) field.value = line.trim();
  }
  unsaved = cell.closest("form.edits");
});

// A report follows its journal, unless its reader is typing.
for (const { dataset } of document.querySelectorAll(".follows")) {
  const watch = setInterval(async () => {
    if (document.hidden || document.activeElement.matches("input, select")) return;
    const answer = await fetch(dataset.address).catch(() => null);
    if (answer?.ok && (await answer.text()) !== dataset.stamp) clearInterval(watch), location.reload();
  }, 3000);
}
