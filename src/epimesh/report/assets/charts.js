// Draw the charts that parts.py describes as SVG, at the size of their boxes.

const COLOURS = { fit: "#0072b2", forecast: "#d55e00", data: "#b4bcc5", backlog: "#e69f00" };
const DAY_MS = 864e5;
const charts = new Map();

// Round values that enclose `low` and `high`.
function valueTicks(low, high, most, whole) {
  const rough = (high - low || Math.abs(high) || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((factor) => factor * power >= rough), whole ? 1 : 0);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(Math.ceil(high / step - 1e-9) - first, 1);
  return Array.from({ length: count + 1 }, (_, at) => (first + at) * step);
}

// [time, label, year]: days of the data over a short time, and else the first days of months or years.
function dateTicks(times, most, monthly) {
  const [first, last] = [new Date(times[0]), times.at(-1)];
  const months = (last - first) / (30.4 * DAY_MS);
  const year = (time) => new Date(time).getUTCFullYear();
  if (months < 3 && !monthly) return times.filter((_, at) => at % Math.ceil(times.length / most) === 0).map((time) => [time, shortDay(time), year(time)]);
  const step = [1, 2, 3, 6, 12, 24, 60, 120].find((each) => months / each <= most) ?? 240;
  const ticks = [];
  for (let at = Math.ceil((12 * year(first) + first.getUTCMonth() + (first.getUTCDate() > 1)) / step) * step; ; at += step) {
    const time = Date.UTC(Math.floor(at / 12), at % 12);
    if (time > last) return ticks;
    ticks.push(step < 12 ? [time, shortMonth(time), year(time)] : [time, year(time)]);
  }
}

function traceShapes({ name, x, y, colour, style, opacity = 1 }, across, up, barWidth) {
  const known = [...y.keys()].filter((at) => ![y[at]].flat().includes(null));
  const point = (at, value = y[at]) => `${across(x[at]).toFixed(1)} ${up(value).toFixed(1)}`;
  const path = (d, look) => drawn("path", { d, opacity, "data-trace": name, fill: "none", ...look });
  if (!known.length) return [];
  if (style === "bars") return [path(known.map((at) => `M${point(at)}V${up(0)}`).join(""), { stroke: colour, "stroke-width": barWidth })];
  if (style === "band") {
    const edges = [...known.map((at) => point(at, y[at][1])), ...known.reverse().map((at) => point(at, y[at][0]))];
    const thin = known.length === 1 && { stroke: colour, "stroke-width": 8 };
    return [path(`M${edges.join("L")}z`, { fill: colour, ...thin })];
  }
  const line = known.map((at) => (y[at - 1] == null ? "M" : "L") + point(at)).join("");
  const dashes = style === "dashed" ? "5 3" : "none";
  const mark = style === "rings" ? { r: 6, fill: "none", stroke: colour } : { r: y.length > 40 ? 1.8 : 2.6, fill: colour };
  return [
    ...(["dots", "rings"].includes(style) ? [] : [path(line, { stroke: colour, "stroke-width": 2, "stroke-dasharray": dashes })]),
    ...(["dots", "rings", "marked"].includes(style) ? known : []).map((at) => drawn("circle", { cx: across(x[at]), cy: up(y[at]), ...mark })),
  ];
}

function drawChart(node, chart = charts.get(node)) {
  if (!charts.has(node)) RESIZED.observe(node);
  charts.set(node, chart);
  const [width, height] = [node.clientWidth, node.clientHeight];
  if (!width) return;
  const { traces, levels = {}, percent: factor = 0 } = chart;
  const labels = [...new Set(traces.flatMap(({ x }) => x))];
  const dated = /^\d{4}-\d\d-\d\d$/.test(labels[0]);
  if (dated) labels.sort();
  // A month is dated by its last day, but stands over its own name, which marks its first.
  const monthly = dated && labels.every((label) => new Date(Date.parse(label) + DAY_MS).getUTCDate() === 1);
  const position = (label) => (dated ? Date.parse(monthly ? label.slice(0, 7) : label) : labels.indexOf(label));
  const positions = labels.map(position);
  const gap = positions.length > 1 ? (positions.at(-1) - positions[0]) / (positions.length - 1) : 1;

  const values = [...traces.flatMap(({ y }) => y.flat()), ...Object.values(levels)].filter((value) => value !== null);
  if (chart.from_zero !== false || !values.length) values.push(0);
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const ticks = valueTicks(low, high, height < 150 ? 4 : 6, values.every(Number.isInteger));
  if (ticks.length > 3 && ticks.at(-1) - high > high - ticks.at(-2)) ticks.pop(); // it would leave the top empty
  const left = 10 + 6.6 * Math.max(...ticks.map((tick) => amount(tick, factor).length));
  const [right, bottom] = [width - 10, height - (dated ? 32 : 22)];
  const [from, span] = [positions[0] - gap / 2, positions.at(-1) - positions[0] + gap];
  const along = (value) => left + ((value - from) / span) * (right - left);
  const across = (label) => along(position(label));
  const up = (value) => bottom - ((value - ticks[0]) / (Math.max(ticks.at(-1), high) - ticks[0])) * (bottom - 15);

  const text = (x, y, anchor, words) => drawn("text", { x, y, "text-anchor": anchor }, words);
  const rule = (value, kind) => drawn("path", { d: `M${left} ${up(value)}H${right}`, class: kind });
  const every = Math.ceil((labels.length * 6.5 * Math.max(...labels.map((label) => label.length + 1))) / (right - left));
  const marks = dated ? dateTicks(positions, (right - left) / 50, monthly) : labels.map((label, at) => [at, label]).filter((_, at) => at % every === 0);
  const svg = drawn(
    "svg",
    { viewBox: `0 0 ${width} ${height}` },
    ...ticks.flatMap((tick) => [rule(tick, "grid"), text(left - 6, up(tick) + 4, "end", amount(tick, factor))]),
    ...marks.flatMap(([at, label, year], index) => [
      drawn("path", { d: `M${along(at)} ${bottom}v4`, class: "tick" }),
      text(along(at), bottom + 16, "middle", label),
      year && year !== marks[index - 1]?.[2] ? text(along(at), bottom + 29, "middle", year) : "",
    ]),
    ...traces.flatMap((trace) => traceShapes(trace, across, up, Math.min((0.78 * gap * (right - left)) / span, 40))),
    ...Object.entries(levels).flatMap(([label, value]) => [rule(value, "level"), text(left + 3, up(value) - 4, "start", label)]),
  );
  svg.onpointerleave = () => showTip();
  svg.onpointermove = (event) => {
    const away = (label) => Math.abs(across(label) - event.clientX + svg.getBoundingClientRect().left);
    const nearest = labels.reduce((best, label) => (away(label) < away(best) ? label : best));
    const lines = traces.map(({ name, x, y }) => [name, [y[x.indexOf(nearest)] ?? null].flat()]).filter(([, ends]) => !ends.includes(null));
    showTip(event, monthly ? month(nearest) : dated ? day(nearest) : nearest, ...lines.map(([name, ends]) => `${name}: ${ends.map((end) => amount(end, factor)).join("–")}`));
  };
  node.replaceChildren(svg);
}

const RESIZED = new ResizeObserver((entries) => entries.forEach(({ target }) => drawChart(target)));
document.querySelectorAll("[data-chart]").forEach((node) => {
  charts.set(node, JSON.parse(node.dataset.chart));
  RESIZED.observe(node);
});

// The page takes the paper's width just before printing, so that the charts are drawn to fit it.
for (const moment of ["beforeprint", "afterprint"]) {
  addEventListener(moment, () => {
    document.documentElement.classList.toggle("printing", moment === "beforeprint");
    charts.forEach((_, node) => drawChart(node));
  });
}
