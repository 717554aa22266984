// The page is complete without this script, which only folds, sorts, filters and gathers what is there.
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
const FEW_ROWS = 8;
const SEVERITIES = ["catastrophic", "hazardous", "major", "minor", "no effect"];

function onUse(element, action) {
  element.addEventListener("click", action);
  element.addEventListener("keydown", (event) => event.key === "Enter" && action());
}

for (const gate of all("svg .gate")) {
  gate.setAttribute("aria-expanded", true);
  onUse(gate, () => gate.setAttribute("aria-expanded", !gate.parentNode.classList.toggle("folded")));
}

// Numbers sort by value, classes by severity, and names naturally. Empty cells always come last.
const names = new Intl.Collator("en", { numeric: true });
function keyOf(cell) {
  const text = cell.textContent.trim(), value = cell.dataset.value;
  if (value) return Number(value.replace("inf", "Infinity"));
  if (SEVERITIES.includes(text)) return SEVERITIES.indexOf(text);
  return /^-?\d[\d.]*(e-?\d+)?([ ×%]|$)/.test(text) ? parseFloat(text) : text;
}
function compare(one, other, sign) {
  if (one === "" || other === "") return (one === "") - (other === "");
  const kinds = (typeof one === "string") - (typeof other === "string");
  return kinds || sign * (typeof one === "string" ? names.compare(one, other) : (one > other) - (one < other));
}

for (const table of all(".table table, .verdicts")) {
  const heads = all("thead th", table), rows = all("tbody tr", table).filter((row) => row.querySelector("td"));
  heads.forEach((head, column) => {
    head.tabIndex = 0;
    onUse(head, () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      heads.forEach((each) => each.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((one, other) => compare(keyOf(one.cells[column]), keyOf(other.cells[column]), sign));
      rows.forEach((row) => row.parentNode.append(row));
    });
  });
  if (rows.length > FEW_ROWS) {
    const input = made("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the table" });
    const count = made("span", { textContent: `${rows.length} rows` }), label = made("label", { className: "filter" });
    label.append(input, count);
    table.parentNode.before(label);
    input.addEventListener("input", () => {
      const words = input.value.toLowerCase().split(/\s+/);
      const kept = rows.filter((row) => {
        const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
        return !row.classList.toggle("filtered", !words.every((word) => text.includes(word)));
      });
      count.textContent = `${kept.length < rows.length ? `${kept.length} of ` : ""}${rows.length} rows`;
    });
  }
}

// A click on a part gathers the rows that name it, or a part inside it, from the cut sets and the FMEA.
const dialog = document.body.appendChild(made("dialog"));
function showPart(paths) {
  const isIt = (path) => paths.some((own) => path === own || path.startsWith(`${own}.`));
  const hasIt = (row) => all("[data-parts]", row).some((link) => JSON.parse(link.dataset.parts).some(isIt));
  const close = made("button", { textContent: "Close", onclick: () => dialog.close() });
  dialog.replaceChildren(close, made("h2", { textContent: `Cut sets of ${paths.join(", ")}` }));
  for (const table of all("main .cut-sets table, #fmea table")) {
    const rows = all("tbody tr", table).filter(hasIt).map((row) => row.cloneNode(true));
    if (!rows.length) continue;
    const copy = made("table"), box = made("div", { className: table.closest("#fmea") ? "table wide" : "table" });
    copy.append(table.tHead.cloneNode(true), made("tbody"));
    copy.tBodies[0].append(...rows);
    all("tr, th", copy).forEach((each) => ["id", "tabindex", "aria-sort"].forEach((name) => each.removeAttribute(name)));
    rows.forEach((row) => row.classList.remove("filtered"));
    box.append(made("h3", { textContent: table.closest("section").dataset.title }), copy);
    dialog.append(box);
  }
  const said = dialog.querySelector("table")
    ? "These are among the cut sets that the report lists. The FMEA completes the likeliest one for each requirement."
    : "It has no failure mode of its own.";
  dialog.append(made("p", { className: "muted", textContent: said }));
  dialog.open || dialog.showModal();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (event.target === dialog) dialog.close();
  if (link?.dataset.parts) {
    event.preventDefault();
    showPart(JSON.parse(link.dataset.parts));
  } else if (link) {
    let level = document.getElementById(link.getAttribute("href").slice(1));
    for (; (level = level?.closest("details")); level = level.parentNode) level.open = true;
  }
});
addEventListener("beforeprint", () => all("details").forEach((each) => (each.open = true)));
