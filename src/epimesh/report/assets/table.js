// The sortable county table, and its download.

const FIRST_ROWS = 12;
const MORE_ROWS = 200;
const TRENDS = { rising: "▲ to rise", falling: "▼ to fall", unclear: "unclear", silent: "no reports" };
const RANKS = ["silent", "falling", "unclear", "rising", "low", "moderate", "high", "very high"];
const CELLS = { count: number, rate: (value) => number(value, 1), ratio: (value) => number(value, 2), percent, chance, flag: (value) => (value ? "yes" : "") };

// A spreadsheet would run text that starts as a formula does, so it gets an apostrophe as in the other CSV files.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^[=+@\t\r'-]/.test(value) && !/^[+-]?\d+$/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function countyTable(data, onSelect) {
  const names = { key: "name", label: capitalised(data.noun.one), kind: "text", values: data.labels };
  const keys = data.table.central.map((column) => column.key);
  const order = { key: keys.find((key) => key.startsWith("forecast")) ?? keys.at(-1) ?? "name", descending: true };
  let [scenario, rows] = [null, FIRST_ROWS * (data.names.length > 2 * FIRST_ROWS ? 1 : 2)];
  const columns = () => [names, ...data.table[scenario]];
  // A phone drops these columns, so that the forecast shows without scrolling.
  const wideOnly = order.key.startsWith("forecast") ? ["population", `${data.headline}_to_date`] : [];
  const numeric = (key) => (wideOnly.includes(key) ? "n wide-only" : "n");

  function sortedPlaces() {
    const { values, kind } = columns().find((column) => column.key === order.key);
    const rank = (value) => (kind === "text" ? RANKS.indexOf(value) : value);
    const compare = ["name", "district"].includes(order.key) ? new Intl.Collator().compare : (a, b) => rank(a) - rank(b);
    return [...data.names.keys()].sort(
      (a, b) => (values[a] === null) - (values[b] === null) || (order.descending ? -1 : 1) * compare(values[a], values[b]),
    );
  }

  function header({ key, label, kind }) {
    const onclick = () => {
      Object.assign(order, { key, descending: key === order.key ? !order.descending : key !== "name" });
      draw();
      byId(`sort-${key}`).focus();
    };
    const cell = element("th", { scope: "col", className: kind === "text" ? "" : numeric(key) });
    if (key === order.key) cell.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    cell.append(element("button", { id: `sort-${key}`, type: "button", onclick }, label));
    return cell;
  }

  function row(place) {
    const link = element("a", { href: "#explore", onclick: () => onSelect(place) }, data.labels[place]);
    const cell = ({ key, kind, values }) =>
      kind === "text"
        ? element("td", { className: key === "central_trend" ? values[place] : "" }, key === "central_trend" ? TRENDS[values[place]] : values[place])
        : element("td", { className: numeric(key) }, kind === "amount" ? amount(values[place], data.measures[data.spoken].percent) : CELLS[kind](values[place]));
    return element("tr", {}, element("th", { scope: "row" }, link), ...data.table[scenario].map(cell));
  }

  function draw() {
    const shown = sortedPlaces().slice(0, rows);
    const left = data.names.length - shown.length;
    byId("county-table").replaceChildren(
      element("thead", {}, element("tr", {}, ...columns().map(header))),
      element("tbody", {}, ...shown.map(row)),
    );
    Object.assign(byId("more"), { hidden: !left, textContent: `Show ${Math.min(left, MORE_ROWS)} more` });
    const forecast = Object.keys(data.table).length > 1 ? `, with the ${scenario} scenario` : "";
    byId("table-note").textContent = `${number(shown.length)} of ${number(data.names.length)}${forecast}.`;
  }

  byId("more").onclick = () => {
    rows += MORE_ROWS;
    draw();
  };
  byId("download").onclick = () => {
    const lines = [
      ["county", "name", "data", "scenario", ...keys],
      ...sortedPlaces().map((place) => [
        ...[data.ids[place], data.names[place], data.source, scenario],
        ...data.table[scenario].map((column) => column.values[place]),
      ]),
    ];
    const text = lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
    const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    element("a", { href, download: `${data.region}_counties.csv` }).click();
  };
  return (chosen) => {
    const wanted = Object.hasOwn(data.table, chosen) ? chosen : "central";
    if (wanted === scenario) return;
    scenario = wanted;
    draw();
  };
}
