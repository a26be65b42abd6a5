"""polargen doctor and polargen completion"""

import click
from click.shell_completion import get_completion_class

from .options import json_option
from .output import print_json, print_table


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """List the outside tools found, and how to get the missing ones."""
    from ..support.tools.survey import survey_tools

    findings = survey_tools()
    if as_json:
        print_json({"tools": [finding._asdict() for finding in findings]})
        return
    rows = [
        (finding.name, finding.used_for, finding.version or f"missing: {finding.advice}")
        for finding in findings
    ]
    print_table([("Tool", "Used for", "Found"), *rows])
    click.echo("`build`, `construct` and `report` need none of these.")


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands and options in a shell.

    For example, put this in ~/.bashrc: eval "$(polargen completion bash)"
    """
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(context.find_root().command, {}, "polargen", "_POLARGEN_COMPLETE").source())
