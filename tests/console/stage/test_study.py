import msgspec
import pytest

from bci_online.console.hub import Hub
from bci_online.console.runs.planning import next_day_plan
from bci_online.console.stage.protocol import WORDS, CueClass, Schedule
from bci_online.console.stage.study import Study
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from tests.console import french


@pytest.fixture
def file(tmp_path):
    (tmp_path / "outside.png").touch()
    (tmp_path / "lab").mkdir()
    french.write_media(tmp_path / "lab")
    return tmp_path / "lab" / "study.toml"


def opened(file, text=None, encoding="utf-8"):
    if text is not None:
        file.write_text(text, encoding, newline="\r\n")
    return Study(Hub(), Workspace(file.parent))


def settings_of(study):
    return msgspec.json.decode(msgspec.json.encode(study.protocol))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_stored_protocol_opens_whole_however_it_was_saved(file, encoding):
    study = opened(file, french.TEXT, encoding)
    protocol = study.protocol
    instruction = "Serrez une balle de la main droite"
    right = CueClass("droite", "right", "images/droite.png", "sons/droite.wav", instruction)
    assert (protocol.language, protocol.classes[1]) == ("fr", right)
    assert protocol.cursor == Schedule(
        trials=1, fixation=0, cue=1.5, relax=1, limit=5, target_size=0.25
    )
    assert (protocol.words, protocol.sounds) == (WORDS | french.WORDS, {"relax": "sons/repos.wav"})
    plan = next_day_plan(study, None)
    assert (plan.cue, plan.baseline, plan.break_every, plan.break_seconds) == (1.5, 2, 6, 2)


@pytest.mark.parametrize(
    ("tidy", "typed"),
    [
        ("relax = 0.5", "Relax = 0,5"),
        ("break_every = 6", 'break-every = "6"'),
        ('"Préparez-vous"', "“Préparez-vous”"),
        ('direction = "left"', "direction = Left"),
        ("images/gauche.png", "images\\gauche.png"),
        ("sons/repos.wav", "sons\\repos.wav"),
        ("# Étude", "Étude"),
        ('repos.wav"', 'repos.wav"\n```'),
        ('"fr"', '"\uff46\uff52"'),
    ],
)
def test_a_slip_of_the_hand_changes_nothing(file, tidy, typed):
    slipped = opened(file, french.TEXT.replace(tidy, typed)).protocol
    assert slipped == opened(file, french.TEXT).protocol


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("[cursor]", "[cursor", "line 28"),
        ("break_every", "brake_every", r"calibration\.brake_every.*mean break_every"),
        ("ready =", "redy =", r"words\.redy.*mean ready"),
        ("baseline = 2", "baseline = 200", r"calibration\.baseline must be at most 120"),
        ("baseline = 2", "baseline = nan", r"calibration\.baseline must be a number"),
        ("trials = 20", "trials = 2.5", r"calibration\.trials must be a whole number"),
        ("limit = 5", "limit = 5\nLimit = 6", r"cursor\.limit is set twice"),
        ('"right"', '"droite"', r"classes\[2\]\.direction must be left, right"),
        ('"right"', '"left"', "gauche and droite both point left"),
        ('name = "droite"', 'name = "Gauche"', "two classes called"),
        ('name = "droite"', 'name = "Relax"', "'Relax' marks the time between cues"),
        ('name = "droite"', "", r"classes\[2\]\.name: a class needs a name"),
        ("images/droite.png", "images/absent.png", r"classes\[2\]\.picture: there is no file"),
        ("images/droite.png", "../outside.png", "there is no file ../outside.png"),
        ("sons/repos.wav", "study.toml", r"sounds\.relax: study.toml is no sound"),
        ('"fr"', '"français"', "language is a code"),
        ("version = 1", "version = 2\nnew = 1", "later release"),
    ],
)
def test_a_mistake_is_named_by_its_line_or_key(file, right, wrong, cause):
    study = opened(file, french.TEXT.replace(right, wrong), "utf-16")
    with pytest.raises(InputError, match=f"study.toml.*{cause}"):
        _ = study.protocol


def test_the_form_changes_its_own_lines_and_keeps_the_comments(file):
    study = opened(file, french.TEXT)
    settings = settings_of(study)
    settings["calibration"]["trials"] = 6
    study.save(settings)
    assert file.read_text("utf-8") == french.TEXT.replace("trials = 20", "trials = 6")

    settings["classes"] = [settings["classes"][1], {"name": "左手"}, {"name": "می\u200cرود"}]
    settings["cued"]["cue"] = 3
    settings["words"]["ready"] = 'Say "準備"\n\\'
    study.save(settings)
    protocol = opened(file).protocol
    assert protocol.directions == {"droite": "right", "左手": "left", "می\u200cرود": "down"}
    assert (protocol.cued.cue, protocol.words["ready"]) == (3, settings["words"]["ready"])
    assert "# par classe" in file.read_text("utf-8")


def test_a_new_file_lists_every_word_and_a_broken_one_is_not_overwritten(file):
    study = opened(file)
    settings = settings_of(study) | {"classes": [{"name": "a"}, {"name": "b"}]}
    study.save(settings)
    assert all(f"\n{key} = " in file.read_text("utf-8") for key in WORDS)
    assert opened(file).protocol.directions == {"a": "left", "b": "right"}
    file.write_text("[words")
    with pytest.raises(InputError, match="line 1"):
        study.save(settings)
    assert file.read_text() == "[words"


def test_a_picture_is_found_however_its_accents_are_stored(file):
    picture = file.with_name("fle\u0300che.png")
    picture.touch()
    study = opened(file, french.TEXT.replace("images/gauche.png", picture.name))
    assert study.media_file(study.protocol.classes[0].picture, "picture").samefile(picture)


MENU = """
[[menus]]
name = "Maison"
options = [{ label = "Lampe", send = "L" }, { label = "Écrire", open = "letters" }]
"""


def test_the_form_leaves_the_menus_as_they_were_written(file):
    study = opened(file, french.TEXT + MENU)
    study.save(settings_of(study) | {"menus": [], "language": "de"})
    assert file.read_text("utf-8") == french.TEXT.replace('"fr"', '"de"') + MENU
    assert [option.name for option in study.protocol.menus[0].options] == ["L", "Écrire"]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ('"letters"', '"lettres"', r"menus\[1\]\.options\[2\]\.open: there is no menu 'lettres'"),
        ("send =", "sent =", r"menus\[1\]\.options\[1\]\.sent.*mean send"),
        ('"L"', '"L\\nSTOP"', "an option is one line"),
        ('"L"', '"Écrire"', "'Écrire' is given twice"),
        ('"Lampe"', '"Back"', "with Back added.*given twice"),
        ('"Maison"', '"Letters"', "there is a menu Letters"),
        ("[words]", '[words]\nalphabet = "ABC"', "put spaces between the letters"),
        ("[words]", '[words]\nyes = "No"', r"words\.yes and words\.no"),
    ],
)
def test_a_mistake_in_a_menu_is_named(file, right, wrong, cause):
    study = opened(file, (french.TEXT + MENU).replace(right, wrong))
    with pytest.raises(InputError, match=f"study.toml.*{cause}"):
        _ = study.protocol
