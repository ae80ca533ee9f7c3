"""Every command's help ends in examples that the command accepts."""

import shlex

import pytest

from mode_detector.cli.main import COMMANDS, program


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_are_accepted(name):
    command = program().get_command(None, name)
    examples = [shlex.split(line) for line in command.epilog.splitlines()[2:]]
    assert examples
    for example in examples:
        assert example[:2] == ["mode-detector", name]
        command.make_context(name, example[2:]).close()
