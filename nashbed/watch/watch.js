// Polls /state and draws it. Text from a run only ever becomes textContent, never markup.

const POLL_MILLISECONDS = 400;
const QUIET_SECONDS = 15;
const SCALE = 600; // SVG units per unit of the layout
const PLOT = { left: 48, right: 498, top: 8, bottom: 206 };
const MARKS = { reset: "players reset", join: "a node joins", turn: "an attacker turns", leave: "a node leaves" };

const byId = (id) => document.getElementById(id);
const whole = (number) => (number === null ? "–" : Math.round(number).toLocaleString("en"));
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const rounds = (count) => `${whole(count)} round${count === 1 ? "" : "s"} old`;

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return set(element, attributes);
}

function item(text, attributes = {}) {
  const element = document.createElement("li");
  element.textContent = text;
  return set(element, attributes);
}

function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Redrawing only what has changed keeps tooltips, selections and scrolling in place.
const drawn = new Map();
function changed(part, value) {
  const text = JSON.stringify(value);
  const differs = drawn.get(part) !== text;
  drawn.set(part, text);
  return differs;
}

function showStatus(text) {
  write("verdict", text);
  byId("verdict").dataset.verdict = text;
}

function optionalFact(id, value, inWords) {
  byId(id).parentElement.hidden = value === null;
  if (value !== null) write(id, inWords(value));
}

function drawHeader(state) {
  const quiet = state.quiet_seconds > QUIET_SECONDS;
  const live = quiet ? `no news for ${whole(state.quiet_seconds)} s` : "running";
  showStatus(state.ended ? state.verdict : live);
  document.title = `${state.name} · nashbed watch`;
  write("name", state.name);
  write("about", [state.algorithm, `seed ${state.seed}`, ...state.beside, state.folder].join(" · "));
  write("iteration", `${whole(state.iterations)} of ${whole(state.planned_iterations)}`);
  write("squared-error", state.squared_error?.toPrecision(3) ?? "–");
  write("converged-at", whole(state.converged_at));
  write("speed", whole(state.rounds_per_second));
  const believed = new Set(state.links.filter((l) => l.state === "deceived").map((l) => l.from));
  const attacking = state.nodes.filter((node) => node.attacking && node.part !== "away");
  write("believed", `${believed.size} of ${attacking.length}`);
  optionalFact("lost", state.lost, percent);
  optionalFact("age", state.age, rounds);
  optionalFact("over-limit", state.limit_iterations, (k) => `${whole(k)} iteration${k === 1 ? "" : "s"}`);
  const notes = [
    ...(state.ended || quiet ? state.explanation : []).map(([label, text]) => `${label}: ${text}`),
    ...state.warnings.map((text) => `warning: ${text}`),
  ];
  if (changed("notes", notes)) byId("notes").replaceChildren(...notes.map((note) => item(note)));
  byId("notes").hidden = !notes.length;
}

function place([x, y]) {
  return [SCALE * x, -SCALE * y];
}

const shapes = new Map();

function nodeShape(state, node) {
  const r = node.dot ? 4 : SCALE * state.radius;
  const honest = node.role === "honest";
  const square = { x: -r, y: -r, width: 2 * r, height: 2 * r };
  const shape = honest ? { rx: r } : { rx: r / 8, transform: "rotate(45) scale(0.92)" };
  const [x, y] = place(node.at);
  const group = svg(
    "g",
    { class: `node ${node.dot ? "dot" : node.part}`, transform: `translate(${x} ${y})`, "data-id": node.id },
    svg("title", {}),
    svg("rect", { ...square, ...shape }),
  );
  if (node.label) {
    const [name, ...spot] = node.label;
    const [left, top] = place(spot);
    group.append(svg("text", { x: left - x, y: top - y, "font-size": SCALE * state.letter_height }, name));
  }
  shapes.set(node.id, group);
  return group;
}

function faintLine(state, ends) {
  const [[x1, y1], [x2, y2]] = ends.map((end) => place(state.nodes[end].at));
  return svg("line", { x1, y1, x2, y2 });
}

// Only what the picture holds is explained, which keeps the legend to a line or two.
function drawKey(id, entries) {
  if (!changed(id, entries)) return;
  byId(id).replaceChildren(...entries.map(([look, words]) => item(words, { class: look })));
}

function arrow(state, link) {
  const r = SCALE * state.radius;
  const [sender, receiver] = [state.nodes[link.from], state.nodes[link.to]];
  const [[x, y], [toX, toY]] = [place(sender.at), place(receiver.at)];
  const tip = Math.hypot(toX - x, toY - y) - 1.15 * r;
  const head = Math.max(r, 22);
  const [neck, wing] = [tip - 0.62 * head, 0.26 * head];
  const degrees = (Math.atan2(toY - y, toX - x) * 180) / Math.PI;
  // The last shift lets links in opposite directions run side by side.
  const transform = `translate(${x} ${y}) rotate(${degrees}) translate(0 ${0.22 * r})`;
  return svg(
    "g",
    { transform, "data-from": sender.id, "data-to": receiver.id },
    svg("title", {}),
    svg("line", { x1: r, x2: neck }),
    svg("polygon", { points: `${tip},0 ${neck},${wing} ${neck},${-wing}` }),
  );
}

function tooltip(element, name, facts) {
  const said = facts.filter(Boolean).join(", ");
  element.firstChild.textContent = said ? `${name}: ${said}` : name;
}

const arrows = new Map();

function drawNetwork(state) {
  const key = (link) => `${link.from} ${link.to}`;
  const looks = state.nodes.map(({ age, ...rest }) => rest);
  if (changed("network", [looks, state.links.map(key).sort()])) {
    const [[left, bottom], [right, top]] = state.frame.map((corner) => place(corner));
    const viewBox = `${left} ${top} ${right - left} ${bottom - top}`;
    set(byId("network"), { viewBox, class: state.links.length > 60 ? "dense" : "" });
    shapes.clear();
    const those = (dot) => state.nodes.filter((n) => n.dot === dot).map((n) => nodeShape(state, n));
    byId("backdrop").replaceChildren(...state.faint_lines.map((ends) => faintLine(state, ends)), ...those(true));
    byId("nodes").replaceChildren(...those(false));
    arrows.clear();
    for (const link of state.links) arrows.set(key(link), arrow(state, link));
    byId("links").replaceChildren(...arrows.values());
  }
  for (const link of state.links) {
    const element = arrows.get(key(link));
    const known = link.beta !== null && !["absent", "down"].includes(link.state);
    const sure = known && link.state !== "deceived" ? Math.min(Math.abs(link.beta) / 3, 1) : 1;
    set(element, { class: `link ${link.state}`, opacity: 0.45 + 0.55 * sure });
    const ends = `${element.dataset.from} → ${element.dataset.to}`;
    const facts = [known && `β = ${link.beta}`, link.lost !== null && `${percent(link.lost)} lost`];
    tooltip(element, ends, facts);
  }
  for (const node of state.nodes) {
    const age = node.age !== null && `its oldest contribution is ${rounds(node.age)}`;
    tooltip(shapes.get(node.id), node.id, [state.part_words[node.part], node.script, age]);
  }
  const some = state.links.length < state.all_links;
  write("map-title", state.uses_trust ? "Who trusts whom" : "Who hears whom");
  write("left-out", some ? `links in dispute or down: ${whole(state.links.length)} of ${whole(state.all_links)}` : "");
  byId("about-beta").hidden = !state.uses_trust;
  const present = new Set([...state.links.map((link) => link.state), ...state.nodes.map((node) => node.part)]);
  const parts = Object.entries(state.part_words).filter(([part]) => part !== "honest");
  drawKey("map-key", [...Object.entries(state.link_words), ...parts].filter(([look]) => present.has(look)));
}

function ticks(low, high) {
  const rough = Math.max((high - low) / 7, 1);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough);
  const found = [];
  for (let tick = Math.ceil(low / step) * step; tick <= high; tick += step) found.push(tick);
  return found;
}

function power(exponent) {
  const raised = [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻");
  return exponent === 0 ? "1" : `10${raised.join("")}`;
}

function drawCurve(state) {
  if (!changed("curve", [state.curve, state.marks, state.outages, state.tolerance, state.iterations])) return;
  const { left, right, top, bottom } = PLOT;
  const marked = Object.entries(MARKS).filter(([kind]) => state.marks.some((mark) => mark[1] === kind));
  drawKey("curve-key", [["tolerance", "tolerance"], ...marked, ...(state.outages.length ? [["outage", "links down"]] : [])]);
  if (!state.curve.length) {
    const why = state.iterations ? "There is no reference equilibrium." : "Nothing is logged yet.";
    byId("curve").replaceChildren(svg("text", { x: 260, y: 110, "text-anchor": "middle" }, why));
    return;
  }
  const values = [...state.curve.map((point) => point[1]), state.tolerance];
  const exponents = values.filter((value) => value > 0).map(Math.log10);
  if (!exponents.length) exponents.push(0);
  const [low, high] = [Math.floor(Math.min(...exponents)), Math.floor(Math.max(...exponents)) + 1];
  const exact = state.curve.some((point) => point[1] === 0);
  const floor = low - (high - low) / (exact ? 8 : 30);
  const last = Math.max(state.iterations, state.curve.at(-1)[0], 1);
  const x = (iteration) => left + ((right - left) * Math.min(iteration, last)) / last;
  const y = (e) => bottom - ((bottom - top) * (Math.max(e, floor) - floor)) / (high - floor);
  const across = (e, look = "") => svg("line", { x1: left, x2: right, y1: y(e), y2: y(e), class: look });
  const label = (e, text) => svg("text", { x: left - 6, y: y(e) + 4, "text-anchor": "end" }, text);
  const points = state.curve.map(([iteration, error]) => [x(iteration), y(Math.log10(error))]);
  byId("curve").replaceChildren(
    ...state.outages.map(([k, end]) => svg("rect", { x: x(k), y: top, width: x(end) - x(k), height: bottom - top, class: "outage" })),
    ...ticks(low, high).flatMap((e) => [across(e), label(e, power(e))]),
    ...ticks(0, last).map((k) => svg("text", { x: x(k), y: bottom + 18, "text-anchor": "middle" }, whole(k))),
    across(floor),
    exact ? label(floor, "0") : "",
    state.tolerance > 0 ? across(Math.log10(state.tolerance), "tolerance") : "",
    ...state.marks.map(([k, kind]) => svg("line", { x1: x(k), x2: x(k), y1: top, y2: bottom, class: kind })),
    svg("polyline", { points: points.join(" ") }),
    svg("circle", { cx: points.at(-1)[0], cy: points.at(-1)[1], r: 3.5 }),
  );
}

function list(names, more) {
  const all = more ? [...names, more > 1 ? `${whole(more)} others` : "one other"] : names;
  return all.length > 1 ? `${all.slice(0, -1).join(", ")} and ${all.at(-1)}` : all.join("");
}

function describe({ event, player, neighbor, reason, names = [], more }, attackers) {
  const name = (id) => `${attackers.has(id) ? "attacker" : "player"} ${id}`;
  const hostile = attackers.has(neighbor);
  const known = {
    trust: [`${name(player)} trusts ${name(neighbor)}`, hostile ? "deceived" : "trusted"],
    distrust:
      reason === "timeout"
        ? [`the link from ${name(neighbor)} to ${name(player)} times out`, "down"]
        : [`${name(player)} distrusts ${name(neighbor)}`, hostile ? "blocked" : "doubted"],
    heard: [`${name(player)} hears ${name(neighbor)} again`, "trusted"],
    link_down: [`an outage begins on ${list(names, more)}`, "down"],
    link_up: [`the outage ends on ${list(names, more)}`, "trusted"],
    reset: [names.length > 1 ? `players ${list(names, more)} reset` : `${name(player)} resets`, "reset"],
    fault: [`${name(player)} finds ${name(neighbor)} at fault: ${reason}`, "doubted"],
    join: [`${name(player)} ${reason === "outage" ? "returns from its outage" : "joins"}`, "join"],
    leave: [`${name(player)} leaves${reason === "outage" ? " for a scheduled outage" : ""}`, "leave"],
    equilibrium: ["the equilibrium is now that of the players present", ""],
    script_error: [`the script of ${name(player)} raised: ${reason}`, "blocked"],
  };
  return Object.hasOwn(known, event) ? known[event] : [[event, player, reason].join(" "), ""];
}

function drawEvents(state) {
  if (!changed("events", state.events)) return;
  const attackers = new Set(state.nodes.filter((n) => n.role !== "honest").map((n) => n.id));
  const items = state.events.map((event) => {
    const [text, look] = describe(event, attackers);
    return item(text, { class: look, "data-iteration": whole(event.iteration) });
  });
  byId("events").replaceChildren(...items.reverse());
}

function draw(state) {
  document.querySelector("main").hidden = Boolean(state.waiting);
  if (state.waiting) {
    showStatus("waiting");
    write("name", "No run yet");
    write("about", state.waiting);
    return;
  }
  drawHeader(state);
  const panels = document.querySelector(".panels");
  panels.style.setProperty("--above", `${panels.offsetTop}px`);
  drawNetwork(state);
  drawCurve(state);
  drawEvents(state);
}

async function poll() {
  const state = await fetch("state", { signal: AbortSignal.timeout(30_000) })
    .then((response) => response.json())
    .catch(() => null);
  setTimeout(poll, state?.behind ? 0 : POLL_MILLISECONDS);
  if (state) draw(state);
  else showStatus("offline");
}

poll();
