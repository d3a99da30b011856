// The two live charts. Users' text is only ever set as textContent.
"use strict";

/** @typedef {[km: number, time: number, speed: number, limit: number, regime: number, energy: number]} Row */
/** @typedef {[profile: number, offset: number, route: number]} Course */
/** @typedef {{id: string, after: Course, before: ?Course, blocks: [from: number, to: number, start: number, end: number][]}} Train */
/** @typedef {[number, number]} Pair */
/** @typedef {[number, string]} Named */
/** @typedef {{x: number, y: number, text: string, train?: number}} Hit */
/** A place of a route on a path: the km that the train has run, and those of the path.
 * @typedef {{run: number, km: number}} Knot */
/** Where a route lies on a path. On a corridor it has no pieces, since a train's km are those of the path.
 * @typedef {{pieces: ?Knot[][], contacts: (Knot & {touch: string})[]}} Projection */
/** @typedef {{name: string, span: Pair, stations: Named[], single: Pair[], conflicts: Pair[], routes: Projection[]}} Path */

/** @type {{trains: Train[], profiles: Row[][], paths: Path[], landmarks: Named[][], period: ?number, page: Pair,
 *   regimes: [string, string][], colours: {up: string, down: string, conflict: string, crossing: string}}} */
const data = JSON.parse(document.getElementById("data").textContent);
const chooser = /** @type {HTMLSelectElement} */ (document.getElementById("train"));
const pathChooser = /** @type {HTMLSelectElement} */ (document.getElementById("path"));
const showsBlocks = /** @type {HTMLInputElement} */ (document.getElementById("blocks"));
const tip = document.getElementById("tip");
const [KM, TIME, SPEED, LIMIT, REGIME, ENERGY] = [0, 1, 2, 3, 4, 5];

/** @param {Element} parent @param {string} tag @param {Object} attributes @param {string} [text] @returns {Element} */
function add(parent, tag, attributes, text) {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

/** @param {number} time @param {boolean} withSeconds @returns {string} */
function clock(time, withSeconds) {
  const whole = Math.round(Math.abs(time));
  const parts = [whole / 3600, (whole / 60) % 60, whole % 60].slice(0, withSeconds ? 3 : 2);
  return (time < 0 ? "−" : "") + parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

/** Round values in a range, with their labels. @param {Pair} range @param {number} most @param {boolean} areTimes
 * @returns {[number, string][]} */
function ticks(range, most, areTimes) {
  const [low, high] = [Math.min(...range), Math.max(...range)];
  const least = (high - low) / most, decade = 10 ** Math.floor(Math.log10(least));
  const steps = areTimes ? [1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400] : [];
  const step = [...steps, ...[1, 2, 5, 10].map((factor) => factor * decade)].find((length) => length >= least);
  const found = [];
  for (let count = Math.ceil(low / step); count * step <= high && found.length < 60; count++) {
    const value = count * step;
    found.push([value, areTimes ? clock(value, step < 60) : value.toFixed(Math.max(0, -Math.floor(Math.log10(step))))]);
  }
  return found;
}

/** The row between two others at which a column has a value. @param {Row[]} rows @param {number} column
 * @param {number} value @returns {?Row} */
function rowAt(rows, column, value) {
  const index = rows.findIndex((row, at) => at > 0 && (rows[at - 1][column] - value) * (row[column] - value) <= 0);
  if (index < 0) return null;
  const [a, b] = [rows[index - 1], rows[index]], share = (value - a[column]) / (b[column] - a[column]) || 0;
  return /** @type {Row} */ (a.map((cell, at) => (at === LIMIT || at === REGIME ? cell : cell + share * (b[at] - cell))));
}

/** @param {Train} train @param {Row} row @param {number} shift @returns {string} */
function describe(train, row, shift) {
  return `${train.id}, ${clock(row[TIME] + shift, true)}, km ${row[KM].toFixed(3)}\n${row[SPEED].toFixed(1)} km/h, ` +
    `limit ${row[LIMIT]}\n${data.regimes[row[REGIME]][0]}, ${row[ENERGY].toFixed(2)} kWh so far`;
}

/** A chart whose horizontal range zooms and moves. */
class Chart {
  /** @param {string} id @param {number} height @param {number} left @param {(chart: Chart) => void} paint
   * @param {(chart: Chart, x: number, y: number) => ?Hit} probe */
  constructor(id, height, left, paint, probe) {
    Object.assign(this, { height, left, paint, probe, top: 24, bottom: height - 40, svg: document.getElementById(id) });
    const local = (/** @type {MouseEvent} */ event) => {
      const box = this.svg.getBoundingClientRect();
      return [this.valueAt(event.clientX - box.left), event.clientY - box.top];
    };
    this.svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, local(event)[0]);
    }, { passive: false });
    this.svg.addEventListener("dblclick", (event) => this.zoom(0.5, local(event)[0]));
    this.svg.addEventListener("pointerdown", (event) => { [this.grip, this.hasMoved] = [local(event)[0], false]; });
    this.svg.addEventListener("pointerleave", () => { tip.hidden = true; });
    this.svg.addEventListener("pointermove", (event) => {
      const [x, y] = local(event);
      if (!event.buttons || this.grip === undefined) return this.point(this.probe(this, x, y), event);
      if (this.hasMoved ||= Math.abs(this.x(x) - this.x(this.grip)) > 3) this.show(this.view.map((end) => end + this.grip - x));
    });
    this.svg.addEventListener("pointerup", (event) => {
      const hit = this.hasMoved ? null : this.probe(this, ...local(event));
      this.grip = undefined;
      if (hit?.train !== undefined) choose(hit.train);
    });
    for (const button of document.querySelectorAll(`[data-chart=${id}] button`)) {
      button.addEventListener("click", () => this.zoom(Number(button.dataset.zoom), (this.view[0] + this.view[1]) / 2));
    }
    addEventListener("resize", () => this.show(this.view));
  }

  /** @param {number} value @returns {number} */
  x(value) { return this.left + ((value - this.view[0]) / (this.view[1] - this.view[0])) * (this.right - this.left); }
  /** @param {number} value @returns {number} */
  y(value) { return this.bottom - ((value - this.range[0]) / (this.range[1] - this.range[0])) * (this.bottom - this.top); }
  /** @param {number} pixel @returns {number} */
  valueAt(pixel) { return this.view[0] + ((pixel - this.left) / (this.right - this.left)) * (this.view[1] - this.view[0]); }

  /** A factor of zero shows all. @param {number} factor @param {number} around */
  zoom(factor, around) {
    const share = (factor * (this.view[1] - this.view[0])) / (this.whole[1] - this.whole[0]);
    if (!factor || share >= 1) this.show(this.whole);
    else if (share > 1e-5) this.show(this.view.map((end) => around + factor * (end - around)));
  }

  /** @param {Pair} view */
  show(view) {
    [this.view, this.right] = [view, Math.max(this.svg.clientWidth, 400) - 24];
    this.svg.replaceChildren();
    this.svg.setAttribute("height", this.height);
    this.svg.dataset.view = view.join(" ");
    this.axes = add(this.svg, "g", {});
    const size = { x: this.left, y: this.top, width: this.right - this.left, height: this.bottom - this.top };
    this.plot = add(this.svg, "svg", { ...size, viewBox: Object.values(size).join(" "), fill: "none" });
    this.paint(this);
    this.marker = add(this.plot, "circle", { r: 0, fill: "#222" });
  }

  /** Grid lines with those of their labels that have room. @param {"left" | "top" | "bottom"} side
   * @param {[number, string][]} marks @param {string} title */
  axis(side, marks, title) {
    const taken = [];
    for (const [value, name] of marks) {
      const [at, text] = [side === "left" ? this.y(value) : this.x(value), name.length > 22 ? `${name.slice(0, 21)}…` : name];
      const half = side === "left" ? 7 : 3.6 * text.length + 4;
      if (side !== "left" && (at < this.left - 1 || at > this.right + 1)) continue;
      const d = side === "left" ? `M${this.left} ${at}H${this.right}` : `M${at} ${this.top}V${this.bottom}`;
      add(this.axes, "path", { d, stroke: side === "top" ? "#aaa" : "#e6e6e6" });
      const middle = side === "left" ? at : Math.min(at, this.right + 24 - half);
      if (taken.some(([other, room]) => Math.abs(other - middle) < room + half)) continue;
      taken.push([middle, half]);
      const place = side === "left" ? { x: this.left - 6, y: at + 4 } : { x: middle, y: side === "top" ? this.top - 6 : this.bottom + 16 };
      add(this.axes, "text", { ...place, "text-anchor": side === "left" ? "end" : "middle" }, text);
    }
    const centre = side === "left" ? { transform: `translate(12 ${this.height / 2}) rotate(-90)` } : { x: (this.left + this.right) / 2, y: this.height - 5 };
    add(this.axes, "text", { ...centre, "text-anchor": "middle" }, title);
  }

  /** @param {Pair[]} points @param {string} stroke @param {number} width @param {Object} [more] */
  line(points, stroke, width, more) {
    const d = `M${points.map(([x, y]) => `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`).join("L")}`;
    add(this.plot, "path", { d, stroke, "stroke-width": width, "stroke-linejoin": "round", ...more });
  }

  /** @param {?Hit} hit @param {MouseEvent} event */
  point(hit, event) {
    tip.hidden = !hit;
    this.marker.setAttribute("r", hit ? 4 : 0);
    if (!hit) return;
    this.marker.setAttribute("cx", this.x(hit.x));
    this.marker.setAttribute("cy", this.y(hit.y));
    tip.textContent = hit.text;
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${event.clientY + 14}px`;
  }
}

/** @param {Course} course @returns {Pair} */
const during = ([profile, offset]) => [data.profiles[profile][0][TIME] + offset, data.profiles[profile].at(-1)[TIME] + offset];

/** Each repetition of each train that is in view. @param {Pair} view @returns {[train: Train, index: number, shift: number][]} */
function inView(view) {
  return data.trains.flatMap((train, index) => {
    const [start, end] = during(train.after), found = [];
    let shift = data.period ? data.period * Math.ceil((view[0] - end) / data.period) : 0;
    for (; start + shift <= view[1] && end + shift >= view[0] && found.length < 200; shift += data.period ?? Infinity) found.push([train, index, shift]);
    return found;
  });
}

/** @returns {Path} */
const chosenPath = () => data.paths[pathChooser.selectedIndex];

/** @param {Course} course @returns {Projection} */
const projectionOf = ([, , route]) => chosenPath().routes[route];

/** The km of the path at some km that a train has run, held to the ends of a piece. @param {Knot[]} piece
 * @param {number} run @returns {number} */
function kmOn(piece, run) {
  const next = piece.findIndex((knot) => knot.run >= run);
  if (next <= 0) return piece.at(next).km;
  const from = piece[next - 1];
  const to = piece[next];
  return from.km + ((to.km - from.km) * (run - from.run)) / (to.run - from.run);
}

/** The lines of a train on the chosen path, as times and km. @param {Course} course @param {number} shift
 * @returns {Pair[][]} */
function linesOf(course, shift) {
  const [profile, offset] = course;
  const rows = data.profiles[profile];
  const { pieces } = projectionOf(course);
  if (!pieces) return [rows.map((row) => [row[TIME] + offset + shift, row[KM]])];
  return pieces.map((piece) => {
    const inside = rows.filter((row) => row[KM] > piece[0].run - 2e-4 && row[KM] < piece.at(-1).run + 2e-4);
    const atKnots = piece.map((knot) => rowAt(rows, KM, knot.run)).filter(Boolean);
    const points = [...inside, ...atKnots].sort((one, other) => one[TIME] - other[TIME]);
    return points.map((row) => [row[TIME] + offset + shift, kmOn(piece, row[KM])]);
  }).filter((line) => line.length > 1);
}

/** The km of the chosen path that some km of a train's way cover. @param {Course} course @param {number} from
 * @param {number} to @returns {Pair[]} */
function placesOf(course, from, to) {
  const { pieces } = projectionOf(course);
  if (!pieces) return [[from, to]];
  const covered = pieces.filter((piece) => from <= piece.at(-1).run + 1e-4 && to >= piece[0].run - 1e-4);
  return covered.map((piece) => [kmOn(piece, from), kmOn(piece, to)]);
}

/** @param {Chart} chart @param {Train} train @param {number} shift */
function paintBlocks(chart, train, shift) {
  for (const [from, to, start, end] of train.blocks) {
    for (const kms of placesOf(train.after, from, to)) {
      const [top, bottom] = kms.map((km) => chart.y(km)).sort((one, other) => one - other);
      const size = { x: chart.x(start + shift), y: top, width: chart.x(end) - chart.x(start), height: bottom - top };
      add(chart.plot, "rect", { ...size, class: "block", fill: data.colours.up, "fill-opacity": 0.18 });
    }
  }
}

/** Marks where a train joins, leaves or crosses the path. @param {Chart} chart @param {Train} train @param {number} shift */
function paintContacts(chart, train, shift) {
  const [profile, offset] = train.after;
  for (const { touch, run, km } of projectionOf(train.after).contacts) {
    const row = rowAt(data.profiles[profile], KM, run);
    if (!row) continue;
    const fill = touch === "crosses" ? data.colours.crossing : "#222";
    const dot = add(chart.plot, "circle", { class: touch, cx: chart.x(row[TIME] + offset + shift), cy: chart.y(km), r: 3.5, fill });
    add(dot, "title", {}, `${train.id} ${touch} the path`);
  }
}

const mostStations = Math.max(...data.paths.map((path) => path.stations.length));
const diagram = new Chart("diagram", Math.min(720, Math.max(400, 24 * mostStations)), 170, (chart) => {
  const path = chosenPath();
  for (const [low, high] of path.single) {
    add(chart.plot, "rect", { x: 0, y: chart.y(low), width: chart.right, height: chart.y(high) - chart.y(low), fill: "#e69f00", opacity: 0.1 });
  }
  chart.axis("left", path.stations, "Station");
  chart.axis("bottom", ticks(chart.view, (chart.right - chart.left) / 80, true), "Time of day");
  const visible = inView(chart.view);
  for (const [train, index, shift] of visible) {
    if (showsBlocks.checked) paintBlocks(chart, train, shift);
    if (train.before && !shift && visible.length < 80) {
      for (const line of linesOf(train.before, 0)) chart.line(line, "#888", 1, { "stroke-dasharray": "5 4" });
    }
    for (const line of linesOf(train.after, shift)) {
      const colour = line.at(-1)[1] > line[0][1] ? data.colours.up : data.colours.down;
      chart.line(line, colour, index === chooser.selectedIndex ? 3.2 : 1.4, { opacity: shift ? 0.45 : 1 });
    }
    paintContacts(chart, train, shift);
  }
  for (const [time, km] of path.conflicts) {
    add(chart.plot, "path", { d: `M${chart.x(time) - 6} ${chart.y(km) - 6}l12 12m0-12l-12 12`, stroke: data.colours.conflict, "stroke-width": 3 });
  }
}, (chart, time, pixel) => {
  const hits = inView([time, time]).flatMap(([train, index, shift]) => {
    const row = rowAt(data.profiles[train.after[0]], TIME, time - shift - train.after[1]);
    const places = row ? placesOf(train.after, row[KM], row[KM]) : [];
    return places.map(([km]) => ({ x: time, y: km, text: describe(train, row, shift + train.after[1]), train: index }));
  });
  const distance = (/** @type {Hit} */ hit) => Math.abs(chart.y(hit.y) - pixel);
  return hits.filter((hit) => distance(hit) < 60).sort((a, b) => distance(a) - distance(b))[0];
});

const speed = new Chart("speed", 340, 56, (chart) => {
  const train = data.trains[chooser.selectedIndex], rows = data.profiles[train.after[0]];
  const speeds = (/** @type {Row[]} */ some) => some.map((row) => [row[KM], row[SPEED]]);
  chart.svg.dataset.train = train.id;
  chart.axis("left", ticks(chart.range, 8, false), "Speed (km/h)");
  chart.axis("bottom", ticks(chart.view, (chart.right - chart.left) / 80, false), "Position (km)");
  chart.axis("top", data.landmarks[train.after[2]], "");
  chart.line(rows.slice(1).flatMap((row, at) => [[rows[at][KM], rows[at][LIMIT]], [row[KM], rows[at][LIMIT]]]), "#222", 1);
  if (train.before) chart.line(speeds(data.profiles[train.before[0]]), "#999", 1.2);
  for (let first = 0, at = 1; at < rows.length; at++) {
    if (rows[at][REGIME] === rows[first][REGIME] && at + 1 < rows.length) continue;
    chart.line(speeds(rows.slice(first, at + 1)), data.regimes[rows[first][REGIME]][1], 2.4);
    first = at;
  }
}, (_, km) => {
  const train = data.trains[chooser.selectedIndex], row = rowAt(data.profiles[train.after[0]], KM, km);
  return row && { x: km, y: row[SPEED], text: describe(train, row, train.after[1]) };
});

/** A range with a little room at both ends. @param {number} from @param {number} to @returns {Pair} */
const padded = (from, to) => [from - 0.02 * (to - from), to + 0.02 * (to - from)];

/** Shows a train's profile, and brings it into view in the diagram. @param {number} index */
function choose(index) {
  chooser.selectedIndex = index;
  const train = data.trains[index], rows = data.profiles[train.after[0]];
  const top = rows.reduce((most, row) => Math.max(most, row[SPEED]), 1);
  speed.range = [0, 1.06 * rows.reduce((most, row) => Math.max(most, Math.min(row[LIMIT], 1.5 * top)), top)];
  speed.show(speed.whole = padded(rows[0][KM], rows.at(-1)[KM]));
  const start = during(train.after)[0], width = diagram.view[1] - diagram.view[0];
  diagram.show(inView(diagram.view).some(([, shown]) => shown === index) ? diagram.view : [start - 0.1 * width, start + 0.9 * width]);
}

data.trains.forEach((train) => add(chooser, "option", {}, train.id));
data.regimes.slice(0, -1).forEach(([name, colour]) => add(document.getElementById("legend"), "span", { style: `border-color: ${colour}` }, name));
data.paths.forEach((path) => add(pathChooser, "option", {}, path.name));
pathChooser.parentElement.hidden = !data.paths[0].name;
showsBlocks.parentElement.hidden = !data.trains.some((train) => train.blocks.length);

const runs = data.trains.map((train) => during(train.after));
diagram.whole = padded(runs.reduce((least, [start]) => Math.min(least, start), Infinity), runs.reduce((most, [, end]) => Math.max(most, end), 0));
diagram.view = data.page;

/** Draws the diagram along the path that is chosen. */
function followPath() {
  const [low, high] = chosenPath().span;
  diagram.range = padded(high, low);
  diagram.show(diagram.view);
}

chooser.addEventListener("change", () => choose(chooser.selectedIndex));
pathChooser.addEventListener("change", followPath);
showsBlocks.addEventListener("change", followPath);
followPath();
choose(0);
