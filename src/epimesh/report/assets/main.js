// Unpack the numbers, and keep the map, the county and the table in step with the controls.

async function unpack(node) {
  const text = atob(node.textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Offer only the choices that have something to show, and move off one that has not.
function settledControls(data, form) {
  function offer(name, available) {
    const inputs = [...form.querySelectorAll(`[name=${name}]`)];
    inputs.forEach((input) => (input.disabled = !available(input.value)));
    if (inputs.some((input) => input.checked && input.disabled)) inputs.findLast((input) => !input.disabled).checked = true;
    return inputs.find((input) => input.checked)?.value;
  }
  const run = data.runs[form.run.value];
  const measure = form.querySelector("[name=measure]:checked").value;
  const layers = availableLayers(data, run, measure);
  if (!layers[form.layer.value]) form.layer.value = ["forecast", "fitted", "reported"].find((name) => layers[name]);
  const layer = offer("layer", (name) => layers[name]);
  offer("scenario", (name) => name === "central" || name in run.forecasts);
  const past = layer === "reported" || layer === "fitted";
  const period = offer("period", (name) => name === "weekly" || data.measures[measure].toDate);
  const rated = Boolean(data.population) && data.measures[measure].whole;

  const used = {
    layer: data.outlines,
    measure: Object.keys(data.measures).length > 1,
    unit: data.outlines && rated && (past || layer === "forecast"),
    horizon: data.outlines && layer === "forecast" && data.ahead.length > 1,
    scenario: Object.keys(run.forecasts).length > 1 && layer !== "direction",
    period: past && data.measures[measure].toDate,
    week: data.outlines && (past || layer === "reproduction"),
  };
  Object.entries(used).forEach(([name, shown]) => (byId(`choose-${name}`).hidden = !shown));
  const week = Number(form.week.value);
  byId("week-shown").textContent = day(data.ends[week]);
  form.week.setAttribute("aria-valuetext", day(data.ends[week]));
  const chosen = { ...Object.fromEntries(new FormData(form)), measure, layer, period, week };
  return { ...chosen, unit: rated ? chosen.unit : "count", scenario: used.scenario ? chosen.scenario : "central" };
}

async function start() {
  const data = await unpack(byId("numbers"));
  const form = byId("controls");
  let place = data.names.length;
  const select = (chosen) => {
    place = chosen;
    update();
  };
  const showLayer = (name) => {
    form.layer.value = name;
    update();
  };
  const [map, showTable] = [data.outlines && countyMap(byId("map"), data, select), countyTable(data, select)];
  form.week.max = data.ends.length - 1;
  form.week.value = form.week.max;

  function update() {
    const state = { ...settledControls(data, form), place };
    const layer = mapLayer(data, state);
    showTable(state.scenario);
    showCounty(data, state);
    if (!map) return;
    byId("map-title").textContent = layer.title;
    byId("county-value").textContent = layer.describe(place);
    Object.assign(byId("map-tag"), { textContent: layer.tag, className: `tag ${layer.tag.toLowerCase()}` });
    map.draw(layer, place);
    showLegend(byId("legend"), layer);
    byId("map-note").textContent = layer.note;
  }

  if (byId("outlook-legend")) {
    const layer = mapLayer(data, { layer: "direction", measure: data.spoken });
    const visit = (chosen) => {
      select(chosen);
      byId("explore").scrollIntoView();
    };
    showLegend(byId("outlook-legend"), layer, !map && data.labels);
    byId("outlook-title").textContent = layer.title;
    if (map) countyMap(byId("outlook-map"), data, visit).draw(layer, data.names.length);
  }
  for (const [id, factor] of map ? [["zoom-in", 2], ["zoom-out", 1 / 2]] : []) {
    byId(id).onclick = () => (byId("zoom-out").disabled = map.zoom(factor) === 1);
  }
  byId("print").onclick = () => print();
  countyFinder(data, select);
  form.oninput = update;
  form.run.oninput = () => {
    const forecast = Object.keys(data.runs[form.run.value].forecasts.central ?? {});
    if (forecast.length === 1) form.measure.value = forecast[0];
  };
  document.querySelectorAll("[data-place]").forEach((link) => (link.onclick = () => select(Number(link.dataset.place))));
  document.querySelectorAll("[data-layer]").forEach((link) => (link.onclick = () => showLayer(link.dataset.layer)));
  update();
  byId("explore").ariaBusy = "false";
  performance.mark("usable");
}

start();
