"""What the arguments of several commands share."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)
json_option = click.option("--json", "as_json", is_flag=True, help="Print only a JSON object.")
