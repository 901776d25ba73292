// Step 1: streams, traces and channel quality.
import "./traces.js";
import { $, count, el, handle, list, notice, say, show, svg } from "./dom.js";
import { call, latest, on } from "./link.js";

export const FAULTS = { missing: "Missing samples", flat: "Flat", noisy: "Noisy", mains: "Mains noise" };
const streamRows = new Map();
const form = $("correct-form");
let markers = [];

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

/** On the map, the head's outline has a radius of 115. The lowest electrodes lie on it. */
function mapPlace([x, y]) {
  const reach = Math.hypot(x, y);
  const scale = Math.min(122, 120 / reach);
  return [scale * x, -scale * y];
}

function electrodeRadius(places) {
  const gaps = places.flatMap(([x, y], i) => places.slice(0, i).map(([u, v]) => Math.hypot(x - u, y - v)));
  return Math.max(3, gaps.reduce((least, gap) => Math.min(least, gap / 2), 12));
}

function layOutChannels({ channels, positions }) {
  const known = positions.filter(Boolean).map(mapPlace);
  const radius = electrodeRadius(known);
  markers = channels.map((name, index) => {
    if (!positions[index]) return el("span", {}, name);
    const short = name.replace(/^EEG[ _-]*|[ _-]*ref$|\.+$/gi, "");
    const label = svg("text", { "font-size": Math.min(0.9, 2.6 / short.length) * radius }, short);
    const transform = `translate(${mapPlace(positions[index]).join(" ")})`;
    return svg("g", { transform }, svg("title"), svg("circle", { r: radius }), label);
  });
  const head = svg("svg", { viewBox: "-130 -130 260 260", role: "img", "aria-label": "Scalp map of channel quality" },
    svg("path", { class: "outline", d: "M-13-114 0-128 13-114M-114-18c-13 0-13 36 0 36M114-18c13 0 13 36 0 36" }),
    svg("circle", { class: "outline", r: 115 }),
    ...markers.filter((_, index) => positions[index]));
  $("scalp").replaceChildren(known.length ? head : "");
  $("unplaced").replaceChildren(...markers.filter((_, index) => !positions[index]));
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
  $("run-scalp").replaceChildren(...["scalp", "unplaced"].flatMap((id) => [...$(id).childNodes].map((node) => node.cloneNode(true))));
  list("stream-warnings", (states && quality.warnings) || []);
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

function showCorrections({ id, corrections }) {
  const key = JSON.stringify([id, corrections]);
  if (form.dataset.shows === key) return;
  form.dataset.shows = key;
  form.elements.names.value = corrections.channel_map ?? "";
  form.elements.unit.value = corrections.unit ?? "";
}

handle(form, "submit", () => {
  const { names, unit } = form.elements;
  const channels = names.value.trim().split(/\s*[,;]\s*|\s+/).filter(Boolean).join(",");
  return call("correct_stream", { channel_map: channels || null, unit: unit.value || null });
});

on("stream", (stream) => {
  listStreams();
  say("connect-note", stream ? (stream.state === "live" ? stream.name : `Stream ${stream.state}`) : "No amplifier");
  notice("stream-problem", stream?.detail);
  show("signal", stream?.channels);
  show("signal-simulated", stream?.simulated);
  if (stream) showCorrections(stream);
  if (stream?.channels) layOutChannels(stream);
  showQuality();
});
on("streams", listStreams);
on("quality", showQuality);
on("setup", (setup) => say("simulate-command", setup.simulate_command));
