// The cursor: free between tasks, scored during one, and still whenever decisions are not fresh.
import { drawArena } from "./arena.js";
import { balancedOrder, paint, synchronise } from "./cues.js";
import { $, count, handle, percent, report, say, show } from "./dom.js";
import { call, latest, on } from "./link.js";
import { Task, clamp, edges } from "./task.js";

const TRAIL_POINTS = 120;
const fields = $("task-form").elements;
let task = null;
let position = [0, 0];
let trail = [];
let announced;

const axes = () => latest.daemon?.axes ?? [null, null];
const offeredTargets = () => edges(axes(), Number(fields.dimensions.value));

function showTask() {
  show("task-start", !task);
  show("task-stop", task);
  for (const field of $("task-form").querySelectorAll("input, select")) field.disabled = Boolean(task);
}

function showScore({ hits, trials, order, targets, hitRate, bitsPerMinute }) {
  say("hit-rate", trials ? percent(hitRate) : "–");
  say("bit-rate", trials ? bitsPerMinute.toFixed(1) : "–");
  say("task-progress", task ? `· target ${Math.min(trials + 1, order.length)} of ${order.length}` : "· ended");
  say("task-summary", `${count(hits, "hit")} in ${count(trials, "target")}.\nChance is at most ${percent(1 / targets.length)}.`);
}

function clearScore() {
  for (const id of ["hit-rate", "bit-rate"]) say(id, "–");
  say("task-progress", "");
  say("task-summary", "Start the task to score it.");
}

function endTask() {
  if (!task) return;
  const ended = task;
  [task, position, trail] = [null, [0, 0], []];
  const hadFocus = document.activeElement === $("task-stop");
  showTask();
  showScore(ended);
  if (hadFocus) $("task-start").focus();
  if (latest.online) call("release_cues").catch(report);
}

/** A marker goes out as each target appears and as each trial ends. */
function announce() {
  const over = task.phase === "hit" || task.phase === "miss";
  const moment = `${task.trials} ${over}`;
  if (moment === announced) return;
  announced = moment;
  if (!over) trail = [];
  showScore(task);
  paint(() => {}, over ? "relax" : task.target.label).catch((error) => task && report(error));
}

/** `velocity` is null while there is no fresh decision: the cursor and the task's clock stop. */
export function advanceCursor(seconds, velocity) {
  if ($("step-control").hidden || !latest.daemon) return endTask();
  const targets = task?.targets ?? offeredTargets();
  if (velocity && task) {
    task.advance(seconds, velocity);
    position = task.position;
  } else if (velocity) {
    const steered = (axis) => targets.some((target) => target.axis === axis);
    position = position.map((at, axis) => (steered(axis) ? clamp(at + fields.speed.value * velocity[axis] * seconds) : 0));
  }
  if (task?.phase === "done") return endTask();
  if (task) announce();
  if (velocity) trail = [...trail.slice(-TRAIL_POINTS), position];
  const outcome = ["hit", "miss"].find((phase) => phase === task?.phase);
  const moving = velocity && (!task || task.phase === "moving");
  drawArena({ targets, position, trail, cued: task ? task.target.label : latest.cue, outcome, moving });
}

handle($("task-form"), "submit", async () => {
  const targets = offeredTargets();
  await synchronise();
  await call("claim_cues");
  const order = balancedOrder(targets, fields.targets.valueAsNumber);
  task = new Task(targets, order, { speed: Number(fields.speed.value), limit: fields.limit.valueAsNumber });
  [announced, position] = [null, [0, 0]];
  showTask();
  $("task-stop").focus();
});
handle($("task-stop"), "click", endTask);

let knownAxes;
on("daemon", () => {
  if (JSON.stringify(axes()) === knownAxes) return;
  knownAxes = JSON.stringify(axes());
  endTask();
  clearScore();
  $("task-start").disabled = !axes().some(Boolean);
  const planar = axes().every(Boolean);
  fields.dimensions.options[1].disabled = !planar;
  fields.dimensions.options[1].text = planar ? "Two" : "Two (needs four classes)";
  fields.dimensions.value = planar ? 2 : 1;
});
on("cue", (label) => {
  if (!task && label !== "relax") [position, trail] = [[0, 0], []];
});
on("online", (online) => online || endTask());
