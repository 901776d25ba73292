// What the participant sees: cues, feedback bars and the cursor. The operator's page shows it too.
import { mountChoice } from "./choices.js";
import { el, render, setText } from "./dom.js";
import { call, latest, on } from "./link.js";
import { isMuted, pictureOf, play } from "./media.js";
import { symbol } from "./symbols.js";

const EDGES = ["left", "right", "down", "up"];
const THANKS_MS = 6000;
const CLOCK_ROUNDS = 8;
const CLOCK_LIFE_MS = 10_000;

const nextFrame = () => new Promise(requestAnimationFrame);
let clock = { offset: 0, measured: -Infinity };
let isThanking = false;

/** Relate this page's clock to LSL's, by the quickest of several round trips. */
async function synchronise() {
  const trips = [];
  while (trips.length < CLOCK_ROUNDS) {
    const before = performance.now();
    const time = await call("clock");
    const after = performance.now();
    trips.push({ length: after - before, offset: time - (before + after) / 2000, measured: after });
  }
  clock = trips.reduce((best, trip) => (trip.length < best.length ? trip : best));
}

export const activeRun = () => (latest.run?.state === "running" ? latest.run : null);

/** Why nothing may move, as a title and a detail, or null. */
export function halt() {
  if (!latest.online) return { title: "The console program is not answering", detail: "" };
  return activeRun() ? activeRun().halt : latest.daemon?.halt;
}

/** Outside a run, the cursor is free, and only the demo gives cues. */
function scene() {
  if (activeRun()) return activeRun();
  const hasEnded = latest.run?.score.trials > 0;
  if (!latest.daemon || (hasEnded && isThanking)) return { kind: "empty", phase: hasEnded ? "done" : "welcome", edges: {} };
  const { edges } = latest.daemon;
  return { kind: "free", edges, phase: Object.hasOwn(edges, latest.cue) ? "cue" : "relax", target: latest.cue };
}

/** The key of the protocol's words, and of its sound, for this moment. A cue has its class's. */
function wordKey({ kind, phase }) {
  if (kind === "free" || (kind === "cursor" && phase === "relax")) return null;
  if (kind === "choose" && phase === "cue") return "imagine";
  return { instruction: kind, done: "end" }[phase] ?? phase;
}

const classNamed = (name) => latest.study.protocol.classes.find((each) => each.name === name) ?? {};
const cuePicture = (name, edges) => pictureOf(classNamed(name).picture)?.cloneNode() ?? symbol(edges[name] ?? "none");

function classCard(name, edges) {
  return el("div", {}, cuePicture(name, edges), el("strong", { dir: "auto" }, name), el("span", { dir: "auto" }, classNamed(name).instruction ?? ""));
}

/**
 * Fill `stage`, and keep it up to date. While `counts()`, it is what the participant looks at, and
 * so plays the sounds. Only the operator is told why a run has halted.
 */
export function mountStage(stage, { isParticipants = false, counts }) {
  const byEdge = (className) => Object.fromEntries(EDGES.map((edge) => [edge, el("div", { class: className, "data-edge": edge })]));
  const targets = byEdge("target");
  const zones = byEdge("zone");
  const bars = byEdge("feedback");
  const cursor = el("div", { class: "cursor" });
  const picture = el("div", { class: "picture" });
  const words = el("div", { class: "words", dir: "auto", "aria-live": "assertive" });
  const countdown = el("div", { class: "countdown" });
  const cards = el("div", { class: "cards" });
  const outcome = el("div", { class: "outcome", dir: "auto", role: "status" });
  const banner = el("div", { class: "halt", dir: "auto", role: "alert" }, el("strong"), el("span"));
  const field = el("div", { class: "field" }, ...[zones, bars, targets].flatMap(Object.values), cursor, picture, outcome);
  stage.prepend(field, el("div", { class: "message" }, words, countdown, cards), banner);
  const drawChoice = mountChoice(stage, cuePicture);
  const sounded = {};
  let reported;

  const isReady = () => latest.media?.broken.length === 0 && !(counts() && isMuted());

  function drawFeedback() {
    const { kind, phase, edges, feedback } = scene();
    const decision = halt() ? null : latest.decision;
    const shown = decision?.label && feedback && (kind === "self-paced" || (kind !== "cursor" && phase === "cue"));
    const chance = 1 / (latest.daemon?.classes.length || 2);
    const effort = kind === "self-paced" ? (decision?.active ?? 1) : 1;
    for (const edge of EDGES) {
      const name = Object.keys(edges).find((each) => edges[each] === edge);
      const lead = shown && name ? (decision.probs[name] - chance) / (1 - chance) : 0;
      bars[edge].style.setProperty("--reach", Math.max(0, lead * effort).toFixed(2));
    }
    const [x, y] = latest.decision?.cursor ?? [0, 0];
    cursor.style.setProperty("--x", x.toFixed(3));
    cursor.style.setProperty("--y", y.toFixed(3));
  }

  function drawTargets({ kind, phase, edges, feedback, target, outcome: result, target_size: size = 0 }) {
    const placed = Object.values(edges);
    stage.dataset.flat = !placed.includes("up") && !placed.includes("down");
    stage.style.setProperty("--size", kind === "cursor" ? size : 0);
    for (const edge of EDGES) {
      const name = Object.keys(edges).find((each) => edges[each] === edge);
      for (const part of [targets[edge], zones[edge]]) {
        part.hidden = name === undefined || feedback === false;
        part.dataset.state = phase === "cue" && name === target ? (result ?? "cued") : "";
      }
      setText(targets[edge], name ?? "");
    }
  }

  function drawCue(now) {
    const { language, words: text } = latest.study.protocol;
    const { kind, phase, target, edges } = now;
    const cued = phase === "cue" && !["free", "cursor", "choose"].includes(kind) ? target : null;
    const sign = phase === "fixation" || phase === "baseline" ? "fixation" : phase === "cue" && kind === "choose" ? "none" : null;
    const explained = phase === "instruction" ? now.classes : [];
    const files = [latest.media, latest.study.media, edges];
    render(picture, [cued, sign, files], () => [cued ? cuePicture(cued, edges) : symbol(sign)]);
    render(cards, [explained, files], () => explained.map((name) => classCard(name, edges)));
    stage.dataset.pictured = Boolean(picture.querySelector("img"));
    setText(words, cued ?? text[wordKey(now)] ?? "");
    setText(countdown, now.countdown && !halt() ? now.countdown.toLocaleString(language) : "");
    const verdict = (["cue", "relax"].includes(phase) && !(now.paused && halt()) && text[now.outcome]) || "";
    setText(outcome, verdict && phase === "cue" ? `${verdict}\n${text.keep_going}` : verdict);
  }

  function drawHalt() {
    const reason = halt();
    const { words: text } = latest.study.protocol;
    const isPlain = isParticipants || document.fullscreenElement === stage;
    const isPaused = activeRun()?.paused && activeRun().phase !== "instruction" && reason?.calm;
    stage.dataset.halted = Boolean(reason);
    banner.hidden = !reason || (isPlain && ["done", "welcome"].includes(scene().phase));
    banner.className = `halt${isPlain ? " plain" : reason?.calm ? " calm" : ""}`;
    setText(banner.firstChild, isPlain ? text[isPaused ? "paused" : "wait"] : (reason?.title ?? ""));
    setText(banner.lastChild, isPlain ? "" : (reason?.detail ?? ""));
  }

  /** Each voice sounds once for each moment. */
  function sound(now) {
    if (!latest.run || !counts() || !isReady()) return;
    const { sounds } = latest.study.protocol;
    const voices = {
      cue: [now.phase === "done" ? "done" : now.step, now.phase === "cue" && now.step && !now.choice ? classNamed(now.target).sound : sounds[wordKey(now)]],
      outcome: [!now.choice && now.outcome, sounds[now.outcome]],
      pause: [halt()?.calm && now.paused && now.phase !== "instruction", sounds.paused],
    };
    for (const [voice, [moment, name]] of Object.entries(voices)) {
      if (moment && moment !== sounded[voice]) play(name);
      sounded[voice] = moment;
    }
  }

  function draw() {
    const now = scene();
    Object.assign(stage.dataset, { kind: now.kind, phase: now.phase });
    drawTargets(now);
    drawCue(now);
    drawChoice(now);
    drawHalt();
    drawFeedback();
    sound(now);
  }

  /** The run waits to hear when its cue reached a screen, and stamps the marker with that. */
  async function reportPaint() {
    const step = activeRun()?.step;
    if (step === undefined || step === reported || !stage.checkVisibility() || !isReady()) return;
    reported = step;
    await nextFrame();
    const painted = await nextFrame(); // what one frame draws is on screen when the next begins
    if (clock.measured < 0) await synchronise();
    await call("painted", { step, time: clock.offset + painted / 1000 });
    if (performance.now() - clock.measured > CLOCK_LIFE_MS) await synchronise();
  }

  function update() {
    if (!latest.study) return;
    draw();
    reportPaint().catch(() => (reported = undefined));
  }

  function reportAfresh() {
    reported = undefined;
    update();
  }

  let wasRunning = false;
  on("run", () => {
    if (wasRunning && !activeRun()) {
      isThanking = true;
      setTimeout(() => {
        isThanking = false;
        update();
      }, THANKS_MS);
    }
    wasRunning = Boolean(activeRun());
  });
  for (const topic of ["run", "daemon", "cue", "study", "media"]) on(topic, update);
  for (const topic of ["online", "screens"]) on(topic, reportAfresh);
  new ResizeObserver(update).observe(stage); // it has come into sight
  on("online", () => (clock.measured = -Infinity));
  on("decision", drawFeedback);
  on("command", ({ label }) => {
    const { kind, edges } = scene();
    if (kind === "free" || kind === "self-paced") targets[edges[label]]?.animate({ boxShadow: ["0 0 0 1.6cqmin #fff", "0 0 0 0 #fff0"] }, 600);
  });
}

/** Call from a click or a key press, or the browser will refuse. */
export const fillScreen = (stage) => stage.requestFullscreen?.().catch(() => {});

/** Space begins, pauses and resumes a run, wherever no control wants the key. */
export function pauseOnSpace() {
  addEventListener("keydown", (event) => {
    const taken = !document.fullscreenElement && event.target.closest("input, select, button, summary");
    if (event.key !== " " || taken || !activeRun()) return;
    event.preventDefault();
    call("pause_run", { paused: !activeRun().paused }).catch(() => {});
  });
}
