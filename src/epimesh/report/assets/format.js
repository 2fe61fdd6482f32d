// Numbers, dates and elements. Text reaches the page only as text nodes.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function drawn(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

// Building a formatter costs far more than using it.
const FORMATS = [0, 1, 2].map(
  (digits) => new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);
const THREE_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const number = (value, decimals = 0) => (value === null ? "–" : FORMATS[decimals].format(value).replace(/^-(?=[0.]+$)/, ""));
const percent = (share) => (share === null ? "–" : `${number(100 * share, 1)}%`);

// `factor` makes a percentage of the value, and is 0 if it is none.
function amount(value, factor = 0) {
  if (value === null) return "–";
  const shown = value * (factor || 1);
  return (Math.abs(shown) < 100 ? THREE_DIGITS.format(shown) : number(shown)) + (factor ? "%" : "");
}

function chance(share) {
  const rounded = 5 * Math.round(20 * share);
  return share === null ? "–" : ({ 0: "under 5%", 100: "over 95%" }[rounded] ?? `${rounded}%`);
}

function dateFormat(options) {
  const { format } = new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
  return (when) => format(new Date(when));
}
const day = dateFormat({ dateStyle: "long" });
const shortDay = dateFormat({ day: "numeric", month: "short" });
const month = dateFormat({ month: "long", year: "numeric" });
const shortMonth = dateFormat({ month: "short" });

// One label serves every chart and map. With no lines it is hidden.
const TIP = document.body.appendChild(element("div", { id: "tip", hidden: true }));
function showTip(event, heading, ...lines) {
  TIP.hidden = !heading;
  if (!heading) return;
  TIP.replaceChildren(element("b", {}, heading), ...lines.map((line) => element("div", {}, line)));
  const left = event.clientX + TIP.offsetWidth + 24 > innerWidth ? event.clientX - TIP.offsetWidth - 12 : event.clientX + 12;
  Object.assign(TIP.style, { left: `${Math.max(left, 0)}px`, top: `${Math.min(event.clientY + 14, innerHeight - TIP.offsetHeight)}px` });
}
addEventListener("scroll", () => showTip());
