"""Undoing a run on the Person page, in a real Chromium, in a folder that release 0.2.0 left."""

import json
import shutil

from playwright.sync_api import expect

from bci_online.recordings.run_notes import note_on
from tests.console.browser import go_to, in_chromium, press
from tests.console.models.test_choice import RELEASED

pytestmark = in_chromium


def test_a_doubtful_run_is_asked_about_excluded_noted_and_taken_back(page, console):
    folder = shutil.copytree(RELEASED / "p01", console.folder / "p01")
    record = json.loads((folder / "learning.run.json").read_text())
    record["plan"]["check"] = 6
    for trial in record["trials"][::2]:
        trial["outcome"] = "wrong"
    (folder / "learning.run.json").write_text(json.dumps(record))
    [session] = folder.glob("session-*.xdf")
    rows = page.locator("#days .entry")
    run, current = rows.filter(has_text="Cued, learning"), rows.filter(has_text="Current")

    press(page, "p01")
    expect(run).to_contain_text("Guessing could have given its answers")
    expect(current).to_contain_text("No. 2 of")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    press(page, "Leave it out")
    expect(run).to_contain_text("Excluded")
    expect(current).to_contain_text("No. 1 of")
    expect(rows.filter(has_text="No. 2 of")).to_contain_text("which is excluded")
    page.once("dialog", lambda dialog: dialog.accept("<b>cap</b> slipped"))
    run.get_by_role("button", name="Note").click()
    expect(run).to_contain_text("<b>cap</b> slipped")
    stored = note_on(session)
    assert (stored.excluded, stored.note) == (True, "<b>cap</b> slipped")
    go_to(page, "train")
    expect(page.locator("#train-recordings label")).to_have_count(2)

    go_to(page, "person")
    press(page, "Take back")
    expect(current).to_contain_text("No. 2 of")
    rows.filter(has_text="calibration.bci").get_by_role("button", name="Use").click()
    expect(current).to_contain_text("14 trials")
