// The timetable unpacked, and what the corridor, the stop and the line have in common.
const {period, units, word, stops, lines, services} = timetable;
const callsAt = stops.map(() => []);
for (const service of services) {
  service.vehicles = service.patterns.flatMap(({starts, steps}) => starts.map(start => {
    const times = [start];
    for (const step of steps) times.push(times.at(-1) + step);
    return {arrives: times.filter((_, k) => k % 2 === 0), leaves: times.filter((_, k) => k % 2)};
  }));
  service.stops.forEach((stop, call) => callsAt[stop].push({service, call}));
}
const byName = new Intl.Collator("en", {numeric: true}).compare;
const servedStops = [...stops.keys()].filter(stop => callsAt[stop].length).sort((a, b) => byName(stops[a], stops[b]));

const inPeriod = time => (time % period + period) % period;
const minutes = time => Math.round(100 * time / units) / 100;
const clockText = time => String(minutes(inPeriod(time))).replace(/^\d(?!\d)/, "0$&");
const boards = (service, call) => call < service.stops.length - 1 && !service.noBoarding.includes(call);
const alights = (service, call) => call > 0 && !service.noAlighting.includes(call);
const runTime = ({vehicles: [first]}, call) => first.arrives[call + 1] - first.leaves[call];
const linesOf = some => [...new Set(some.map(({service}) => service.line))].sort((a, b) => a - b);
const best = (items, value) => items.reduce((a, b) => (value(b) > value(a) ? b : a));

// The names of a feed's lines already say where they go.
function towards({line, stops: own}) {
  const words = ` to ${stops[own.at(-1)]}`;
  return lines[line].name.includes(words) ? "" : words;
}

function lineName(line) {
  const name = element("span", {className: "line"}, lines[line].name);
  name.style.setProperty("--colour", lines[line].colour);
  return name;
}

function offerStops(select, offered, chosen) {
  fill(select, offered.map(([value, stop]) => new Option(stops[stop], value)));
  select.value = chosen;
}

// The columns with these headings hold words, and the others figures.
function table(headings, wordColumns, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell, k) => element(tag, {className: wordColumns.includes(k) ? "word" : ""}, cell)));
  const body = element("tbody", {});
  fill(body, rows.map(cells => row("td", cells)));
  return element("table", {}, element("thead", {}, row("th", headings)), body);
}

// A button per line. `changed` gets the lines that are switched on, now and after each click.
function legend(place, all, changed) {
  const off = new Set();
  const buttons = all.map(line => element("button", {onclick: () => {
    if (!off.delete(line)) off.add(line);
    update();
  }}, lineName(line)));
  const everything = element("button", {className: "on-screen", onclick: () => {
    if (off.size) off.clear(); else all.forEach(line => off.add(line));
    update();
  }});
  function update() {
    buttons.forEach((button, k) => button.setAttribute("aria-pressed", !off.has(all[k])));
    everything.textContent = off.size ? "Show all" : "Hide all";
    changed(all.filter(line => !off.has(line)));
  }
  fill(place, all.length > 3 ? [...buttons, everything] : buttons);
  update();
}
