"""The manual's page on the commands, from their own help."""

import click

from scdmk import cli

_WIDTH = 96


def _help(command: click.Command, words: str) -> str:
    context = click.Context(
        command, info_name=words, terminal_width=_WIDTH, **cli.app.context_settings
    )
    return f"```text\n{command.get_help(context)}\n```\n"


def page() -> str:
    app = cli.app
    parts = ["# Commands\n\nThis is what `--help` prints.\n", _help(app, "scdmk")]
    for name, command in sorted(app.commands.items()):
        parts += [f"## scdmk {name}\n", _help(command, f"scdmk {name}")]
    return "\n".join(parts)
