// The last few seconds of one page of channels.
import { $, font, render, report, show, surface } from "./dom.js";
import { call, latest, on } from "./link.js";

const TRACE_SECONDS = 6;
const RUN_REPAINT_MS = 200; // drawing must not hold up a cue
const ROW_DEVIATIONS = 6;
let history = { first: 0, rate: 1, rows: [] };
let fitted = 100;
let repaintDue = false;

/** µV a row: a round number that suits the median live channel, and changes only when it must. */
function fittingScale() {
  const spreads = history.rows.map((row) => Math.sqrt(row.reduce((sum, value) => sum + value * value, 0) / row.length));
  const live = spreads.filter((spread) => spread > 0.05).sort((a, b) => a - b);
  const wanted = ROW_DEVIATIONS * live[live.length >> 1];
  if (wanted > 1.5 * fitted || wanted < fitted / 1.5) fitted = Number(wanted.toPrecision(1));
  return fitted;
}

function drawTraces() {
  repaintDue = false;
  const sheet = surface($("traces")) ?? surface($("run-traces"));
  if (!sheet || !latest.stream?.channels) return;
  const { pen, width, height } = sheet;
  const left = 62;
  const bottom = height - 20;
  const pitch = bottom / (history.rows.length + 1);
  const scale = Number($("trace-scale").value) || fittingScale();
  const step = (width - left) / (TRACE_SECONDS * history.rate);
  pen.font = font(11);
  pen.textAlign = "right";
  for (let second = 0; second < TRACE_SECONDS; second++) {
    const x = width - 1 - (second * (width - left)) / TRACE_SECONDS;
    pen.fillStyle = "#e7ebf1";
    pen.fillRect(x, 0, 1, bottom);
    pen.fillStyle = "#566275";
    pen.fillText(second ? `−${second} s` : "now", x, height - 8);
  }
  pen.textAlign = "left";
  pen.fillText(`${scale} µV a row`, 0, height - 8);
  pen.textAlign = "right";
  pen.lineWidth = 0.8;
  history.rows.forEach((row, index) => {
    const channel = history.first + index;
    const good = (latest.quality?.states[channel] ?? "good") === "good";
    const y = pitch * (index + 1);
    pen.fillStyle = pen.strokeStyle = good ? "#27476b" : "#b34700";
    pen.fillText(`${good ? "" : "! "}${latest.stream.channels[channel] ?? ""}`, left - 8, y, left - 8);
    pen.beginPath();
    row.forEach((value, at) => pen.lineTo(width - (row.length - at) * step, y - pitch * Math.max(-1, Math.min(1, value / scale))));
    pen.stroke();
  });
}

on("traces", ({ first, rate, rows }) => {
  const continues = first === history.first && rate === history.rate;
  const joined = rows.map((row, index) => (continues ? (history.rows[index] ?? []) : []).concat(row));
  history = { first, rate, rows: joined.map((row) => row.slice(-Math.round(TRACE_SECONDS * rate))) };
  if (!continues) $("trace-page").value = first;
  if (repaintDue || document.fullscreenElement) return;
  if ($("step-connect").hidden) setTimeout(() => requestAnimationFrame(drawTraces), RUN_REPAINT_MS);
  else requestAnimationFrame(drawTraces);
  repaintDue = true;
});

on("stream", (stream) => {
  history.rows = [];
  if (!stream?.channels) return;
  const { channels: { length }, page_size: size, notch } = stream;
  const pages = Array.from({ length: Math.ceil(length / size) }, (_, page) => page * size);
  render($("trace-page"), length, () => pages.map((first) => new Option(`${first + 1}–${Math.min(first + size, length)}`, first)));
  show("trace-page-label", pages.length > 1);
  $("trace-notch").checked = notch;
});
$("trace-page").onchange = ({ target }) => call("show_channels", { first: Number(target.value) }).catch(report);
$("trace-notch").onchange = ({ target }) => call("set_notch", { notch: target.checked }).catch(report);
