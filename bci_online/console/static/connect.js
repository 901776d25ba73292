// Step 1: streams, traces and channel quality.
import { $, count, el, font, handle, notice, report, say, show, surface, svg } from "./dom.js";
import { call, latest, on } from "./link.js";

const TRACE_SECONDS = 6;
const FAULTS = { missing: "Missing samples", flat: "Flat", noisy: "Noisy", mains: "Mains noise" };
const streamRows = new Map();
let history = { first: 0, rate: 1, rows: [] };
let markers = [];
let repaintDue = false;

function streamRow(stream) {
  const button = el("button");
  handle(button, "click", () => (stream.id === latest.stream?.id ? call("disconnect") : call("connect", { stream: stream.id })));
  const rate = stream.sfreq ? `${stream.sfreq} Hz` : "irregular";
  const cells = [stream.name, stream.type, stream.channels, rate, stream.host, stream.signal ? button : ""];
  return el("tr", {}, ...cells.map((cell) => el("td", {}, cell)));
}

/** New streams join at the end, so that no button moves or vanishes under the pointer. */
function listStreams() {
  const streams = (latest.streams ?? []).filter(({ name }) => name !== latest.setup?.cue_stream);
  const present = new Map(streams.map((stream) => [JSON.stringify(stream), stream]));
  show("streams-table", streams.length);
  show("no-streams", !streams.some((stream) => stream.signal));
  for (const [key, row] of streamRows) {
    if (present.has(key)) continue;
    row.remove();
    streamRows.delete(key);
  }
  for (const [key, stream] of present) {
    if (!streamRows.has(key)) streamRows.set(key, $("streams").appendChild(streamRow(stream)));
    const [button, chosen] = [streamRows.get(key).querySelector("button"), stream.id === latest.stream?.id];
    if (button) Object.assign(button, { className: chosen ? "" : "primary", textContent: chosen ? "Disconnect" : "Connect" });
  }
}

function electrodeRadius(places, reach) {
  const gaps = places.flatMap(([x, y], i) => places.slice(0, i).map(([u, v]) => Math.hypot(x - u, y - v)));
  return Math.max(3, Math.min(12, (50 / reach) * gaps.reduce((a, b) => Math.min(a, b), 1)));
}

function layOutChannels({ channels, positions, page_size: size }) {
  const known = positions.filter(Boolean);
  const reach = Math.max(0.8, ...known.map(([x, y]) => Math.hypot(x, y)));
  const radius = electrodeRadius(known, reach);
  const scale = 100 / reach;
  markers = channels.map((name, index) => {
    if (!positions[index]) return el("span", {}, name);
    const [x, y] = positions[index];
    const label = svg("text", { "font-size": Math.min(0.9, 2.6 / name.length) * radius }, name);
    const transform = `translate(${scale * x} ${-scale * y})`;
    return svg("g", { transform }, svg("title"), svg("circle", { r: radius }), label);
  });
  const head = svg("svg", { viewBox: "-126 -130 252 248", role: "img", "aria-label": "Scalp map of channel quality" },
    svg("path", { class: "outline", d: "M-13-114 0-128 13-114M-114-18c-13 0-13 36 0 36M114-18c13 0 13 36 0 36" }),
    svg("circle", { class: "outline", r: 115 }),
    ...markers.filter((_, index) => positions[index]));
  $("scalp").replaceChildren(known.length ? head : "");
  $("unplaced").replaceChildren(...markers.filter((_, index) => !positions[index]));
  const pages = Array.from({ length: Math.ceil(channels.length / size) }, (_, page) => page * size);
  $("trace-page").replaceChildren(...pages.map((first) => new Option(`${first + 1}–${Math.min(first + size, channels.length)}`, first)));
  show("trace-page-label", pages.length > 1);
}

function showQuality() {
  const { stream, quality } = latest;
  if (!stream?.channels) return;
  const states = stream.state === "live" && quality?.states.length === markers.length ? quality.states : null;
  markers.forEach((marker, index) => {
    const name = stream.channels[index];
    marker.dataset.quality = states?.[index] ?? "unknown";
    const words = states ? `${name}: ${states[index]}, ${quality.rms[index]?.toFixed(1) ?? "–"} µV RMS` : name;
    if (marker instanceof SVGElement) marker.firstChild.textContent = words;
    else marker.title = words;
  });
  say("mains", states && quality.mains_hz ? `${quality.mains_uv.toFixed(1)} µV at ${quality.mains_hz} Hz` : "–");
  say("rate", states && quality.rate ? `${quality.rate.toFixed(1)} of ${stream.sfreq} Hz` : "–");
  if (!states) return say("quality-summary", stream.state === "live" ? "Measuring…" : "No signal.");
  const having = (state) => stream.channels.filter((_, index) => states[index] === state);
  const faults = Object.entries(FAULTS).filter(([state]) => having(state).length).map(([state, words]) => {
    const names = having(state);
    return `${words}: ${names.slice(0, 12).join(", ")}${names.length > 12 ? ` and ${names.length - 12} more` : ""}`;
  });
  say("quality-summary", [`${having("good").length} of ${count(states.length, "channel")} good`, ...faults].join("\n"));
}

function drawTraces() {
  repaintDue = false;
  const sheet = surface($("traces"));
  if (!sheet || !latest.stream?.channels) return;
  const { pen, width, height } = sheet;
  const [left, bottom] = [62, height - 20];
  const pitch = bottom / (history.rows.length + 1);
  const gain = pitch / $("trace-scale").value;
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
  history.rows.forEach((row, index) => {
    const channel = history.first + index;
    const good = (latest.quality?.states[channel] ?? "good") === "good";
    const y = pitch * (index + 1);
    pen.fillStyle = pen.strokeStyle = good ? "#27476b" : "#b34700";
    pen.fillText(`${good ? "" : "! "}${latest.stream.channels[channel] ?? ""}`, left - 8, y, left - 8);
    pen.beginPath();
    row.forEach((value, at) => {
      pen.lineTo(width - (row.length - at) * step, y - Math.max(-2 * pitch, Math.min(2 * pitch, gain * value)));
    });
    pen.stroke();
  });
}

on("traces", ({ first, rate, rows }) => {
  const continues = first === history.first && rate === history.rate;
  const joined = rows.map((row, index) => (continues ? (history.rows[index] ?? []) : []).concat(row));
  history = { first, rate, rows: joined.map((row) => row.slice(-Math.round(TRACE_SECONDS * rate))) };
  if (!continues) $("trace-page").value = first;
  if (!repaintDue) requestAnimationFrame(drawTraces);
  repaintDue = true;
});

on("stream", (stream) => {
  listStreams();
  say("connect-note", stream ? (stream.state === "live" ? stream.name : `Stream ${stream.state}`) : "No amplifier");
  notice("stream-problem", stream?.detail);
  show("signal", stream?.channels);
  show("signal-simulated", stream?.simulated);
  history.rows = [];
  if (stream?.channels) layOutChannels(stream);
  showQuality();
});
on("streams", listStreams);
on("quality", showQuality);
on("setup", (setup) => say("simulate-command", setup.simulate_command));
$("trace-page").onchange = ({ target }) => call("show_channels", { first: Number(target.value) }).catch(report);
