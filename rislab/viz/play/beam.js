// Chapter 1: a line of elements, its beam, and its echoes laid head to tail.

import {
  add, area, arrow, arrows, button, clamp, disc, drag, elements, fixed, least, line, panel,
  place, range, set, statusLine, text, write,
} from "./common.js";

const QUARTER = Math.PI / 2;
const STATES = ["+1", "+j", "−1", "−j"]; // `turns` holds each phase shift, in quarter turns
const CLEARANCE = [37, 27]; // from the receiver's centre to a label's, in x or in y

/** Return the phase of each echo c_n θ_n, for elements a quarter of a wavelength apart. */
const phases = (turns, degrees) =>
  turns.map((own, n) => QUARTER * (own + n * Math.sin((degrees * Math.PI) / 180)));

/** Return the origin and the tip of each echo. The last point is h. */
function chain(turns, degrees) {
  let [x, y] = [0, 0];
  const tips = phases(turns, degrees).map((a) => [(x += Math.cos(a)), (y += Math.sin(a))]);
  return [[0, 0], ...tips];
}

/** Return |h| / N. */
const amplitude = (turns, degrees) =>
  Math.hypot(...chain(turns, degrees).at(-1)) / turns.length;

/** Return the best configuration, by one trial in each arc between the chapter's boundaries. */
function bestTurns(count, degrees, bits) {
  const stride = 4 / 2 ** bits;
  const gap = stride * QUARTER; // the arcs repeat after this angle, with every state turned
  const echoes = phases(Array(count).fill(0), degrees);
  const wrap = (angle) => angle - gap * Math.round(angle / gap);
  const edges = echoes.map((a) => wrap(a + gap / 2)).sort((a, b) => a - b);
  const trials = edges
    .map((edge, i) => wrap((edge + (edges[i + 1] ?? edges[0] + gap)) / 2))
    .sort((a, b) => Math.abs(a) - Math.abs(b)) // of equal chains, take one that runs rightwards
    .map((psi) => echoes.map((a) => (stride * Math.round((psi - a) / gap)) & 3));
  return least(trials, (trial) => -amplitude(trial, degrees));
}

export function build(root, { count, target_deg }) {
  let [degrees, bits, steering, turns, marked] = [target_deg, 1, true, [], null];
  const change = (action) => (...values) => {
    action(...values);
    draw();
  };
  const steer = change((angle) => (degrees = clamp(Math.round(angle), -90, 90)));
  const turn = change((n) => {
    [steering, marked] = [false, n];
    turns[n] = (turns[n] + 4 / 2 ** bits) % 4;
  });

  add(root, "div", { class: "task" },
    "Drag the orange receiver. Click an element of the RIS to change its phase shift.");
  const panes = add(root, "div", { class: "panes wide-left" });
  const left = add(panes, "div");
  const scene = panel(left, "scene");
  const receiver = add(scene.node, "div", {
    class: "handle receiver", role: "slider", tabindex: 0, "aria-label": "Receiver's direction",
    "aria-valuemin": -90, "aria-valuemax": 90,
  });
  const cells = elements(left, count, count, turn);
  const phasors = panel(panes, "phasors");
  const tools = add(root, "div", { class: "tools" });
  const automatic = button(tools, "Best beam", change(() => (steering = !steering)));
  button(tools, "Plain wall", change(() => {
    steering = false;
    turns.fill(0);
  }));
  const choice = add(tools, "span", { class: "choice" });
  const resolutions = [1, 2].map((b) => button(choice, ["1 bit", "2 bits"][b - 1], change(() => {
    bits = b;
    if (b === 1) turns = turns.map((own) => own & 2);
  })));
  const say = statusLine(root);

  const layout = () => {
    const width = scene.node.clientWidth;
    return { x0: width / 2, y0: width / 2 + 14, radius: width / 2 - 18 };
  };
  drag(scene, receiver, ([x, y]) => {
    const { x0, y0 } = layout();
    steer((Math.atan2(x - x0, y0 - y) * 180) / Math.PI);
  }, true);
  arrows(receiver, (right, up) => steer(degrees + right + up));
  cells.forEach((cell, n) => {
    for (const name of ["pointerenter", "focus"]) cell.addEventListener(name, () => mark(n));
    for (const name of ["pointerleave", "blur"]) cell.addEventListener(name, () => mark(null));
  });

  function mark(n) {
    marked = n;
    drawPhasors();
  }

  function drawScene() {
    const { x0, y0, radius } = layout();
    const at = (angle, share) => {
      const a = (angle * Math.PI) / 180;
      return [x0 + share * radius * Math.sin(a), y0 - share * radius * Math.cos(a)];
    };
    const angles = range(361).map((i) => i / 2 - 90);
    const spokes = [-60, -30, 0, 30, 60];
    // A label gives way to the receiver, because half of "100%" would read as "0%".
    const label = (point, words) =>
      at(degrees, 1).some((own, axis) => Math.abs(own - point[axis]) > CLEARANCE[axis])
      && text(point, words, "faint");
    scene.paint(y0 + 8, [
      [0.5, 1].map((share) => line(angles.map((a) => at(a, share)), "grid")),
      [-90, ...spokes, 90].map((a) => line([at(a, 0), at(a, 1)], "grid")),
      spokes.map((a) => label(at(a, 1 + 14 / radius), `${fixed(a, 0)}°`)),
      area([at(0, 0), ...angles.map((a) => at(a, amplitude(turns, a)))], "blue wash"),
      label([x0 - radius / 2 + 17, y0 - 9], "25%"),
      label([x0 - radius + 21, y0 - 9], "100%"),
      line([at(0, 0), at(degrees, 1)], "orange dashed"),
      line([at(0, 0), at(degrees, amplitude(turns, degrees))], "orange bold"),
      disc(at(degrees, amplitude(turns, degrees)), 4, "orange solid"),
      text([0, 8], "the beam", "start strong"),
      text([2 * x0, 8], "lit head-on", "end faint"),
    ]);
    place(receiver, at(degrees, 1));
    receiver.textContent = `${fixed(degrees, 0)}°`;
    set(receiver, { "aria-valuenow": degrees, "aria-valuetext": `${degrees} degrees` });
  }

  function drawPhasors() {
    const width = phasors.node.clientWidth;
    const height = root.classList.contains("narrow") ? 220 : scene.node.clientWidth / 2 + 62;
    const points = chain(turns, degrees);
    const [low, high] = [Math.min, Math.max].map((extreme) =>
      [0, 1].map((axis) => extreme(...points.map((point) => point[axis]))));
    const middle = [0, 1].map((axis) => (low[axis] + high[axis]) / 2);
    // An echo keeps its length on the screen, unless the chain would then not fit.
    const room = [width - 36, height - 56];
    const unit = Math.min(23, ...room.map((space, axis) => space / (high[axis] - low[axis])));
    const pixels = points.map(([x, y]) =>
      [width / 2 + unit * (x - middle[0]), height / 2 + 12 - unit * (y - middle[1])]);
    const [[x0, y0], end] = [pixels[0], pixels.at(-1)];
    const share = amplitude(turns, degrees) ** 2;
    phasors.paint(height, [
      line([[0, y0], [width, y0]], "grid"),
      line([[x0, 24], [x0, height]], "grid"),
      share > 0.002 && arrow(pixels[0], end, 11, "orange"),
      marked !== null && line(pixels.slice(marked, marked + 2), "glow"),
      range(count).map((n) => arrow(pixels[n], pixels[n + 1], 0.36 * unit, "blue")),
      disc(pixels[0], 2.5, "solid"),
      text([end[0] + (end[0] < x0 ? -8 : 8), end[1] - 11], "h", "orange symbol"),
      text([0, 8], "the phasors", "start strong"),
      text([width, 8], `|h|² = ${fixed(100 * share, 1)}% of N²`, "end strong orange"),
    ]);
  }

  function draw() {
    const best = bestTurns(count, degrees, bits);
    if (steering) turns = best;
    cells.forEach((cell, n) => {
      const state = STATES[turns[n]];
      write(cell, state.replace("1", "").replace("+j", "j"));
      set(cell, { "data-turns": turns[n], "aria-label": `Element ${n + 1}: ${state}` });
    });
    set(automatic, { "aria-pressed": steering });
    resolutions.forEach((node, i) => set(node, { "aria-pressed": bits === i + 1 }));
    drawScene();
    drawPhasors();
    const [yours, most] = [turns, best].map((s) => 100 * amplitude(s, degrees) ** 2);
    const kind = `${["one", "two"][bits - 1]}-bit configuration`;
    const verdict = most - yours < 1e-9
      ? `No ${kind} gives more.` : `The best ${kind} gives ${fixed(most, 1)}%.`;
    say(`The receiver gets ${fixed(yours, 1)}% of the aligned power. ${verdict}`);
  }

  return draw;
}
