// A map of the counties, which can be zoomed and dragged, and its legend.

const NO_VALUE = "#c9ced3";
const MOST_ZOOM = 32;
const MOST_NAMED = 10;
const DRAG_PIXELS = 8;

const classOf = (layer, place) => (layer.values[place] === null ? null : layer.limits.filter((limit) => layer.values[place] >= limit).length);

function classColours({ palette, limits }) {
  const step = (palette.length - 1) / Math.max(limits.length, 1);
  return [0, ...limits].map((_, at) => palette[Math.round(at * step)]);
}

function countyMap(node, data, onSelect) {
  const [width, height] = data.outlines.size;
  const counties = data.outlines.counties.map((d, place) => drawn("path", { d, "data-county": place }));
  const pattern = (name, mark) => drawn("pattern", { id: `${node.id}-${name}`, width: 6, height: 6, patternUnits: "userSpaceOnUse" }, mark);
  const patterns = [
    pattern("hatch", drawn("path", { d: "M1 0V6", stroke: "#1d2630", "stroke-opacity": 0.5 })),
    pattern("dots", drawn("circle", { cx: 3, cy: 3, r: 1.15, fill: "#0b2a4a", opacity: 0.85 })),
  ];
  const [hatched, dotted] = patterns.map(({ id }) => drawn("path", { class: "over", fill: `url(#${id})` }));
  const chosen = drawn("path", { class: "over chosen" });
  const svg = drawn("svg", { class: counties.length > 500 ? "dense" : "" }, drawn("defs", {}, ...patterns), ...counties, hatched, dotted, chosen);
  node.style.aspectRatio = Math.min(Math.max(width / height, 0.7), 2.2);
  node.append(svg);

  const view = { scale: 1, x: width / 2, y: height / 2 };
  const unitsPerPixel = () => Math.max(width / node.clientWidth, height / node.clientHeight) / view.scale;
  let [shown, selected, pressed] = [];
  function frame() {
    const [across, down] = [width, height].map((side) => (1.02 * side) / view.scale);
    svg.setAttribute("viewBox", `${view.x - across / 2} ${view.y - down / 2} ${across} ${down}`);
    svg.classList.toggle("zoomed", view.scale > 1);
    if (node.clientWidth) patterns.forEach((one) => one.setAttribute("patternTransform", `rotate(45) scale(${unitsPerPixel()})`));
  }
  function centre() {
    const box = view.scale > 1 ? counties[selected]?.getBBox() : { x: 0, y: 0, width, height };
    if (box) Object.assign(view, { x: box.x + box.width / 2, y: box.y + box.height / 2 });
    frame();
  }
  new ResizeObserver(frame).observe(node);
  addEventListener("beforeprint", frame);

  svg.onpointerdown = (event) => (pressed = { event, ...view });
  svg.onpointerleave = () => showTip();
  svg.onpointermove = (event) => {
    const place = event.target.dataset.county;
    showTip(event, data.labels[place], place && shown.describe(Number(place)));
    if (!event.buttons || !pressed || view.scale === 1) return;
    view.x = pressed.x - 1.02 * (event.clientX - pressed.event.clientX) * unitsPerPixel();
    view.y = pressed.y - 1.02 * (event.clientY - pressed.event.clientY) * unitsPerPixel();
    frame();
  };
  svg.onclick = ({ target, clientX, clientY }) => {
    const dragged = pressed && Math.hypot(clientX - pressed.event.clientX, clientY - pressed.event.clientY) > DRAG_PIXELS;
    // It is in view already, so the map stays where it is.
    if (target.dataset.county && !dragged) onSelect((selected = Number(target.dataset.county)));
  };

  return {
    draw(layer, place) {
      const [colours, moved] = [classColours(layer), place !== selected];
      const outline = (places) => [...places].map((one) => data.outlines.counties[one] ?? "").join("");
      [shown, selected] = [layer, place];
      counties.forEach((county, at) => county.setAttribute("fill", colours[classOf(layer, at)] ?? NO_VALUE));
      hatched.setAttribute("d", outline(layer.estimated));
      dotted.setAttribute("d", outline([...counties.keys()].filter((at) => layer.dotted?.includes(classOf(layer, at)))));
      chosen.setAttribute("d", outline([place]));
      if (moved) centre();
    },
    zoom(factor) {
      const from = view.scale;
      view.scale = Math.min(Math.max(from * factor, 1), MOST_ZOOM);
      if (from === 1 || view.scale === 1) centre();
      frame();
      return view.scale;
    },
  };
}

// Named classes are listed with the number of counties in each, and where no map shows them, their `labels`.
// Other classes are a strip with their limits.
function showLegend(node, layer, labels = null) {
  const counties = [...layer.values.keys()].slice(0, -1).map((place) => classOf(layer, place));
  const key = (colour, label, className = "", ...more) => element("li", {}, element("i", { className, style: `background-color: ${colour}` }), label, ...more);
  const tick = layer.tick ?? ((limit) => amount(limit, layer.percent));
  const colours = classColours(layer);
  const keys = (layer.names ?? []).map((name, at) => {
    const members = [...counties.keys()].filter((place) => counties[place] === at);
    const named = members.slice(0, MOST_NAMED).map((place) => labels?.[place]).join(", ") + (members.length > MOST_NAMED ? " and others" : "");
    return key(colours[at], `${name}: ${number(members.length)}`, layer.dotted.includes(at) ? "dotted" : "", labels ? element("small", {}, named) : "");
  });
  const strip = colours.map((colour, at) => element("span", { style: `--colour: ${colour}` }, element("b", {}, at ? tick(layer.limits[at - 1]) : "")));
  keys.reverse();
  if (counties.includes(null)) keys.push(key(NO_VALUE, layer.missing ?? "No value"));
  if (layer.estimated.size && !labels) keys.push(key("#fff", "Estimated", "hatched"));
  node.replaceChildren(layer.names ? "" : element("div", { className: "classes" }, ...strip), element("ul", {}, ...keys));
}
