// The pictures that cue a class: an arrow to its edge, or a ring for a class that has none.
import { svg } from "./dom.js";

const PATHS = new Map([
  ["fixation", "M50 34v32M34 50h32"],
  ["left", "M88 50H12m28-28L12 50l28 28"],
  ["right", "M12 50h76M60 22l28 28-28 28"],
  ["up", "M50 88V12M22 40l28-28 28 28"],
  ["down", "M50 12v76M22 60l28 28 28-28"],
  ["none", "M50 22a28 28 0 1 0 .01 0z"],
]);

export function symbol(name) {
  const d = PATHS.get(name);
  return d ? svg("svg", { class: "symbol", viewBox: "0 0 100 100", "aria-hidden": true }, svg("path", { d })) : "";
}
