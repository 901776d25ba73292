"""Simulated people, and a rig in which time passes only as their signal is read."""

from dataclasses import asdict

import numpy as np

from bci_online import Decoder, train
from bci_online.live.messages import command_body, decision_body, trial_body
from bci_online.recordings.simulation.simulator import Simulator

CLASSES = ("left", "right")


class Adept(Simulator):
    """Never blinks, and stills the rhythm over the other hemisphere at once and entirely.

    In real time, load decides which samples a cue falls on. Only a person who cannot be misread
    gives the same score every time.
    """

    def __init__(self, **options):
        self._noise = np.random.default_rng(options.get("seed", 0))
        super().__init__(**options)

    def read(self, count):
        seconds = (self.samples + np.arange(count)) / self.sfreq
        self.samples += count
        signal = self._noise.normal(0, 5, (count, len(self.channels)))
        signal += 2 * np.sin(2 * np.pi * 50 * seconds)[:, np.newaxis]
        for task, sites, hertz in ("left", ("C4", "CP6"), 12), ("right", ("C3", "CP5"), 20):
            columns = [self.channels.index(site) for site in sites]
            rhythm = 15 * self.depth(task) * np.sin(2 * np.pi * hertz * seconds)
            signal[:, columns] += rhythm[:, np.newaxis]
        return signal.astype(np.float32)

    def depth(self, task):
        """Of the rhythm that this task stills."""
        return float(self.intention != task)


class Wavering(Adept):
    """Of every four trials, two are clear, one is faint, and one is faint and wrong.

    So one answer in four is wrong whenever the cues fall, in an order that the seed gives.
    """

    def __init__(self, **options):
        self._order = np.random.default_rng(options.get("seed", 0))
        self._efforts = []
        self._effort = 0.0
        super().__init__(**options)
        self.channels = ("C3", "C4", "CP5", "CP6")

    def cue(self, label):
        super().cue(label)
        if label in CLASSES:
            self._efforts = self._efforts or [*self._order.permutation([1, 1, 0.2, -0.2])]
            self._effort = self._efforts.pop()

    def depth(self, task):
        if self.intention not in CLASSES:
            return 3.0
        return np.exp(self._effort * (-1 if task == self.intention else 1))


def wavering_model():
    """For cues of 1 s."""
    options = {"window": 0.5, "trial": (0.4, 1.0), "hop": 0.1}
    return train(Wavering().record(24), CLASSES, method="csp", **options)


def adept_model(recording=None):
    """For cues of 1.5 s."""
    return train(
        recording or Adept().record(6), CLASSES, method="csp", window=0.6, trial=(0.5, 1.5)
    )


class Lockstep:
    """A person and a decoder on one clock, which `step` moves on by a hop."""

    def __init__(self, person, model, **options):
        self.person = person
        self.decoder = Decoder(model, **options)
        self.hop = model.hop / model.sfreq

    @property
    def now(self):
        return self.person.samples / self.person.sfreq

    def step(self):
        """The messages that a daemon would publish."""
        messages = []
        for decision in self.decoder.push(self.person.read(self.decoder.model.hop)):
            messages.append({"topic": "decision", **decision_body(decision, 0, "")})
            if command := decision.command:
                messages.append({"topic": "command", **command_body(decision, command, 0, "")})
            messages += [{"topic": "trial", **trial_body(each, 0, "")} for each in decision.trials]
            if decision.choice:
                messages.append({"topic": "choice", **asdict(decision.choice)})
        return messages
