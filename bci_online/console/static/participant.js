// The participant's window: the stage, and nothing else.
import { $, say, show } from "./dom.js";
import { call, on, open } from "./link.js";
import { isMuted } from "./media.js";
import { fillScreen, mountStage, pauseOnSpace } from "./stage.js";

on("online", (online) => online && call("join_as_participant").catch(() => {}));
on("study", ({ protocol: { language, words } }) => {
  document.documentElement.lang = language;
  document.title = words.title;
  say("fill", words.full_screen);
  say("unmute", words.sound_on);
});
on("media", () => show("unmute", isMuted()));
mountStage($("stage"), { isParticipants: true, counts: () => true });
pauseOnSpace();
$("fill").onclick = () => fillScreen($("stage"));
open();
