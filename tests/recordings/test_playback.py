from dataclasses import replace

import numpy as np

from bci_online import Recording
from bci_online.decoding.commands.adaptation import ScoreStats
from bci_online.recordings.playback import Playback, cued_trials, decode_recording
from bci_online.recordings.recording import Segment
from tests.decoding.models import CHANNELS, noise, power_model


def test_short_gaps_are_bridged_only_where_their_length_is_known():
    segments = tuple(Segment(at, at + 300, at / 99) for at in range(0, 1200, 300))
    recording = Recording.from_array(
        noise(1200), 100, CHANNELS, segments=segments, gap_steps={300: 0.03, 600: 0.5}
    )
    gaps = {d.sample // 300 for d in decode_recording(power_model(), recording) if not d.probs}
    assert gaps == {2, 3}


def test_every_cue_of_a_faster_recording_gets_a_trial_even_at_its_end():
    events = [(400, "left"), (500, "pause"), (1900, "right")]
    recording = Recording.from_array(noise(2000) * [3, 1, 1, 1, 1, 1], 200, CHANNELS, events)
    trials = cued_trials(power_model(), recording)
    assert [(trial.cue_sample, trial.label) for trial in trials] == [(200, "left"), (950, None)]
    assert len(cued_trials(power_model(), recording, start=401)) == 1


def test_a_session_keeps_its_adaptation_from_file_to_file():
    stats = ScoreStats(np.zeros(2), np.full(2, 0.3), np.array([[0.1, -0.1], [-0.1, 0.1]]))
    playback = Playback(replace(power_model(), score_stats=stats))
    drifted = Recording.from_array(noise(3000) * [1.5, 1, 1, 1, 1, 1], 100, CHANNELS)
    first, second = (next(iter(list(playback.play(drifted)))) for _ in range(2))
    assert second.probs["left"] < first.probs["left"] - 0.1
