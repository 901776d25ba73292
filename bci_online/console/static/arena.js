// Drawing the cursor and its targets.
import { $, font, surface } from "./dom.js";

const CURSOR_RADIUS = 11;
const THICKNESS = 30;
const FILLS = { idle: "#223047", cued: "#f0c04a", hit: "#56b4e9", miss: "#8e9cb1" };

/** `cued` is the class to imagine, and `outcome` is hit or miss once its trial is over. */
export function drawArena({ targets, position, trail, cued, outcome, moving }) {
  const sheet = surface($("arena"));
  if (!sheet) return;
  const { pen, width, height } = sheet;
  const flat = targets.every(({ axis }) => axis === 0);
  const half = [flat ? width : Math.min(width, height), Math.min(width, height)].map((side) => side / 2 - THICKNESS - 12);
  const place = ([x, y]) => [x * (half[0] - CURSOR_RADIUS), -y * (half[1] - CURSOR_RADIUS)];
  pen.translate(width / 2, height / 2);
  pen.fillStyle = "#223047";
  pen.fillRect(-half[0], 0, 2 * half[0], 1);
  pen.fillRect(0, -half[1], 1, 2 * half[1]);

  pen.textAlign = "center";
  for (const { label, axis, sign } of targets) {
    const state = label === cued ? (outcome ?? "cued") : "idle";
    const length = 2 * half[1 - axis] - 8;
    pen.save();
    const distance = sign * (half[axis] + THICKNESS / 2);
    pen.translate(axis ? 0 : distance, axis ? -distance : 0);
    if (!axis) pen.rotate((sign * Math.PI) / 2);
    pen.fillStyle = FILLS[state];
    pen.beginPath();
    pen.roundRect(-length / 2, -THICKNESS / 2, length, THICKNESS, 7);
    pen.fill();
    pen.fillStyle = state === "idle" ? "#a9b6c9" : "#111a27";
    pen.font = font(16, state === "idle" ? 400 : 700);
    pen.fillText({ hit: "✓ Hit", miss: "✗ Miss" }[state] ?? label, 0, 1, length - 16);
    pen.restore();
  }

  pen.strokeStyle = "#56b4e988";
  pen.lineWidth = 3;
  pen.lineCap = pen.lineJoin = "round";
  pen.beginPath();
  for (const point of trail) pen.lineTo(...place(point));
  pen.stroke();
  pen.fillStyle = moving ? "#ffffff" : "#64748c";
  pen.beginPath();
  pen.arc(...place(position), CURSOR_RADIUS, 0, 2 * Math.PI);
  pen.fill();
}
