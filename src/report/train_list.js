// The list of trains: searched, sorted, and each opened to its timetable. It runs after the charts' script.
"use strict";

/** So many trains are listed until the reader asks for all. */
const FIRST_TRAINS = 25;

const list = /** @type {HTMLTableElement} */ (document.getElementById("trains"));
const search = /** @type {HTMLInputElement} */ (document.getElementById("search"));
const more = document.getElementById("more");
let showsAll = false;

/** Lists the trains whose name or stations hold every word that is searched for. */
function filterTrains() {
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  let matches = 0;
  for (const train of list.tBodies) {
    const text = train.dataset.words.toLowerCase();
    const isMatch = words.every((word) => text.includes(word));
    matches += Number(isMatch);
    train.hidden = !isMatch || (!showsAll && matches > FIRST_TRAINS);
  }
  document.getElementById("matches").textContent = `${matches} of ${list.tBodies.length}`;
  more.hidden = showsAll || matches <= FIRST_TRAINS;
}

/** Sorts by a column, and the other way round if it is sorted by that already. @param {HTMLTableCellElement} heading */
function sortTrains(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const collator = new Intl.Collator("en", { numeric: true });
  const cell = (/** @type {HTMLTableSectionElement} */ train) => train.rows[0].cells[heading.cellIndex];
  const compare = heading.classList.contains("text")
    ? (one, other) => collator.compare(cell(one).textContent, cell(other).textContent)
    : (one, other) => Number(cell(one).dataset.value) - Number(cell(other).dataset.value);
  list.append(...[...list.tBodies].sort((one, other) => sign * compare(one, other)));
  filterTrains();
}

/** @param {HTMLTableSectionElement} train @param {boolean} isOpen */
function openTimetable(train, isOpen) {
  train.rows[1].hidden = !isOpen;
  train.querySelector("button").ariaExpanded = String(isOpen);
}

for (const heading of list.tHead.rows[0].cells) heading.addEventListener("click", () => sortTrains(heading));
for (const [index, train] of [...list.tBodies].entries()) {
  train.rows[0].addEventListener("click", () => {
    openTimetable(train, train.rows[1].hidden);
    choose(index);
  });
}
search.addEventListener("input", filterTrains);
more.addEventListener("click", () => {
  showsAll = true;
  filterTrains();
});
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
  for (const train of list.tBodies) openTimetable(train, true);
});
filterTrains();
