// The protocol's pictures and sounds, loaded ahead so that no cue waits for its file.
import { emit, latest, on } from "./link.js";

let loaded = new Map();
let wanted;
let audio;

export const mediaUrl = (name) => `/media?${new URLSearchParams({ name, changed: latest.study.media[name] ?? "" })}`;
export const pictureOf = (name) => loaded.get(name);

/** A browser makes no sound until its window has been clicked. */
export const isMuted = () => [...loaded.values()].some((each) => each instanceof AudioBuffer) && audio.state !== "running";

export function play(name) {
  if (!loaded.has(name)) return;
  const source = new AudioBufferSourceNode(audio, { buffer: loaded.get(name) });
  source.connect(audio.destination);
  source.start();
}

async function loadPicture(name) {
  const image = Object.assign(new Image(), { src: mediaUrl(name), alt: "" });
  await image.decode();
  return image;
}

async function loadSound(name) {
  audio ??= Object.assign(new AudioContext(), { onstatechange: () => emit("media", latest.media) });
  const response = await fetch(mediaUrl(name));
  return audio.decodeAudioData(await response.arrayBuffer());
}

// The topic `media` is null while files load, and then lists those that the browser cannot read.
on("study", async ({ protocol, media }) => {
  const mine = JSON.stringify(media);
  if (mine === wanted && !latest.media?.broken.length) return;
  wanted = mine;
  emit("media", null);
  const isPicture = (name) => protocol.classes.some(({ picture }) => picture === name);
  const load = async (name) => [name, await (isPicture(name) ? loadPicture : loadSound)(name).catch(() => null)];
  const files = await Promise.all(Object.keys(media).map(load));
  if (mine !== wanted) return;
  loaded = new Map(files.filter(([, content]) => content));
  emit("media", { broken: Object.keys(media).filter((name) => !loaded.has(name)) });
});
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => audio?.resume());
