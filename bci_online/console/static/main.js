import "./person.js";
import "./connect.js";
import "./calibrate.js";
import "./train.js";
import "./control.js";
import "./live.js";
import "./tune.js";
import "./device.js";
import "./replay.js";
import { $, ignoreDoubleClicks, say, show } from "./dom.js";
import { on, open } from "./link.js";

const links = [...document.querySelectorAll("nav a")];

function route() {
  const chosen = links.find((link) => link.hash === location.hash) ?? links[0];
  for (const link of links) {
    link.ariaCurrent = link === chosen ? "step" : null;
    show(`step-${link.hash.slice(1)}`, link === chosen);
  }
  show("problem", false);
  document.querySelector("section:not([hidden]) h1").focus();
}

addEventListener("hashchange", route);
$("problem-close").onclick = () => show("problem", false);
$("participant-open").onclick = () => window.open("/participant", "participant", "popup,width=960,height=640");
on("screens", ({ windows }) => say("participant-open", windows ? "Participant's window ✓" : "Participant's window"));
on("online", (online) => show("offline", !online));
on("setup", ({ folder, temporary }) => {
  say("folder-title", temporary ? "Temporary folder" : "Working folder");
  say("folder", temporary ? "Files made here are deleted when the demo ends." : folder);
});
ignoreDoubleClicks();
route();
open();
