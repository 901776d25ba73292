"""OpenViBE's names for the codes that its files and marker streams hold."""

import re

# Each list is numbered from its first code. Names are as `loose_label` leaves them.
_RUNS = {
    ("ovtk_gdf_", 0x300): "start_of_trial left right foot tongue class5 down class7 class8 class9 "
    "class10 class11 up feedback_continuous feedback_discrete cue_unknown_undefined",
    ("ovtk_gdf_", 0x311): "beep cross_on_screen flashing_light",
    ("ovtk_gdf_", 0x320): "end_of_trial",
    ("ovtk_gdf_", 0x381): "correct incorrect",
    ("ovtk_gdf_", 0x3F2): "end_of_session",
    ("ovtk_gdf_", 0x441): "left_hand_movement right_hand_movement head_movement tongue_movement "
    "swallowing biting foot_movement foot_right_movement arm_movement arm_right_movement",
    ("ovtk_stimulationid_", 0x8001): "experimentstart experimentstop segmentstart segmentstop "
    "trialstart trialstop baselinestart baselinestop reststart reststop visualstimulationstart "
    "visualstimulationstop",
    ("ovtk_stimulationid_", 0x8201): "train beep doublebeep endoffile target nontarget",
}
_CODES = {
    prefix + name: code
    for (prefix, first), names in _RUNS.items()
    for code, name in enumerate(names.split(), first)
}
_LABEL = re.compile(r"ovtk_stimulationid_label_([0-9a-f]{2})")
_FIRST_LABEL = 0x8100


def stimulation_code(name: str) -> int | None:
    """For a name in lower case: `ovtk_gdf_left` gives 769."""
    label = _LABEL.fullmatch(name)
    return _FIRST_LABEL + int(label[1], 16) if label else _CODES.get(name)
