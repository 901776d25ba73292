import json
from pathlib import Path

import numpy as np
import pytest

from bci_online import InputError
from bci_online.cli import main
from bci_online.methods import registry


@pytest.mark.parametrize(
    ("key", "written", "expected"),
    [
        ("n_pairs", " 2 ", 2),
        ("n-pairs", "2.0", 2),
        ("n_pairs", np.int64(2), 2),
        ("shrinkage", ".05", 0.05),
        ("shrinkage", "1e-3", 0.001),
        ("shrinkage", 1, 1.0),
        ("trace_norm", "Yes", True),
        ("trace_norm", "0", False),
        ("n_features", "None", None),
        ("classifier", "RBF_SVM", "rbf-svm"),
        ("band", "8,30", (8.0, 30.0)),
        ("band", "8-30", (8.0, 30.0)),
        ("band", "[.5, 30]", (0.5, 30.0)),
        ("band", [8, 30], (8.0, 30.0)),
    ],
)
def test_parameters_are_typed_however_they_are_written(key, written, expected):
    (value,) = registry.check_parameters("csp", {key: written}).values()
    assert value == expected
    assert type(value) is type(expected)


@pytest.mark.parametrize(
    ("key", "written", "message"),
    [
        ("n_pair", "2", "no parameter 'n_pair'. Did you mean n_pairs?"),
        ("n_pairs", "2.5", "whole number from 1 to 64, not '2.5'"),
        ("n_pairs", "", "whole number"),
        ("n_pairs", "true", "whole number"),
        ("n_pairs", "none", "whole number"),
        ("n_features", float("nan"), "or none, not nan"),
        ("shrinkage", "nan", "from 0 to 1"),
        ("shrinkage", "-0.1", "from 0 to 1"),
        ("band", "8,inf", "two numbers"),
        pytest.param("n_features", "9" * 400, "whole number", id="huge"),
        ("trace_norm", "maybe", "true or false"),
        ("classifier", "forest", "lda or linear-svm or rbf-svm or logistic"),
        ("band", "8", "two numbers"),
    ],
)
def test_bad_parameters_are_refused_with_the_remedy(key, written, message):
    with pytest.raises(InputError) as caught:
        registry.check_parameters("csp", {key: written})
    assert message in str(caught.value)


def test_the_command_lists_every_default_as_it_can_be_typed(capsys):
    for name in registry.METHODS:
        assert main(["methods", name]) == 0
        lines = capsys.readouterr().out.splitlines()
        typed = dict(
            line.split()[0].split("=") for line in lines if line[:5].strip() and line[:4] == "    "
        )
        defaults = {key: each.default for key, each in registry.parameters(name).items()}
        assert registry.check_parameters(name, typed) == defaults


def test_the_command_prints_json_and_refuses_an_unknown_method(capsys):
    assert main(["methods", "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    assert list(listing) == list(registry.METHODS)
    assert listing["csp"]["parameters"]["n_pairs"]["default"] == 3
    assert main(["methods", "speccsp"]) == 2
    assert "Did you mean spec-csp?" in capsys.readouterr().err


def test_the_manual_covers_every_method():
    page = (Path(__file__).parents[2] / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [name for name in registry.METHODS if f"`{name}`" not in page] == []
