"""The public surface of the installed code, as lines of text.

At a release, `python -m tests.release.surface` prints the list to keep in its folder.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import re
import socket
import subprocess
import tempfile
from functools import partial
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

import bci_online
import bci_online.methods
from bci_online.cli import COMMANDS, main
from bci_online.console.actions import Page
from bci_online.live.loopback import confine_lsl
from tests.console.rig import open_tab, running_console
from tests.live.rig import Amplifier, Served
from tests.support import COMMAND, run_command, unique_name

ROOT = Path(__file__).parents[2]
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
RECORDING = Path(__file__).with_name("0.1.0") / "simulated.xdf"
MODEL = RECORDING.with_suffix(".bci")  # it has no rest detector
PRIOR = ROOT / "tests" / "training" / "formats" / "version-1.prior"
# Their keys are data: the names of classes, channels, labels and reasons.
MAPPINGS = {"probs", "channels", "events", "withheld", "classes", "trials_per_class"}
MAPPINGS |= {"replaced", "sweep"}

# A value for each keyword that may be taken through `**options`, where no signature shows it.
READING = dict.fromkeys(("sfreq", "unit", "events", "signal_stream", "marker_stream", "encoding"))
READING |= dict.fromkeys(("variable", "label_variable", "order", "label_from", "channel_names"))
READING |= {"marker_channel": None, "as_brain": (), "as_other": (), "allow_truncated": False}
TRAINING = dict.fromkeys(("params", "channels", "reference", "notch", "ica", "prior"))
TRAINING |= {"trial": [0.5, 3], "window": 1, "hop": 0.1, "band": [8, 28], "seed": 1}
TRAINING |= {"calibration_folds": 2, "rest": "none"}
CHANGES = {"axes": "x=right:left", "threshold": 0.7, "dwell": 0.2, "refractory": 2}
CHANGES |= {"smoothing": 0.1, "dead_zone": 0.2, "speed": 2, "false_rate": 1, "exclude": ()}
CHANGES |= {"still_at_rest": True, "confidence": 0.9, "deadline": 3, "abstain": True}
DECODING = CHANGES | {"adapt": False, "idle": None, "cued": True, "start_labels": ("go",)}


def released(*kinds):
    lists = [(release / "surface.txt").read_text("utf-8").splitlines() for release in RELEASES]
    return {line for lines in lists for line in lines if line.split()[0] in kinds}


def assert_kept(lines, *kinds):
    assert released(*kinds)
    gone = sorted(released(*kinds) - set(lines))
    assert not gone, "\n".join(gone)


def command_lines():
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"bci_online.cli.{name}").configure(parser)
        for action in parser._actions:
            for flag in action.option_strings or ["ARGUMENT"]:
                yield f"command {name} {flag}"
                yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())
                if action.option_strings:
                    yield f"command {name} {flag} takes {action.nargs}"
                if not action.required:
                    yield f"command {name} {flag} is optional"
                if is_plain(action.default):
                    yield f"command {name} {flag} defaults to {action.default}"


def is_plain(default):
    """None and its kin leave the choice to the code."""
    return default and isinstance(default, str | int | float | tuple) and default != "==SUPPRESS=="


def parameter_lines(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        yield f"{name}({parameter.name})"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name}({parameter.name}) is at {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}) is optional"
        if is_plain(parameter.default):
            yield f"{name}({parameter.name}) defaults to {parameter.default}"


def name_lines(name, thing):
    yield name
    if not (inspect.isclass(thing) and issubclass(thing, Exception | dict)):
        yield from parameter_lines(name, thing)
    if not inspect.isclass(thing):
        return
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
    for owner in thing.__mro__:
        for member, value in vars(owner).items():
            ours = owner.__module__.startswith("bci_online")
            if ours and not member.startswith(("_", "set_")):
                yield f"{name}.{member}"
                if inspect.isfunction(value):
                    yield from parameter_lines(f"{name}.{member}", getattr(thing, member))


def python_lines(documented):
    """`documented` are dotted names outside the two `__all__` lists."""
    for module in bci_online, bci_online.methods:
        for name in module.__all__:
            yield from name_lines(f"python {module.__name__}.{name}", getattr(module, name))
    for path in documented:
        module, name = path.rsplit(".", 1)
        yield f"documented {path}"
        yield from name_lines(f"python {path}", getattr(import_module(module), name))
    yield from name_lines("console Page", Page)


def taken_lines(name, function, keywords, defaults):
    """Keywords that a call has just taken. It would not have taken just any."""
    with pytest.raises((TypeError, bci_online.InputError), match="nonsense"):
        function(nonsense=1)
    for keyword in keywords:
        yield f"python bci_online.{name}({keyword})"
        yield f"python bci_online.{name}({keyword}) is optional"
        if is_plain(defaults.get(keyword)):
            yield f"python bci_online.{name}({keyword}) defaults to {defaults[keyword]}"


def keyword_lines(folder):
    """Found by calling, with every keyword and with none. Defaults are those that came out."""
    read = partial(bci_online.read_recording, RECORDING)
    read(**READING)
    yield from taken_lines("read_recording", read, READING, {})

    train = partial(bci_online.train, RECORDING, "left,right")
    keywords = TRAINING | READING | {"method": "csp", "report": None, "progress": None}
    provenance, model = train(**keywords).provenance, train()
    for keyword in "method", "trial", "window", "hop", "band", "seed", "calibration_folds":
        assert provenance[keyword] == keywords[keyword]
    yield from taken_lines("train", train, keywords, model.provenance)

    person = simulated(folder / "keywords", seed=0)
    evaluate = partial(bci_online.evaluate, person, "left,right", methods="csp")
    keywords = TRAINING | READING | DECODING | {"rest": "auto", "cv": "chronological"}
    assert evaluate(**keywords)["results"][0]["cued"]
    yield from taken_lines("evaluate", evaluate, keywords, {})

    decoder = partial(bci_online.Decoder, model)
    keywords = DECODING | {"missing": (), "start": 0, "listener": None}
    assert DECODING.items() <= decoder(**keywords).options.items()
    yield from taken_lines("Decoder", decoder, keywords, decoder().options)
    running = decoder(cued=True)
    running.configure(**CHANGES)
    assert CHANGES.items() <= running.options.items()
    yield from taken_lines("Decoder.configure", running.configure, CHANGES, {})

    # How a model with a detector meets its false rate is the decoder's own affair.
    without = bci_online.Decoder(bci_online.load_model(MODEL)).describe()
    for keyword in "threshold", "dwell":
        yield f"python bci_online.Decoder({keyword}) without a detector is {without[keyword]}"
    yield f"python bci_online.Decoder(false_rate) is {decoder().describe()['false_rate']}"
    yield f"python bci_online.Decoder(confidence) is {decoder(cued=True).describe()['confidence']}"


def documented_names():
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    imports = re.findall(r"^from (bci_online\.\w+\.[\w.]+) import (.*)", text, re.M)
    imports += re.findall(r"^::: (bci_online\.\w+\.[\w.]+)\.(\w+)", text, re.M)
    return [f"{module}.{name}" for module, names in imports for name in names.split(", ")]


def key_lines(name, value):
    if isinstance(value, list | tuple):
        for item in value:
            yield from key_lines(f"{name}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{name}.{key}"
            if not (key in MAPPINGS and isinstance(item, dict)):
                yield from key_lines(f"{name}.{key}", item)


def printed(*words):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as output:
        assert main(list(map(str, words))) == 0
    output.seek(0)
    text = output.read()
    try:
        return json.loads(text)
    except json.JSONDecodeError:
        return [json.loads(line) for line in text.splitlines()]


def simulated(person, seed):
    """A new folder, with enough trials for half of them to train a detector."""
    person.mkdir()
    words = f"simulate --sfreq 100 --trials 10 --seed {seed} --out".split()
    with contextlib.redirect_stdout(io.StringIO()):
        assert main([*words, str(person / "run.xdf")]) == 0
    return person


def json_lines(folder):
    evaluated = partial(printed, "evaluate", "--classes", "left,right", "--method", "csp", "--json")
    bci_online.train(RECORDING, "left,right", method="csp").save(folder / "new.bci")
    people = [simulated(folder / "a", seed=0), simulated(folder / "b", seed=1)]
    outputs = {
        "inspect-recording": printed("inspect", RECORDING, "--json"),
        "inspect-model": printed("inspect", folder / "new.bci", "--json"),
        "inspect-prior": printed("inspect", PRIOR, "--json"),
        "methods": printed("methods", "--json"),
        "decode": printed("decode", MODEL, RECORDING),
        "decode-commands": printed("decode", MODEL, RECORDING, "--commands"),
        "decode-cued": printed("decode", MODEL, RECORDING, "--cued"),
        "evaluate": evaluated(people[0], "--report", folder / "report.html"),
        "evaluate-cued": evaluated(people[0], "--cued"),
        "evaluate-learn": evaluated(people[0], "--cued", "--learn"),
        "evaluate-sweep": evaluated(people[0], "--sweep", "n_pairs=1,2"),
        "evaluate-model": printed("evaluate", RECORDING, "--model", MODEL, "--json"),
        "evaluate-study": evaluated(*people, "--no-cache"),
    }
    for name, output in outputs.items():
        yield from key_lines(f"json {name}", output)


@contextlib.contextmanager
def bridged(kind, endpoint):
    """Gives a function for the datagrams that a bridge has sent so far."""
    datagrams = []

    def received():
        with contextlib.suppress(BlockingIOError):
            while True:
                datagrams.append(device.recv(4096))
        return datagrams

    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        device.setblocking(False)
        words = ["bridge", kind, f"127.0.0.1:{device.getsockname()[1]}", "--from", endpoint]
        with subprocess.Popen([*COMMAND, *words, "--map", "left=GO,right=GO"]) as process:
            try:
                yield received
            finally:
                process.kill()


def marker_outlet(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))


def daemon_lines(folder):
    """One daemon that does everything, with two bridges behind it."""
    recording = bci_online.read_recording(RECORDING)
    name, out = unique_name("cues"), unique_name("out")
    cues = marker_outlet(name)
    flags = ["--cues", name, "--deadline", 1, "--learn", folder / "person", "--lsl-out", out]
    with contextlib.ExitStack() as stack:
        served = stack.enter_context(contextlib.closing(Served(MODEL, *flags)))
        udp, osc = (stack.enter_context(bridged(kind, served.endpoint)) for kind in ("udp", "osc"))
        amplifier = Amplifier(served.stream, recording.channels, recording.sfreq)
        signal = recording.read()  # in place of noise, which a trained model would withhold

        def push(outlet, chunk, stamp):
            rows = amplifier.sent + np.arange(len(chunk))
            outlet.push_chunk(signal.take(rows, axis=0, mode="wrap"), stamp)

        stack.enter_context(contextlib.closing(amplifier.start(push=push)))
        served.status("running", lambda status: status["cues"]["connected"])

        def commanded():  # a command that a busy machine makes stale reaches no device
            served.decision()
            count = len(served.trials)
            cues.push_sample(["left"])
            served.until(lambda: len(served.trials) > count, "a trial")
            served.decision()
            return all(b"GO" in b"".join(received()) for received in (udp, osc))

        served.until(commanded, "a command at each device")
        yield from (f"bridge udp {datagram}" for datagram in udp())
        for message in map(OscMessage, osc()):
            yield f"bridge osc {message.address} {[type(each).__name__ for each in message]}"
        status = served.status("running", lambda status: status["latency_ms"])
        yield from key_lines("message status", status)
        yield from key_lines("message decision", served.decisions)
        yield from key_lines("message command", served.commands)
        yield from key_lines("message trial", served.trials)
        streams = printed("streams", "--json")
        yield from key_lines("json streams", streams)
        for stream in streams:
            if stream["name"].startswith(out):
                yield f"message --lsl-out {stream['name'].replace(out, 'NAME')} {stream['type']}"
        health = run_command("listen", served.endpoint, "--health", "--json")
        yield from key_lines("json listen", json.loads(health.stdout))
        yield from control_lines(served)


def control_lines(served):
    yield from key_lines("control load", served.order("load", path=str(MODEL)))
    for order in "status", "pause", "resume", "nonsense":
        yield from key_lines(f"control {order}", served.order(order))
    for key, value in (CHANGES | {"false_rate": None, "still_at_rest": False}).items():
        for spelling in {key, key.replace("_", "-")}:
            reply = served.order("set", settings={spelling: value})
            if reply["ok"]:
                yield f"control set takes {spelling}"
                yield from key_lines("control set", reply)


def route_lines(console):
    (console.folder / "report.html").touch()
    for route in "/", "/participant", "/report?name=report.html":
        with contextlib.closing(HTTPConnection("127.0.0.1", console.port)) as connection:
            connection.request("GET", route)
            reply = connection.getresponse()
            yield f"route GET {route} {reply.status} {reply.headers.get_content_type()}"
    with open_tab(console) as tab:
        tab.call("clock")
        yield "route WebSocket /ws"


if __name__ == "__main__":
    confine_lsl()
    with tempfile.TemporaryDirectory() as scratch, running_console(Path(scratch)) as console:
        lines = {
            *command_lines(),
            *python_lines(documented_names()),
            *keyword_lines(Path(scratch)),
            *json_lines(Path(scratch)),
            *daemon_lines(Path(scratch)),
            *route_lines(console),
        }
    print(*sorted(lines), sep="\n")
