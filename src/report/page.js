// A click on a heading sorts by its column: numbers descend first, text ascends, and blanks stay last.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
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
  });
}
