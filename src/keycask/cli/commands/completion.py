"""Print a script that completes keycask's commands and options in a shell."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Iterator

from keycask.cli import output
from keycask.cli.files import file_name
from keycask.cli.parser import whole_parser

EXAMPLES = [
    "keycask completion bash > ~/.local/share/bash-completion/completions/keycask",
    'keycask completion zsh > "${fpath[1]}/_keycask"',
    "keycask completion fish > ~/.config/fish/completions/keycask.fish",
]


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "shell", choices=["bash", "zsh", "fish"], metavar="SHELL", help="bash, zsh or fish"
    )


def run(options: Namespace) -> int:
    import shtab

    parser = whole_parser()
    for action in _actions(parser):
        if action.type is file_name:
            vars(action)["complete"] = shtab.FILE
    output.line(shtab.complete(parser, options.shell))
    return 0


def _actions(parser: ArgumentParser) -> Iterator[Action]:
    for action in parser._actions:
        yield action
        for command in action.choices.values() if isinstance(action.choices, dict) else []:
            if isinstance(command, ArgumentParser):
                yield from _actions(command)
