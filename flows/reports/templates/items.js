// Each item's details, drawn from its data the first time it is opened.
const pValue = (p) => (p !== null && p < 0.001 ? "<0.001" : fixed(p, 3));
const pair = (...parts) => html("div", { class: "pair" }, parts);

function recentSales(item) {
  const next = item.expected.reduce((sum, each) => sum + each), days = item.ago.map((ago) => -ago);
  const gap = Math.min(...days.map((day, index) => (days[index + 1] ?? 0) - day));
  const long = days[0] < -300 ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" };
  const label = (day) => new Date(Date.parse(item.day) + day * 864e5).toLocaleDateString("en-GB", { ...long, timeZone: "UTC" });
  const line = item.forecast ? " The line is what was forecast for each, before it began." : "";
  return chart({
    caption: `Bars are sales in each cycle.${line} The dot is the demand expected in the planned cycle: ${fixed(next, 1)}.`,
    xs: [days[0] - gap / 2, 0], ys: [0, next, ...item.sales, ...(item.forecast ?? [])], width: 1060, height: 210,
    xTicks: days.filter((_, index) => index % Math.ceil(days.length / 8) === 0), xLabel: label,
  }, (x, y) => [
    days.map((day, index) => box(x(day - gap * 0.4), y(0), x(day + gap * 0.4), y(item.sales[index]), PALE)),
    item.forecast && path(days.map((day, index) => [x(day), y(item.forecast[index])]), GREEN),
    dot(x(0), y(next), 5, ORANGE)]);
}

function periodFit(item, fit, index) {
  const edge = (bin) => fit.start + bin * fit.width, chosen = fit.tests.find((test) => test[5] === 2)[0].replace("_", " ");
  const restated = item.forecast ? ", restated for the planned cycle" : "";
  const histogram = fit.seen ? chart({
    caption: `Bars count ${fit.n} past cycles by units sold${restated}. The line is the ${chosen} distribution.`,
    xs: [edge(0), edge(fit.seen.length)], ys: [0, ...fit.seen, ...fit.fitted],
  }, (x, y) => [
    fit.seen.map((count, bin) => box(x(edge(bin)) + 1, y(0), x(edge(bin + 1)) - 1, y(count), PALE)),
    path(fit.fitted.map((count, bin) => [x(edge(bin + 0.5)), y(count)]), GREEN),
    fit.fitted.map((count, bin) => dot(x(edge(bin + 0.5)), y(count), 3, GREEN))]) : null;
  const short = (text) => text.replace(/-?\d+\.\d+(e[-+]\d+)?/g, (number) => String(+(+number).toPrecision(3)));
  const tests = table(["Family", "Parameters", "K-S D", "p", "AIC", "Verdict"], fit.tests.map(([family, parameters, d, p, aic, state]) =>
    [["rejected", "", "chosen"][state], family.replace("_", " "), short(parameters), fixed(d, 3), pValue(p), fixed(aic, 1),
      ["rejected", "fits", "chosen"][state]]), 2);
  const [quantity, profit] = item.fractiles[index];
  return [html("h3", {}, `Period ${index + 1}, from ${item.periods[index]}: about ${fixed(item.expected[index], 1)} wanted`),
    html("p", { class: "small soft" }, `One order for the rest of the cycle: Q = ${plain(quantity)}, Tπ = ${fixed(profit, 2)}.`),
    fit.note && html("p", { class: "small warning" }, `Here ${fit.note}.`), pair(histogram, tests)];
}

function additivity(item) {
  if (!item.sums.length) return null;
  const verdict = item.sums.some((sum) => !sum[4])
    ? "No: they move together. Orders and profits come from " + (item.sums[0][1] === "joint_factor" ? "a joint model with a shared busy-day factor." : "past cycles taken whole.")
    : item.sums[0][2] === null ? "There is too little to test, so they are taken to." : "Yes: nothing shows that they depend on each other.";
  return [html("h3", {}, "Do the periods add up?"), html("p", {}, `${verdict} Each test is made at the ${plain(ALPHA * 50)}% level.`),
    table(["Sum", "Built by", "Independence p", "K-S p of the sum", "Holds"], item.sums.map(([from, method, independent, ks, holds]) =>
      ["", `Periods ${from} to ${item.periods.length}`, method.replace("_", " "), pValue(independent), pValue(ks), holds ? "yes" : "no"]), 2)];
}

function profits(item) {
  const policies = Object.entries(item.policies);
  const ranges = chart({
    caption: "Simulated profit. A line spans 9 cycles in 10, a bar the middle half, and the dot is the mean.",
    xs: policies.flatMap(([, plan]) => [...plan.range, plan.figures[1]]), ys: [0.5, -policies.length + 0.5], left: 130, height: 140,
    yLabels: policies.map(([name], index) => [-index, WORDS[name]]),
  }, (x, y) => policies.map(([name, { range, figures }], index) => [
    path([[x(range[0]), y(-index)], [x(range[4]), y(-index)]], GREEN),
    box(x(range[1]), y(-index) - 8, x(range[3]), y(-index) + 8, name === POLICY ? GREEN : PALE), dot(x(figures[1]), y(-index), 4, ORANGE)]));
  return [html("h3", {}, "The three policies"), pair(ranges, table(
    ["Policy", "First order", "Exact profit", "Simulated", "Waste", "Demand met", "Orders placed"],
    policies.map(([name, { first, figures: [exact, mean, error, waste, met], orders }]) => [name === POLICY ? "chosen" : "", name, plain(first),
      fixed(exact, 2), `${fixed(mean, 2)}\u00a0±\u00a0${fixed(error, 2)}`, fixed(waste, 1), `${fixed(100 * met, 1)}%`,
      orders.map(([count, share]) => `${count}:\u00a0${fixed(100 * share, 0)}%`).join(", ")])))];
}

function sensitivity(item) {
  const [orders, earned] = item.curve, { first, figures } = item.policies[POLICY];
  const names = { MP: "Margin (MP)", ML: "Loss on a leftover (ML)", Cs: "Shortage cost (Cs)", Co: "Order cost (Co)" };
  const curve = orders.length ? chart({ caption: "Expected profit by the size of the first order. The dot is the plan.", xs: orders, ys: earned },
    (x, y) => [path(orders.map((order, index) => [x(order), y(earned[index])]), GREEN), dot(x(first), y(figures[0]), 5, ORANGE)]) : null;
  return [html("h3", {}, "What if the numbers were different?"), pair(curve, table(["If this", "were", "First order", "Expected profit"],
    item.varied.map(([name, value, order, profit]) => ["", names[name], plain(value), plain(order), fixed(profit, 2)])))];
}

function draw(details) {
  const data = details.querySelector("script");
  if (!data) return;
  const item = JSON.parse(data.textContent), [price, cost, salvage, shortage, fees] = item.costs;
  data.replaceWith(html("div", {},
    html("p", { class: "small soft" }, `Price ${plain(price)} · cost ${plain(cost)} · salvage ${plain(salvage)} · shortage cost ${plain(shortage)}`
      + ` · order cost ${fees.map(plain).join(", then ")} · planned in steps of ${plain(item.step)}`),
    recentSales(item), item.fits.map((fit, index) => periodFit(item, fit, index)), additivity(item), profits(item), sensitivity(item)));
}

function openLinked() {
  const linked = document.getElementById(location.hash.slice(1));
  if (linked?.matches("details")) linked.open = true;
}

document.addEventListener("toggle", (event) => event.target.matches(".item[open]") && draw(event.target), true);
document.querySelectorAll(".item[open]").forEach(draw);
addEventListener("hashchange", openLinked);
openLinked();
document.getElementById("find")?.addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const row of document.querySelectorAll(".orders tbody tr, .item"))
    row.style.display = row.firstElementChild.textContent.toLowerCase().includes(wanted) ? "" : "none";
});
