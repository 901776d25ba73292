// A choice on the stage. Each side has a place for every option, so that one is found at a glance.
import { el, render, setText } from "./dom.js";
import { latest } from "./link.js";

const EDGES = ["left", "right", "down", "up"];
const SHOWING = ["look", "fixation", "cue"];
const LONGEST_LINE = 40; // the operator has all of the text

/** A class that steers nowhere, such as rest, takes an edge that is free. */
function placed(names, edges) {
  const free = EDGES.filter((edge) => !names.some((name) => edges[name] === edge));
  return names.map((name) => [name, edges[name] ?? free.shift()]);
}

function side(name, edge, { options, groups }, picture) {
  const places = options.map((label) => el("span", { dir: "auto", "aria-hidden": !groups[name].includes(label) }, label));
  const holder = el("div", { class: "options" }, ...places);
  const letters = options.filter((label) => [...label].length <= 2).length;
  holder.dataset.letters = letters > 4 && letters >= options.length - 3;
  return el("div", { class: "side", "data-edge": edge }, el("strong", { dir: "auto" }, picture, name), holder);
}

/** As large as fits. */
function fit(board) {
  const holders = [...board.querySelectorAll(".options")];
  const spills = (node) => node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1;
  for (let size = 9; size > 1; size *= 0.9) {
    board.style.setProperty("--letter", `${size}cqmin`);
    if (!holders.some(spills)) return;
  }
}

function ending({ state, target, answer }, words) {
  if (state !== "chosen") return ["", words[state === "cancelled" ? "void" : "undecided"]];
  return [answer, target === null ? "" : words[answer === target ? "hit" : "wrong"]];
}

/** Gives the function that draws a scene. `pictureFor(name, edges)` is a class's cue. */
export function mountChoice(stage, pictureFor) {
  const [prompt, task, answer, remark, text] = ["prompt", "task", "answer", "remark", "spelt"].map((name) => el("div", { class: name, dir: "auto" }));
  const sides = el("div", { class: "sides" });
  const board = el("div", { class: "choice" }, el("div", { class: "heading" }, prompt, task, text), sides, el("div", { class: "ending", role: "status" }, answer, remark));
  stage.prepend(board);

  return ({ choice, phase, edges }) => {
    board.hidden = !choice || ![...SHOWING, "relax", "answer"].includes(phase);
    if (board.hidden) return;
    const { words } = latest.study.protocol;
    setText(prompt, choice.prompt);
    setText(task, choice.target === null ? "" : `${words.pick} ${choice.target}`);
    setText(text, [...choice.text].slice(-LONGEST_LINE).join(""));
    const [chosen, how] = phase === "answer" ? ending(choice.latest[0], words) : ["", ""];
    setText(answer, chosen);
    setText(remark, how);
    // The next trial's groups arrive while this one's cue shows, and must not be acted on yet.
    if (phase !== "look" && sides.dataset.shows) return;
    const before = sides.dataset.shows;
    render(sides, [choice.options, choice.groups, edges, stage.clientWidth, stage.clientHeight], () => {
      const shown = phase === "look" ? placed(Object.keys(choice.groups), edges) : [];
      sides.dataset.flat = shown.every(([, edge]) => ["left", "right"].includes(edge));
      return shown.map(([name, edge]) => side(name, edge, choice, pictureFor(name, edges)));
    });
    if (sides.dataset.shows !== before) fit(sides);
  };
}
