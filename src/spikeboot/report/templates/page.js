"use strict";
// Cells are only ever set through textContent, so users' ids stay text.

const collator = new Intl.Collator("en", { numeric: true });
const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
};

function numberIn(cell) {
  return parseFloat(cell.replace("<", "").replace("∞", "Infinity"));
}

/** Holds all of a table's rows, and draws one page of them. */
class Table {
  constructor(root) {
    this.root = root;
    this.rows = JSON.parse(root.querySelector("script").textContent);
    this.pageRows = Number(root.dataset.pageRows);
    this.headers = [...root.querySelectorAll("th")];
    this.names = this.headers.map((header) => header.textContent);
    this.numeric = this.headers.map((header) => header.classList.contains("number"));
    this.search = root.querySelector("input");
    this.view = root.querySelector("select");
    this.figures = [...document.querySelectorAll("figure[data-labels]")]
      .filter((figure) => figure.dataset.table === root.id)
      .map((figure) => ({ id: figure.id, has: this.labelTest(JSON.parse(figure.dataset.labels)) }));
    this.order = this.matches = this.rows;
    this.pinned = null;
    this.start = 0;

    this.search.addEventListener("input", () => this.filter());
    this.view.addEventListener("change", () => this.filter());
    this.button("clear").addEventListener("click", () => this.pin(null));
    this.button("previous").addEventListener("click", () => this.turn(-1));
    this.button("next").addEventListener("click", () => this.turn(1));
    this.headers.forEach((header, column) => header.addEventListener("click", () => this.sort(column)));
    this.draw();
  }

  button(name) {
    return this.root.querySelector(`button.${name}`);
  }

  labelTest(labels) {
    const wanted = Object.entries(labels)
      .map(([name, value]) => [this.names.indexOf(name), String(value ?? "")])
      .filter(([column]) => column >= 0);
    return (row) => wanted.every(([column, value]) => row[column] === value);
  }

  noteTest(term) {
    const column = this.names.indexOf("notes");
    return (row) => row[column].split(", ").includes(term);
  }

  /** `q<0.01` and `unit=3` test one column; any other word may be in any cell. */
  wordTest(word) {
    const [, name, operator, value] = word.match(/^(\w+)(<=|>=|<|>|=)(.+)$/) ?? [];
    const column = this.names.indexOf(name);
    if (column >= 0 && this.numeric[column]) {
      return (row) => COMPARISONS[operator](numberIn(row[column]), Number(value));
    }
    if (column >= 0 && operator === "=") return (row) => row[column] === value;
    const text = word.toLowerCase();
    return (row) => this.names.some((_, index) => row[index].toLowerCase().includes(text));
  }

  /** Show just the rows that pass `test`, as a link asks. Null shows them all. */
  pin(test) {
    this.pinned = test;
    this.search.value = this.view.value = "";
    this.filter();
  }

  filter() {
    const words = this.search.value.replace(/(?<=\w)\s+([<>=]+)\s+/g, "$1").split(/\s+/);
    const tests = words.filter(Boolean).map((word) => this.wordTest(word));
    const tag = this.view.value;
    if (tag) tests.push((row) => row.at(-1).split(" ").includes(tag));
    if (this.pinned) tests.push(this.pinned);
    this.button("clear").hidden = !tests.length;
    this.matches = this.order.filter((row) => tests.every((test) => test(row)));
    this.start = 0;
    this.draw();
  }

  /** Ascending, descending, then the first order again. Empty cells always come last. */
  sort(column) {
    const header = this.headers[column];
    const sign = { null: 1, ascending: -1, descending: 0 }[header.getAttribute("aria-sort")];
    for (const other of this.headers) other.removeAttribute("aria-sort");
    if (sign) header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const cells = [...new Set(this.rows.map((row) => row[column]))].filter(Boolean);
    cells.sort(this.numeric[column] ? (a, b) => numberIn(a) - numberIn(b) : collator.compare);
    const ranks = new Map(cells.map((cell, rank) => [cell, sign * rank]));
    ranks.set("", sign ? cells.length : 0);
    this.order = [...this.rows].sort((a, b) => ranks.get(a[column]) - ranks.get(b[column]));
    this.filter();
  }

  turn(pages) {
    this.start += pages * this.pageRows;
    this.draw();
  }

  draw() {
    const page = this.matches.slice(this.start, this.start + this.pageRows);
    const [stop, total] = [this.start + page.length, this.matches.length];
    this.root.querySelector("tbody").replaceChildren(...page.map((row) => this.line(row)));
    this.root.querySelector("output").textContent = total
      ? `${this.start + 1}–${stop} of ${total.toLocaleString("en")}`
      : "no rows match";
    this.button("previous").disabled = this.start === 0;
    this.button("next").disabled = stop >= total;
  }

  line(row) {
    const line = document.createElement("tr");
    const figure = this.figures.find(({ has }) => has(row));
    const linked = this.names.includes("unit") ? "unit" : "statistic";
    line.className = row.at(-1);
    this.names.forEach((name, column) => {
      let holder = line.insertCell();
      holder.dataset.column = name;
      holder.classList.toggle("number", this.numeric[column]);
      if (figure && name === linked) {
        holder = holder.appendChild(document.createElement("a"));
        Object.assign(holder, { href: `#${figure.id}`, title: "Show its figure" });
      }
      holder.textContent = row[column];
    });
    return line;
  }
}

const tables = new Map([...document.querySelectorAll(".table")].map((root) => [root.id, new Table(root)]));

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  const id = link.getAttribute("href").slice(1);
  const [target, table] = [document.getElementById(id), tables.get(id)];
  if (target instanceof HTMLDetailsElement) target.open = true;
  if (link.dataset.note) table.pin(table.noteTest(link.dataset.note));
  if (link.matches(".rows")) table.pin(table.labelTest(JSON.parse(link.closest("figure").dataset.labels)));
});
