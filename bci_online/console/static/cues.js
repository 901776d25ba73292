// Markers, stamped on the LSL clock with the moment at which their cue reached the screen.
import { call } from "./link.js";

let offset = 0;

/** Relate this page's clock to LSL's, by the quickest of several round trips. */
export async function synchronise(rounds = 8) {
  let quickest = Infinity;
  let best;
  for (let round = 0; round < rounds; round++) {
    const before = performance.now();
    const clock = await call("clock");
    const after = performance.now();
    if (after - before < quickest) [quickest, best] = [after - before, clock - (before + after) / 2000];
  }
  offset = best;
}

const nextFrame = () => new Promise(requestAnimationFrame);

/** Make a change to the page, and send its marker. Gives the page's time of the paint. */
export async function paint(change, label) {
  await nextFrame();
  change();
  // What one frame draws is on screen when the next begins.
  const painted = await nextFrame();
  await call("mark", { label, time: offset + painted / 1000 });
  return painted;
}

/** `total` of the items in random order, with counts that differ by one at most. */
export function balancedOrder(items, total) {
  const order = [];
  // Shuffling in blocks of two each keeps a run that ends early balanced too.
  while (order.length < total) {
    const doubled = total - order.length >= 2 * items.length;
    const block = doubled ? [...items, ...items] : [...items];
    while (block.length) order.push(...block.splice(Math.floor(Math.random() * block.length), 1));
  }
  return order.slice(0, total);
}
