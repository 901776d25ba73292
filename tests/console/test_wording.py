import pytest

from bci_online.console.wording import sentence


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "if it is wrong, set it with --unit.",
            "If it is wrong, set it with Unit (under Connect).",
        ),
        (
            "It leans on Fp1. Train with --channels sensorimotor. Or record again.",
            "It leans on Fp1. Train with --channels sensorimotor (on the command line only). "
            "Or record again.",
        ),
        ("a--unit.xdf has gone.", "a--unit.xdf has gone."),
    ],
)
def test_a_flag_becomes_its_control_or_says_where_it_is_typed(message, shown):
    assert sentence(message) == sentence(shown) == shown
