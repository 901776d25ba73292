// The cursor-to-target task, free of the page: velocities and seconds in, phases and a score out.
// The field spans -1..1 on both axes, with y up, and each target is one of its edges.

const READY_SECONDS = 1;
const FEEDBACK_SECONDS = 0.5;

/** Wolpaw's bits per selection, among `targets` equally likely ones. None at or below chance. */
export function bitsPerTrial(targets, hitRate) {
  if (hitRate <= 1 / targets) return 0;
  const missed = hitRate < 1 ? (1 - hitRate) * Math.log2((1 - hitRate) / (targets - 1)) : 0;
  return Math.log2(targets) + hitRate * Math.log2(hitRate) + missed;
}

/** Both ends of the first `dimensions` mapped axes. `axes` is [x, y], each two classes or null. */
export function edges(axes, dimensions) {
  const pairs = axes.map((ends, axis) => ends?.map((label, end) => ({ label, axis, sign: 2 * end - 1 })));
  return pairs.filter(Boolean).slice(0, dimensions).flat();
}

export const clamp = (value) => Math.max(-1, Math.min(1, value));

export class Task {
  position = [0, 0];
  hits = 0;
  trials = 0;
  /** ready, moving, hit, miss or done */
  phase = "ready";
  #inPhase = 0;
  #seconds = 0;
  #scoredSeconds = 0;

  constructor(targets, order, { speed, limit }) {
    Object.assign(this, { targets, order, speed, limit, target: order[0] });
  }

  get hitRate() {
    return this.hits / this.trials;
  }

  /** Time includes the pauses around each trial, and running out of time is a miss. */
  get bitsPerMinute() {
    return (60 * this.trials * bitsPerTrial(this.targets.length, this.hitRate)) / this.#scoredSeconds;
  }

  advance(seconds, velocity) {
    this.#seconds += seconds;
    this.#inPhase += seconds;
    if (this.phase === "moving") this.#move(seconds, velocity);
    else if (this.phase === "ready" && this.#inPhase >= READY_SECONDS) this.#enter("moving");
    else if (["hit", "miss"].includes(this.phase) && this.#inPhase >= FEEDBACK_SECONDS) this.#next();
  }

  #enter(phase) {
    this.phase = phase;
    this.#inPhase = 0;
  }

  #move(seconds, velocity) {
    const free = (axis) => this.targets.some((target) => target.axis === axis);
    const moved = this.position.map((at, axis) => (free(axis) ? at + this.speed * velocity[axis] * seconds : 0));
    this.position = moved.map(clamp);
    const reach = ({ axis, sign }) => sign * moved[axis];
    const nearest = this.targets.reduce((best, target) => (reach(target) > reach(best) ? target : best));
    const arrived = reach(nearest) >= 1;
    if (!arrived && this.#inPhase < this.limit) return;
    const hit = arrived && nearest === this.target;
    this.trials += 1;
    this.hits += hit;
    this.#scoredSeconds = this.#seconds + FEEDBACK_SECONDS;
    this.#enter(hit ? "hit" : "miss");
  }

  #next() {
    this.position = [0, 0];
    this.target = this.order[this.trials];
    this.#enter(this.target ? "ready" : "done");
  }
}
