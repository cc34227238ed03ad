// A stop's board and its connection clock, with every line that calls there.
const stopChoice = byId("stop"), boardChoice = byId("board-kind");

function eventsAt(stop, isLeaving) {
  return callsAt[stop]
    .filter(({service, call}) => (isLeaving ? boards : alights)(service, call))
    .flatMap(({service, call}) => service.vehicles.map(vehicle => ({
      service, isLeaving,
      time: inPeriod((isLeaving ? vehicle.leaves : vehicle.arrives)[call]),
      end: stops[service.stops.at(isLeaving ? -1 : 0)],
      neighbour: stops[service.stops[call + (isLeaving ? 1 : -1)]],
    })))
    .sort((a, b) => a.time - b.time || a.service.line - b.service.line);
}

function clockFigure(events, shown, width) {
  const height = Math.min(width, 520), gap = 0.72 / Math.max(shown.length, 4);
  const size = Math.min(Math.max(gap * height / 2.6, 5.5), 9);
  const data = shown.map((line, ring) => {
    const own = events.filter(event => event.service.line === line), name = escaped(lines[line].name);
    return {
      type: "scatterpolar", mode: "markers", name, hoverinfo: "text",
      theta: own.map(event => 360 * event.time / period), r: own.map(() => 1 - gap * ring),
      text: own.map(({time, isLeaving, end}) => `${clockText(time)}: ${name} ${isLeaving ? "leaves for" : "arrives from"} ${escaped(end)}`),
      marker: {
        color: lines[line].colour, opacity: 1, line: {width: own.map(event => (event.isLeaving ? 0 : 1.4))},
        symbol: own.map(event => (event.isLeaving ? "circle" : "circle-open")),
        size: own.map(event => (event.isLeaving ? size : 1.6 * size)),
      },
    };
  });
  const parts = [12, 10, 8, 6].find(count => period / units % count === 0) ?? 4;
  const marks = [...Array(parts).keys()];
  const polar = {
    angularaxis: {direction: "clockwise", tickvals: marks.map(k => 360 * k / parts), ticktext: marks.map(k => clockText(period * k / parts))},
    radialaxis: {range: [0, 1.06], tickvals: shown.map((_, ring) => 1 - gap * ring), showticklabels: false, showline: false, ticks: "", gridcolor: shown.length > 16 ? "#f0f2f5" : "#d5dae0"},
  };
  const dial = {type: "scatterpolar", r: [], theta: []};
  return {data: data.length ? data : [dial], layout: {polar, height, showlegend: false, margin: {t: 28, b: 28, l: 34, r: 34}}};
}

function showStop() {
  const stop = Number(stopChoice.value), isLeaving = boardChoice.value === "departures";
  const [leaving, arriving] = [eventsAt(stop, true), eventsAt(stop, false)], events = [...arriving, ...leaving];
  const calling = linesOf(events), changing = timetable.changing[stop];
  const passing = linesOf(callsAt[stop]).filter(line => !calling.includes(line)).map(line => lines[line].name);
  byId("stop-facts").textContent = [
    `${counted(calling.length, "lines")}, with ${counted(leaving.length, "departures")} and ${counted(arriving.length, "arrivals")} in ${minutes(period)} ${word}.`,
    changing > 0 && `Changing here: ${counted(changing, "passengers")}${basis}.`,
    passing.length && `Not shown, as nobody can board or alight: ${passing.join(", ")}.`,
  ].filter(Boolean).join(" ");
  legend(byId("stop-lines"), calling, shown => {
    const rows = (isLeaving ? leaving : arriving).filter(event => shown.includes(event.service.line));
    const headings = isLeaving ? ["leaves at", "line", "to", "next stop"] : ["arrives at", "line", "from", "stop before"];
    fill(byId("board"), [table(headings, [1, 2, 3], rows.map(event => [clockText(event.time), lineName(event.service.line), event.end, event.neighbour]))]);
    show(byId("clock"), width => clockFigure(events, shown, width));
  });
}

offerStops(stopChoice, servedStops.map(stop => [stop, stop]), best(servedStops, stop => timetable.changing[stop] + callsAt[stop].length / 1e6));
stopChoice.onchange = boardChoice.onchange = showStop;
showStop();
