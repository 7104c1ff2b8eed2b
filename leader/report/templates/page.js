"use strict";
// Searching and sorting of tables. Without it, every row is shown in the order given.

const numberIn = (text) => parseFloat(text.replaceAll(",", "").replace("−", "-"));
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const [find, more] = [listing.querySelector(".find"), listing.querySelector(".more")];
  const rows = [...body.rows].map((row) => ({ row, name: folded(row.cells[0].textContent) }));
  let most = more ? Number(listing.dataset.first) : Infinity;

  const show = () => {
    const wanted = folded(find?.querySelector("input").value.trim() ?? "");
    const found = rows.filter(({ name }) => name.includes(wanted));
    body.replaceChildren(...found.slice(0, most).map(({ row }) => row));
    listing.classList.remove("short");
    if (more) more.hidden = found.length <= most;
    if (find) find.lastElementChild.textContent = `${body.rows.length} of ${rows.length.toLocaleString("en")} shown`;
  };

  const titles = [...listing.querySelectorAll("thead th")];
  for (const [column, title] of rows.length > 1 ? titles.entries() : []) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: title.textContent });
    title.replaceChildren(button);
    button.addEventListener("click", () => {
      const rising = title.ariaSort ? title.ariaSort === "descending" : column === 0;
      for (const other of titles) other.ariaSort = null;
      title.ariaSort = rising ? "ascending" : "descending";
      for (const one of rows) one.key = numberIn(one.row.cells[column].textContent) || 0;
      const order = column ? (a, b) => a.key - b.key : (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });
      rows.sort((a, b) => (rising ? order(a, b) : order(b, a)));
      show();
    });
  }
  more?.addEventListener("click", () => ((most = 4 * most + 40), show()));
  find?.addEventListener("input", show);
  if (find) find.hidden = false;
  show();
}
