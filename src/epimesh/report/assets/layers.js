// What the map shows for a choice of the controls: a value for each place, its wording, and its classes.

// ColorBrewer's schemes, all safe for colour-blind readers. Falling places also have dots, for grey paper.
const PALETTES = {
  direction: ["#67a9cf", "#d1e5f0", "#f4f4f2", "#f4a582", "#b2182b"],
  forecast: ["#fff7e0", "#fee391", "#fec44f", "#fe9929", "#ec7014", "#c14702", "#7f2b04"],
  past: ["#f7fcdf", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84"],
  error: ["#f2f0f7", "#dadaeb", "#bcbddc", "#9e9ac8", "#756bb1", "#54278f"],
  reproduction: ["#2166ac", "#67a9cf", "#d1e5f0", "#fddbc7", "#ef8a62", "#b2182b"],
};
const MEDIAN = 2;

const period = (data, end) => (data.step === "month" ? month(end) : `the week to ${day(end)}`);

function availableLayers(data, run, measure) {
  return {
    direction: measure in data.trends && run === Object.values(data.runs)[0],
    forecast: Boolean(run.forecasts.central?.[measure]),
    reported: true,
    fitted: Boolean(run.fitted[measure]),
    error: Boolean(run.error),
    reproduction: Boolean(run.reproduction),
  };
}

function directionLayer(data, state) {
  const { direction, p_rising: chances } = data.trends[state.measure];
  const names = data.classes.map(([mark, name]) => `${mark} ${capitalised(name)}`);
  return {
    values: direction,
    palette: PALETTES.direction,
    limits: [-1, 0, 1, 2],
    names,
    dotted: [0, 1],
    missing: "No reports",
    estimated: data.measures[state.measure].estimated,
    tag: "Forecast",
    title: `Direction of ${data.measures[state.measure].name} by ${period(data, data.ahead[data.judged - 1])}`,
    describe: (place) => names[direction[place] + 2] + (chances ? ` (chance of a rise ${chance(chances[place])})` : ""),
    note: `Against the last ${data.step}, in the central forecast. Likely is a chance of 70%, and very likely 90%.`,
  };
}

// Round limits that spread the values over the classes. Zero has the first class nearly to itself.
function classLimits(values, whole) {
  const sorted = Float64Array.from(values.filter((value) => value > 0)).sort();
  const rounded = (value) => {
    const power = 10 ** Math.floor(Math.log10(value));
    const steps = [1, 1.5, 2, 3, 4, 5, 7, 10].map((step) => step * power);
    const nearest = steps.reduce((best, step) => (Math.abs(step - value) < Math.abs(best - value) ? step : best));
    return whole ? Math.ceil(nearest) : Number(nearest.toPrecision(2));
  };
  const shares = sorted.length ? [0.08, 0.28, 0.5, 0.72, 0.88, 0.97] : [];
  return [...new Set(shares.map((share) => rounded(sorted[Math.floor(share * sorted.length)])))];
}

// `series` holds every value that the slider or the scenarios can reach, so that colours keep their meaning.
function amountLayer(data, state, series, shown, palette) {
  const measure = data.measures[state.measure];
  const scaled = (count, place) => {
    if (count === null || state.unit !== "rate") return count;
    return data.population[place] ? (1e5 * count) / data.population[place] : null;
  };
  const reachable = series.slice(0, -1).flatMap((counts, place) => counts.map((count) => scaled(count, place)));
  const unit = `${measure.name}${state.unit === "rate" ? " per 100,000" : ""}`;
  const bound = (count, place) => amount(scaled(count, place), measure.percent);
  return {
    values: shown.map(scaled),
    unit,
    palette,
    bound,
    percent: measure.percent,
    limits: classLimits(reachable, measure.whole && state.unit !== "rate"),
    describe: (place) => `${bound(shown[place], place)} ${unit}`,
  };
}

function forecastLayer(data, state, run) {
  const reach = ({ [state.measure]: { running, periods } }, place) => (state.horizon === "all" ? running[place].slice(-1) : periods[place].slice(1));
  const shown = data.ids.map((_, place) => reach(run.forecasts[state.scenario], place)[state.horizon === "all" ? 0 : state.horizon - 1]);
  const series = data.ids.map((_, place) => Object.values(run.forecasts).flatMap((made) => reach(made, place).map((one) => one[MEDIAN])));
  const layer = amountLayer(data, state, series, shown.map((one) => one[MEDIAN]), PALETTES.forecast);
  const { has_ranges: hasRanges } = run.forecasts[state.scenario][state.measure];
  const range = (place) => ` (95% range ${layer.bound(shown[place][0], place)}–${layer.bound(shown[place][4], place)})`;
  const all = `${data.measures[state.measure].flows ? "in all" : "on average"}, up to ${day(data.ahead.at(-1))}`;
  return {
    ...layer,
    estimated: data.measures[state.measure].estimated,
    tag: "Forecast",
    title: `${capitalised(layer.unit)} ${state.horizon === "all" ? all : `in ${period(data, data.ahead[state.horizon - 1])}`}`,
    describe: (place) => layer.describe(place) + (hasRanges ? range(place) : ""),
    note: `The ${hasRanges ? "median" : "path"} of the ${state.scenario} scenario.`,
  };
}

function pastLayer(data, state, run) {
  const toDate = state.period === "cumulative";
  const reported = data.measures[state.measure][toDate ? "toDate" : "reported"];
  const series = state.layer === "fitted" ? run.fitted[state.measure][toDate ? "toDate" : "periods"] : reported;
  // The fit takes the classes of the data, so that the two maps compare.
  const classed = reported.slice(0, -1).some((counts) => counts.at(-1) !== null) ? reported : series;
  const layer = amountLayer(data, state, classed, series.map((counts) => counts[state.week]), PALETTES.past);
  return {
    ...layer,
    estimated: state.layer === "fitted" ? [...data.names.keys()].filter((place) => reported[place][state.week] === null) : [],
    tag: state.layer === "reported" ? "Data" : run.tag,
    title: `${capitalised(layer.unit)} ${toDate ? `up to ${day(data.ends[state.week])}` : `in ${period(data, data.ends[state.week])}`}`,
    note: state.layer === "reported" ? `As ${data.source}, with backlogs and revisions.` : "The count that the run expects to be reported.",
  };
}

function errorLayer(data, state, run) {
  return {
    values: run.error,
    palette: PALETTES.error,
    limits: [0.05, 0.1, 0.2, 0.5, 1],
    percent: 100,
    tag: run.tag,
    title: "Error of the running total, over the whole period",
    describe: (place) => `${percent(run.error[place])} error`,
    note: "Relative L2 error. It is large wherever counts are few, and has no value where there are none.",
  };
}

function reproductionLayer(data, state, run) {
  const values = run.reproduction.map((periods) => periods[state.week]);
  return {
    values,
    palette: PALETTES.reproduction,
    limits: [0.7, 0.85, 1, 1.15, 1.4],
    tag: run.tag,
    title: `Reproduction number on ${day(data.ends[state.week])}`,
    describe: (place) => `Reproduction number ${number(values[place], 2)}`,
    note: "How many people each infection passes to. Above 1, infections grow.",
  };
}

function mapLayer(data, state) {
  const make = { direction: directionLayer, forecast: forecastLayer, error: errorLayer, reproduction: reproductionLayer }[state.layer] ?? pastLayer;
  const layer = make(data, state, data.runs[state.run]);
  const estimated = new Set(layer.estimated);
  const describe = (place) => layer.describe(place) + (estimated.has(place) ? ", estimated" : "");
  return { ...layer, estimated, describe: (place) => (layer.values[place] === null ? (layer.missing ?? "No value") : describe(place)) };
}
