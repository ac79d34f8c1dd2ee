const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function sortBy(heading) {
  const table = heading.closest("table");
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  all("th", table).forEach((other) => (other.ariaSort = null));
  heading.ariaSort = sign > 0 ? "ascending" : "descending";

  const number = (cell) => Number(cell.dataset.value.replace("inf", "Infinity"));
  const order = (a, b) => {
    // Empty cells stay at the bottom, whichever way the column runs.
    if (!a.textContent || !b.textContent) return !a.textContent - !b.textContent;
    if ("value" in a.dataset) return sign * (number(a) - number(b)) || 0;
    return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  };
  const column = heading.cellIndex;
  const body = table.tBodies[0];
  body.append(...[...body.rows].sort((a, b) => order(a.cells[column], b.cells[column])));
}

function showChoices() {
  const method = document.querySelector("[name=method]:checked")?.value;
  const words = document.getElementById("filter").value.toLowerCase();
  all("[data-method]").forEach((view) => (view.hidden = view.dataset.method !== method));
  all("section").forEach((section) => {
    section.hidden = !section.querySelector("h2").textContent.toLowerCase().includes(words);
  });
  document.body.classList.toggle("unmarked", !document.getElementById("marks").checked);
}

all(".sortable th").forEach((heading) => heading.addEventListener("click", () => sortBy(heading)));
all(".slider input").forEach((range) =>
  range.addEventListener("input", () => range.parentNode.style.setProperty("--split", `${range.value}%`)),
);
document.querySelector("nav").addEventListener("input", showChoices);
addEventListener("pageshow", showChoices);
