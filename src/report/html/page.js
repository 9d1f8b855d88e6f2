// A click on a heading sorts by its column: numbers descend first, text ascends, and blanks stay last.
function sortBy(heading, body) {
  const cells = [...body.rows].map((row) => row.cells[heading.cellIndex]);
  const numeric = cells.some((cell) => "value" in cell.dataset);
  const current = heading.getAttribute("aria-sort");
  const ascending = current ? current === "descending" : !heading.classList.contains("number");
  const keyed = cells.map((cell) => [numeric ? parseFloat(cell.dataset.value) : cell.textContent, cell.parentNode]);
  const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0) * (ascending ? 1 : -1);
  keyed.sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || order(a, b));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

// Case and accents make no difference to a search.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Shows the first few rows that match the search, or all of them. Without scripts, every row is shown.
function fold(tools, body) {
  const [search, more] = [tools.querySelector("input"), tools.querySelector("button")];
  const few = Number(tools.dataset.few);
  const open = more.getAttribute("aria-expanded") === "true";
  const wanted = plain(search.value);
  let matches = 0;
  for (const row of body.rows) {
    const fits = [...row.cells].some((cell) => !cell.classList.contains("number") && plain(cell.textContent).includes(wanted));
    row.hidden = !fits || (++matches > few && !open);
  }
  more.disabled = matches <= few;
  more.textContent = matches <= few ? `${matches} found` : open ? "Show fewer" : `Show all ${matches.toLocaleString("en")}`;
  tools.hidden = false;
}

for (const section of document.querySelectorAll("section:has(table)")) {
  const [body, tools] = [section.querySelector("tbody"), section.querySelector(".tools")];
  const refold = () => tools && fold(tools, body);
  for (const heading of section.querySelectorAll("th")) {
    heading.addEventListener("click", () => {
      sortBy(heading, body);
      refold();
    });
  }
  tools?.querySelector("input").addEventListener("input", refold);
  tools?.querySelector("button").addEventListener("click", ({ target }) => {
    target.setAttribute("aria-expanded", target.getAttribute("aria-expanded") !== "true");
    refold();
  });
  refold();
}
