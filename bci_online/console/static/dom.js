// Building the page. Names from streams and files only ever enter it as text nodes.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const el = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Unchanged text is left alone, so that screen readers do not announce it again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const say = (id, text) => setText($(id), text);

/** Refill `box` with `build()`, unless `source` is what it already shows. */
export function render(box, source, build) {
  const key = JSON.stringify(source);
  if (box.dataset.shows !== key) box.replaceChildren(...build());
  box.dataset.shows = key;
}

export const list = (id, lines) => render($(id), lines, () => lines.map((line) => el("li", {}, line)));

export function button(text, action, attributes = {}) {
  const node = el("button", { type: "button", ...attributes }, text);
  handle(node, "click", action);
  return node;
}

export function show(id, visible) {
  $(id).toggleAttribute("hidden", !visible);
}

export function notice(id, text) {
  say(id, text ?? "");
  show(id, text);
}

export function setOptions(select, names, preferred = select.value) {
  select.replaceChildren(...names.map((name) => new Option(modelName(name), name)));
  if (names.includes(preferred)) select.value = preferred;
}

/** Run a handler in place of the default action, and show what goes wrong. A press counts once. */
export function handle(node, type, action) {
  let isBusy = false;
  node.addEventListener(type, async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = type !== "change";
    show("problem", false);
    await Promise.resolve().then(action).catch(report);
    isBusy = false;
  });
}

/** By its second click, a double click may be on another button, or undo the first. */
export function ignoreDoubleClicks() {
  addEventListener("click", (event) => {
    if (event.detail < 2 || !event.target.closest("button")) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true });
}

/** Keep these fields as they are through a reload. */
export function remember(...fields) {
  for (const field of fields) {
    const key = field.id || `${field.form.id} ${field.name}`;
    const property = field.type === "checkbox" ? "checked" : "value";
    field[property] = JSON.parse(sessionStorage.getItem(key)) ?? field[property];
    field.addEventListener("input", () => sessionStorage.setItem(key, JSON.stringify(field[property])));
  }
}

export function report(error) {
  say("problem-text", error.message);
  show("problem", true);
}

export const percent = (share) => `${Math.round(100 * share)}%`;
export const capitalised = (word) => word[0].toUpperCase() + word.slice(1);
export const fileName = (path) => path.split("/").at(-1);
/** A learned model's file has a long name, which differs from the next only near its end. */
export function modelName(path) {
  return path.replace(/session-(\d{4}-\d\d-\d\d)-(\d\d)(\d\d)\d\d-(\d+)-from-\w+\.bci$/, (_, date, hour, minute, number) =>
    `No. ${Number(number)} of ${new Date(`${date}T12:00`).toLocaleDateString(undefined, { day: "numeric", month: "short" })} ${hour}:${minute}`);
}
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const minutes = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

// Okabe and Ito's palette, which stays distinct under the common colour deficiencies.
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#566275"];
export const classColour = (index) => PALETTE[index % PALETTE.length];

export const font = (pixels, weight = 400) =>
  `${weight} ${pixels}px ${getComputedStyle(document.body).fontFamily}`;

/** A cleared context that draws in CSS pixels, or null while the canvas is out of sight. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width) return null;
  const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.textBaseline = "middle";
  return { pen, width, height };
}

/** Call `step(seconds since the last frame)` on every frame. */
export function everyFrame(step) {
  let previous = performance.now();
  requestAnimationFrame(function frame(now) {
    requestAnimationFrame(frame);
    // A hidden tab gets no frames, and must not make up for them in one leap.
    step(Math.min(Math.max(now - previous, 0) / 1000, 0.25));
    previous = now;
  });
}

/** Probability bars in `box`, for `classes`. `probs` may be null. */
export function drawBars(box, classes, probs, leader) {
  render(box, classes, () => classes.map((name, index) => {
    const bar = el("i");
    bar.style.background = classColour(index);
    return el("div", {}, el("span", { title: name }, name), el("span", { class: "track" }, bar), el("span"));
  }));
  classes.forEach((name, index) => {
    const row = box.children[index];
    row.classList.toggle("leading", name === leader);
    row.querySelector("i").style.transform = `scaleX(${probs?.[index] ?? 0})`;
    setText(row.lastChild, typeof probs?.[index] === "number" ? percent(probs[index]) : "–");
  });
}
