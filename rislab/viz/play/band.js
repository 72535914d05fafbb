// Chapter 16: the reader flips one-bit elements, and sees every subcarrier answer.

import {
  add, box, button, clamp, elements, fixed, line, panel, range, set, signed, statusLine, sum,
  text, write,
} from "./common.js";

const TIE = 1e-6; // bit/s/Hz
const GRID_DB = 10;
const GRID_LINES = 4; // below the top one

const power = ([re, im]) => re ** 2 + im ** 2;
const meanRate = (snrs) => sum(snrs.map((snr) => Math.log2(1 + snr))) / snrs.length;

/** Return the scaled channel of each subcarrier, as [real, imaginary]. */
const response = ({ c, direct }, theta) => c.map((row, s) =>
  [0, 1].map((part) => direct[s][part] + sum(row.map((term, n) => term[part] * theta[n]))));

/** Return the power of each tap, by the inverse DFT of the response `h`. */
const tapPowers = (h) => h.map((_, tap) => {
  let [re, im] = [0, 0];
  h.forEach(([x, y], s) => {
    const angle = (2 * Math.PI * s * tap) / h.length;
    re += x * Math.cos(angle) - y * Math.sin(angle);
    im += x * Math.sin(angle) + y * Math.cos(angle);
  });
  return power([re, im]) / h.length ** 2;
});

export function build(root, data) {
  const rateOf = (theta) => meanRate(response(data, theta).map(power));
  const rivals = data.rivals.map((rival) => ({ ...rival, rate: rateOf(rival.theta) }));
  const rivalTaps = rivals.flatMap(({ theta }) => tapPowers(response(data, theta)));
  const boundRate = meanRate(data.bound);
  const topDb = GRID_DB * Math.ceil((10 * Math.log10(Math.max(1, ...data.bound))) / GRID_DB);
  const visited = [data.start];
  const withFlip = (n) => visited.at(-1).with(n, -visited.at(-1)[n]);
  let hinting = false;
  const then = (action) => (...values) => {
    action(...values);
    draw();
  };

  add(root, "div", { class: "task" },
    "Click an element to flip it. Every subcarrier changes. How high can you raise the mean rate?");
  const panes = add(root, "div", { class: "panes" });
  const left = add(panes, "div", { class: "board" });
  const cells = elements(left, data.start.length, Math.ceil(Math.sqrt(data.start.length)),
    then((n) => visited.push(withFlip(n))));
  const right = add(panes, "div");
  const spectrum = panel(right, "spectrum");
  const key = add(right, "div", { class: "key", "aria-hidden": true });
  add(key, "span", { class: "curve now" }, "now");
  add(key, "span", { class: "curve before" }, "one move ago");
  add(key, "span", { class: "curve bound" }, "upper bound");
  const [taps, rates] = [panel(right, "taps"), panel(right, "rates")];
  const tools = add(root, "div", { class: "tools" });
  const hint = button(tools, "Mark good flips", then(() => (hinting = !hinting)));
  const backwards = [
    button(tools, "Undo", then(() => visited.length > 1 && visited.pop())),
    button(tools, "Start again", then(() => visited.splice(1))),
  ];
  for (const { name, theta } of rivals) button(tools, `Load ${name}`, then(() => visited.push(theta)));
  const say = statusLine(root);

  function drawSpectrum(h) {
    const [width, height] = [spectrum.node.clientWidth, 164];
    const [x0, y0, y1] = [28, 26, height - 20];
    const y = (db) => y0 + (y1 - y0) * clamp((topDb - db) / (GRID_DB * GRID_LINES), 0, 1);
    const x = (s) => x0 + ((width - x0) * s) / (h.length - 1);
    const curve = (snrs, look) => line(snrs.map((snr, s) => [x(s), y(10 * Math.log10(snr))]), look);
    const levels = range(GRID_LINES + 1).map((i) => topDb - GRID_DB * i);
    spectrum.paint(height, [
      levels.map((db) => line([[x0, y(db)], [width, y(db)]], "grid")),
      levels.map((db) => text([x0 - 5, y(db)], fixed(db, 0), "faint end small level")),
      curve(data.bound, "dashed"),
      visited.length > 1 && curve(response(data, visited.at(-2)).map(power), "orange thin"),
      curve(h.map(power), "blue bold"),
      text([0, 8], "frequency response: SNR (dB)", "start strong"),
      text([x0, height - 8], 0, "start faint small"),
      text([(x0 + width) / 2, height - 8], "subcarrier", "faint small"),
      text([width, height - 8], h.length - 1, "end faint small"),
    ]);
  }

  function drawTaps(h) {
    const width = taps.node.clientWidth;
    const height = root.classList.contains("narrow") ? 124 : 92;
    const [x0, floor] = [28, height - 18];
    const pitch = (width - x0) / h.length;
    const powers = tapPowers(h);
    const full = Math.max(...rivalTaps, ...powers) || 1;
    const top = (tapPower) => floor - (floor - 26) * Math.sqrt(tapPower / full);
    taps.paint(height, [
      line([[x0, floor], [width, floor]], "grid"),
      powers.map((tapPower, tap) => box(
        [x0 + (tap + 0.15) * pitch, floor], [x0 + (tap + 0.85) * pitch, top(tapPower)], "blue solid")),
      text([0, 16], "taps: amplitude", "start strong"),
      text([x0, height - 8], 0, "start faint small"),
      text([(x0 + width) / 2, height - 8], "delay (samples)", "faint small"),
      text([width, height - 8], h.length - 1, "end faint small"),
    ]);
  }

  function drawRates(rate) {
    const rows = [
      ["you", rate, "blue"],
      ...rivals.map((rival) => [rival.name, rival.rate, "faint"]),
      ["upper bound", boundRate, "faint"],
    ];
    const [x0, pitch] = [104, 18];
    const unit = (rates.node.clientWidth - x0 - 40) / (boundRate || 1);
    rates.paint(24 + pitch * rows.length, [
      text([0, 12], "mean rate (bit/s/Hz)", "start strong"),
      rows.map(([name, value, look], row) => {
        const [x, y] = [x0 + unit * value, 33 + pitch * row];
        return [
          text([x0 - 6, y], name, `${look} end`),
          box([x0, y - 5], [x, y + 5], `${look} solid`),
          text([x + 5, y], fixed(value, 2), `${look} start strong value`),
        ];
      }),
    ]);
  }

  function draw() {
    const theta = visited.at(-1);
    const [h, rate] = [response(data, theta), rateOf(theta)];
    const good = theta.map((_, n) => rateOf(withFlip(n)) > rate + TIE);
    cells.forEach((cell, n) => {
      const marked = hinting && good[n];
      write(cell, theta[n] > 0 ? "+" : "−");
      cell.classList.toggle("good", marked);
      const label = `Element ${n + 1}: ${signed(theta[n])}${marked ? ", a good flip" : ""}`;
      set(cell, { "data-turns": theta[n] > 0 ? 0 : 2, "aria-label": label });
    });
    set(hint, { "aria-pressed": hinting });
    backwards.forEach((tool) => set(tool, { "aria-disabled": visited.length < 2 }));
    drawSpectrum(h);
    drawTaps(h);
    drawRates(rate);
    const each = h.map((value) => Math.log2(1 + power(value)));
    const [low, high] = [Math.min(...each), Math.max(...each)].map((value) => fixed(value, 1));
    const outlook = good.includes(true)
      ? `Of the ${good.length} flips, ${sum(good)} would raise the mean.`
      : "No flip raises the mean: this is a local maximum.";
    say(`The mean rate is ${fixed(rate, 2)} bit/s/Hz. The subcarriers get from ${low} to ${high}. ${outlook}`);
  }

  return draw;
}
