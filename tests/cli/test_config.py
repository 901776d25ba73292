import argparse
import re

import pytest

from bci_online import InputError
from bci_online.cli import evaluate, serve, train
from bci_online.cli.config import add_config_option, apply_config, settings_of
from bci_online.training.labels import parse_classes


def configure(parser):
    parser.add_argument("recordings", nargs="+")
    parser.add_argument("--window", type=float, default=2.0)
    parser.add_argument("--band", type=float, nargs=2)
    parser.add_argument("--classes")
    parser.add_argument("--method", choices=["csp", "psd"])
    parser.add_argument("--param", action="append", default=[])
    parser.add_argument("--no-adapt", action="store_true")
    parser.add_argument("--encoding")
    add_config_option(parser)


@pytest.fixture
def parse(tmp_path):
    def parse(text, *words, encoding="utf-8"):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        parser = argparse.ArgumentParser()
        configure(parser)
        args = parser.parse_args(["a.edf", "--config", str(tmp_path / "a.toml"), *words])
        args.configure, args.typed = configure, words
        apply_config(args, ignore=["methods"])
        return args

    return parse


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'window = 1.5\nband = [8, 30]\nmethod = "csp"\nno-adapt = true\nclasses = "1=a,2=Füße"',
        'Window=1.5\rBAND="8 30"\rMethod="CSP"\rno_adapt="yes"\r[Classes]\r1="a"\r2="Füße"',
        "My set-up\r\n\r\nwindow = 1,5\r\nband = [8, 30]\r\nmethod = csp # plain\r\n"
        "no_adapt = True\r\nclasses = [“1=a”, “2=Füße”]",
    ],
)
def test_any_way_of_saving_a_config_reads_alike(parse, text, encoding):
    args = parse(text, encoding=encoding)
    assert (args.window, args.band, args.method, args.no_adapt) == (1.5, [8, 30], "csp", True)
    assert parse_classes(args.classes) == {"1": "a", "2": "Füße"}


def test_a_recipe_may_hold_another_commands_keys_and_dotted_ones(parse):
    args = parse("method = 'csp'\nmethods = ['csp', 'psd']\n[params]\npsd.bins = 3")
    assert (args.method, args.param) == ("csp", ["psd.bins=3"])


def test_typed_flags_win_even_at_their_default(parse):
    args = parse("window = 3\n[param]\na = 1\nb = [2, 3]", "--window=2", "--param", "a=5")
    assert (args.window, args.param) == (2, ["b=2,3", "a=5"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 2", "Did you mean window"),
        ("band = [8]", "expected 2 arguments"),
        ("window = 'long'", "window = 'long' is not valid"),
        ("window = 1,000", "not valid"),
        ("window = [1, 5]", "not valid"),
        ("band = [8, 30, 40]", "not valid"),
        ("recordings = 'b.edf'", "unknown setting"),
        ("method = 'lda'", "choose from .?csp.?, .?psd"),
        ("window = 2\nband = [8,", "not valid TOML"),
        ("window: 2\nmethod = 'csp'", "not valid TOML"),
        ("just some words", "not valid TOML"),
        ("My title\nwindow = 0,5\nband = [8 30]", "line 3"),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_table_may_be_empty_or_wholly_replaced(parse):
    assert parse("window = '0,125'\n[param]").param == []
    assert parse("[param]\na = 1", "--param=a=2").param == ["a=2"]


@pytest.mark.parametrize("command", [evaluate, serve, train])
def test_every_flag_can_stand_in_a_config(command):
    parser = argparse.ArgumentParser()
    command.configure(parser)
    flags = set(re.findall(r"--([\w-]+)", parser.format_usage())) - {"config"}
    assert flags == set(settings_of(command.configure)) - ({"model"} - flags)


def test_labels_keep_their_commas_and_their_code_page(parse):
    args = parse('[classes]\n"a,1" = "左"\n"b,2" = "右"', "--encoding=cp932", encoding="cp932")
    assert parse_classes(args.classes) == {"a,1": "左", "b,2": "右"}


def test_a_config_that_was_pasted_with_its_code_fence(parse):
    assert parse("```toml\nwindow = 1.5\n```\n").window == 1.5
