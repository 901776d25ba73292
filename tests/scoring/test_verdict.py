from bci_online.scoring.commands import CommandTally
from bci_online.scoring.verdict import describe_expectation


def test_a_short_rest_with_no_false_command_promises_no_silence():
    def expected(**counts):
        return describe_expectation(CommandTally([1.0] * 8, missed=2, **counts).summary())

    assert "8 of 10" in expected(rest_seconds=20)
    assert "0.0 to 11.1 false commands a minute" in expected(rest_seconds=20)
    assert "0.5 to 1.8 false commands a minute" in expected(false_commands=10, rest_seconds=600)


def test_where_no_hit_is_expected_it_says_what_to_do():
    assert "cued trials" in describe_expectation(CommandTally(missed=30, rest_seconds=60).summary())
