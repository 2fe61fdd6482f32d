// The chosen county: its curve with the forecast's bands, the forecast in numbers, and its reproduction number.

const MOST_BARS = 160;

function pastTraces(data, { measure, place }, run, toDate) {
  const { reported, backlog, toDate: running } = data.measures[measure];
  const trace = (name, y, colour, style) => ({ name, x: data.ends.slice(-MOST_BARS), y: y.slice(-MOST_BARS), colour, style });
  const counts = (toDate ? running : reported)[place];
  const late = (at) => (!toDate && backlog?.[place][at]) || 0;
  return [
    trace("With backlog", counts.map((count, at) => (late(at) ? count : null)), COLOURS.backlog, "bars"),
    trace(capitalised(data.source), counts.map((count, at) => count && count - late(at)), COLOURS.data, "bars"),
    trace(run.tag, run.fitted[measure]?.[toDate ? "toDate" : "periods"][place] ?? [], COLOURS.fit, "line"),
  ].filter(({ y }) => y.some((value) => value !== null));
}

function fanTraces(data, { measure, place }, { has_ranges: hasRanges, periods, running }, toDate) {
  const soFar = data.measures[measure].toDate?.[place].at(-1) ?? null;
  if (toDate && soFar === null) return [];
  const quantiles = toDate ? [[0, 0, 0, 0, 0], ...running[place]].map((sums) => sums.map((sum) => sum + soFar)) : periods[place];
  const shared = { x: [data.ends.at(-1), ...data.ahead], colour: COLOURS.forecast };
  const band = (name, low, high, opacity) => ({ ...shared, name, style: "band", opacity, y: quantiles.map((one) => [one[low], one[high]]) });
  return [
    ...(hasRanges ? [band("95% range", 0, 4, 0.16), band("50% range", 1, 3, 0.34)] : []),
    { ...shared, name: "Forecast", style: "marked", y: quantiles.map((one) => one[MEDIAN]) },
  ];
}

function forecastRows(data, state, { has_ranges: hasRanges, periods, running }) {
  const { percent: factor, flows } = data.measures[state.measure];
  const classes = ["n", "n wide-only", "n"]; // a phone drops the 50% range, so that the 95% range shows
  const row = (tag, first, ...rest) =>
    element("tr", {}, element(tag, {}, first), ...rest.slice(0, hasRanges ? 3 : 1).map((text, at) => element(tag, { className: classes[at] }, text)));
  const numbers = (label, quantiles) => {
    const [low95, low50, median, high50, high95] = quantiles.map((value) => amount(value, factor));
    return row("td", label, median, `${low50}–${high50}`, `${low95}–${high95}`);
  };
  const [heading, label] = data.step === "month" ? ["Month", month] : ["Week to", shortDay];
  return [
    element("thead", {}, row("th", heading, `${capitalised(state.scenario)} forecast`, "50% range", "95% range")),
    element("tbody", {}, ...data.ahead.map((end, at) => numbers(label(end), periods[state.place][at + 1]))),
    element("tfoot", {}, numbers(flows ? "In all" : "On average", running[state.place].at(-1))),
  ];
}

function showCounty(data, state) {
  const [run, measure] = [data.runs[state.run], data.measures[state.measure]];
  const forecast = run.forecasts[state.scenario]?.[state.measure];
  const toDate = state.period === "cumulative" && ["reported", "fitted"].includes(state.layer);
  const traces = [...pastTraces(data, state, run, toDate), ...(forecast ? fanTraces(data, state, forecast, toDate) : [])];
  const key = ({ name, style, colour, opacity = 1 }) =>
    element("li", {}, element("i", { className: style, style: `color: ${colour}; opacity: ${opacity}` }), name);
  const [reported, whole] = [measure.reported[state.place], state.place === data.names.length];
  const jumps = traces[0]?.name === "With backlog" && run.fitted[state.measure] && run.forecasts.central ? " The fit takes backlogs from the data." : "";
  const gaps = whole ? measure.note : reported.slice(1).includes(null) ? `A ${data.step} whose report is unknown or suppressed has no bar.` : "";
  const uncounted = `Its reports are unknown, or given only together with those of other ${data.noun.many}.`;

  byId("county-name").textContent = data.labels[state.place];
  byId("county-trend").textContent = availableLayers(data, run, state.measure).direction
    ? `${mapLayer(data, { ...state, layer: "direction" }).describe(state.place)}. ${data.trends[state.measure].words[state.place]}`
    : "";
  byId("county-people").textContent = data.population ? `${number(data.population[state.place])} people` : "";
  byId("curve-title").textContent = toDate ? `${capitalised(measure.name)} to date` : measure.title;
  byId("curve-keys").replaceChildren(...traces.map(key));
  byId("curve-note").textContent = reported.some((value) => value !== null) ? gaps + jumps : uncounted;
  byId("county-forecast").replaceChildren(...(forecast ? forecastRows(data, state, forecast) : []));
  byId("whole").disabled = whole;
  byId("curve").hidden = !traces.length;
  drawChart(byId("curve"), { traces, percent: measure.percent });

  byId("county-reproduction").hidden = !run.reproduction;
  if (run.reproduction) {
    const trace = { name: run.tag, x: data.ends, y: run.reproduction[state.place], colour: COLOURS.fit };
    drawChart(byId("reproduction"), { traces: [trace], levels: { "": 1 }, from_zero: false });
  }
}

function countyFinder(data, onSelect) {
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const [labels, input] = [data.labels.map(folded), byId("search")];
  byId("places").append(...data.names.map((_, place) => element("option", { value: data.labels[place] })));

  function find() {
    const wanted = folded(input.value);
    const exact = [labels.indexOf(wanted), data.ids.indexOf(input.value.trim())].filter((place) => place >= 0);
    const places = exact.length ? exact.slice(0, 1) : [...labels.keys()].filter((place) => labels[place].includes(wanted));
    const fault = places.length ? `${places.length} ${data.noun.many} match. Choose one from the list.` : `No ${data.noun.one} has that name.`;
    byId("search-note").textContent = wanted && places.length !== 1 ? fault : "";
    if (wanted && places.length === 1) {
      input.value = "";
      onSelect(places[0]);
    }
  }
  input.onchange = find;
  byId("finder").onsubmit = (event) => {
    event.preventDefault();
    find();
  };
  byId("whole").onclick = () => onSelect(data.names.length);
}
