// The protocol as the forms hold it. It outlives a reload, but not a change of study.toml.
import { notice } from "./dom.js";
import { emit, latest, on } from "./link.js";

let basis;

/** Call after each change of `latest.draft`. */
export const keepDraft = () => sessionStorage.setItem("protocol", JSON.stringify({ basis, draft: latest.draft }));

/** Show a kind of run's timing in the fields that `form` has for it. */
export function showSchedule(form, kind) {
  for (const [key, value] of Object.entries(latest.draft?.[kind] ?? {})) if (form.elements[key]) form.elements[key].value = value;
}

export function noteSchedule(field, kind) {
  if (!Object.hasOwn(latest.draft[kind], field.name) || Number.isNaN(field.valueAsNumber)) return;
  latest.draft[kind][field.name] = field.valueAsNumber;
  keepDraft();
}

function showTrouble() {
  const { error, warning } = latest.study ?? {};
  const broken = latest.media?.broken.join(", ");
  notice("study-problem", error ?? (broken ? `The browser cannot open ${broken}, so no cue will be given. Save the file again, or choose another.` : warning));
}

on("study", ({ protocol, directions }) => {
  showTrouble();
  if (JSON.stringify(protocol) === basis) return;
  basis = JSON.stringify(protocol);
  const kept = JSON.parse(sessionStorage.getItem("protocol"));
  const classes = protocol.classes.map((each) => ({ ...each, direction: directions[each.name] ?? "none" }));
  emit("draft", kept?.basis === basis ? kept.draft : structuredClone({ ...protocol, classes }));
});
on("media", showTrouble);
