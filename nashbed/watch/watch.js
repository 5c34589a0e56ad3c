// Polls /state and draws it. Text from a run only ever becomes textContent, never markup.

const POLL_MILLISECONDS = 400;
const QUIET_SECONDS = 15;
const SCALE = 600; // SVG units per unit of the layout
const PLOT = { left: 48, right: 498, top: 8, bottom: 206 };

const byId = (id) => document.getElementById(id);
const whole = (number) => (number === null ? "–" : Math.round(number).toLocaleString("en"));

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

function drawHeader(state) {
  const quiet = state.quiet_seconds > QUIET_SECONDS;
  const live = quiet ? `no news for ${whole(state.quiet_seconds)} s` : "running";
  showStatus(state.ended ? state.verdict.replace("_", " ") : live);
  document.title = `${state.name} · nashbed watch`;
  write("name", state.name);
  write("about", `${state.algorithm} · seed ${state.seed} · ${state.folder}`);
  write("iteration", `${whole(state.iterations)} of ${whole(state.planned_iterations)}`);
  write("squared-error", state.squared_error?.toPrecision(3) ?? "–");
  write("converged-at", whole(state.converged_at));
  write("speed", whole(state.rounds_per_second));
  const believed = new Set(state.links.filter((l) => l.state === "deceived").map((l) => l.from));
  const attacking = state.nodes.filter((node) => node.attacking && node.present);
  write("believed", `${believed.size} of ${attacking.length}`);
  const notes = [(state.ended || quiet) && state.reason, ...state.warnings].filter(Boolean);
  if (changed("notes", notes)) byId("notes").replaceChildren(...notes.map((note) => item(note)));
  byId("notes").hidden = !notes.length;
}

function place(state, node) {
  return [SCALE * node.at[0], SCALE * (state.box[1] - node.at[1])];
}

function nodeShape(state, node) {
  const r = SCALE * state.radius;
  const honest = node.role === "honest";
  const square = { x: -r, y: -r, width: 2 * r, height: 2 * r };
  const shape = honest ? { rx: r } : { rx: r / 8, transform: "rotate(45) scale(0.92)" };
  const letters = [...node.id];
  const name = letters.length > 14 ? `${letters.slice(0, 13).join("")}…` : node.id;
  const position = letters.length > 3 ? { y: 1.3 * r + 8, class: "below" } : {};
  const about = `${node.id}: ${honest ? "honest" : `attacker, ${node.script}`}`;
  return svg(
    "g",
    {
      class: `node ${node.role}${node.present ? "" : " away"}`,
      transform: `translate(${place(state, node)})`,
      "data-id": node.id,
    },
    svg("title", {}, node.present ? about : `${about}, absent`),
    svg("rect", { ...square, ...shape }),
    state.nodes.length > 150 ? "" : svg("text", { "font-size": Math.max(0.7 * r, 12), ...position }, name),
  );
}

function arrow(state, link) {
  const r = SCALE * state.radius;
  const [sender, receiver] = [state.nodes[link.from], state.nodes[link.to]];
  const [[x, y], [toX, toY]] = [place(state, sender), place(state, receiver)];
  const tip = Math.hypot(toX - x, toY - y) - 1.15 * r;
  const [neck, wing] = [tip - 0.62 * r, 0.22 * r];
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

const arrows = new Map();

function drawNetwork(state) {
  const key = (link) => `${link.from} ${link.to}`;
  if (changed("network", [state.nodes, state.links.map(key).sort()])) {
    const edge = 2.2 * SCALE * state.radius;
    const [width, height] = state.box.map((side) => SCALE * side + 2 * edge);
    const look = state.links.length > 60 ? "dense" : "";
    set(byId("network"), { viewBox: `${-edge} ${-edge} ${width} ${height}`, class: look });
    byId("nodes").replaceChildren(...state.nodes.map((node) => nodeShape(state, node)));
    arrows.clear();
    for (const link of state.links) arrows.set(key(link), arrow(state, link));
    byId("links").replaceChildren(...[...arrows.values()].reverse());
  }
  for (const link of state.links) {
    const element = arrows.get(key(link));
    const known = link.beta !== null && link.state !== "absent";
    const sure = known && link.state !== "deceived" ? Math.min(Math.abs(link.beta) / 3, 1) : 1;
    set(element, { class: `link ${link.state}`, opacity: 0.45 + 0.55 * sure });
    const ends = `${element.dataset.from} → ${element.dataset.to}`;
    element.firstChild.textContent = known ? `${ends}: β = ${link.beta}` : ends;
  }
  write("left-out", state.links_left_out ? `${whole(state.links_left_out)} links not drawn` : "");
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
  if (!changed("curve", [state.curve, state.marks, state.tolerance, state.iterations])) return;
  const { left, right, top, bottom } = PLOT;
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

function describe({ event, player, neighbor, reason, players }, attackers) {
  const name = (id) => (attackers.has(id) ? `attacker ${id}` : id);
  const hostile = attackers.has(neighbor);
  const known = {
    trust: [`${player} trusts ${name(neighbor)}`, hostile ? "deceived" : "trusted"],
    distrust: [`${player} distrusts ${name(neighbor)}`, hostile ? "blocked" : "doubted"],
    reset: [players > 1 ? `${players} players reset` : `player ${player} resets`, "reset"],
    fault: [`${player} finds ${name(neighbor)} at fault: ${reason}`, "doubted"],
    join: [`${name(player)} joins`, "join"],
    leave: [`${name(player)} leaves`, "leave"],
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
