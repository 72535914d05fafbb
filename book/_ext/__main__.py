"""The book's tools. Run ``python book/_ext --help``."""

import argparse
import importlib
import sys
from pathlib import Path

from booktools.source.chapters import BuildError

# Each command: the module whose `main` it calls, how many notebooks it takes, and its help.
COMMANDS = {
    "check": ("source.form", "*", "check the form of these chapters, or of all"),
    "times": ("source.reading_time", None, "print the chapters' reading times"),
    "refresh": ("run.refresh", "+", "run these chapters, and store their outputs"),
    "figures": ("run.figure_previews", "+", "preview these chapters' figures"),
    "readme-picture": ("run.readme_picture", None, "draw the README's picture"),
    "kit": ("kit.build", None, "build the slides, the PDF and the problem sheets"),
}

parser = argparse.ArgumentParser(prog="python book/_ext", description="The book's tools.")
commands = parser.add_subparsers(required=True, metavar="COMMAND")
for name, (module, count, words) in COMMANDS.items():
    command = commands.add_parser(name, help=words, description=words)
    command.set_defaults(module=module)
    if count:
        command.add_argument("notebooks", nargs=count, type=Path, metavar="NOTEBOOK")

arguments = vars(parser.parse_args())
# A command loads only its own libraries: the kit's need not be installed for the others.
main = importlib.import_module(f"booktools.{arguments.pop('module')}").main
try:
    main(**arguments)
except (BuildError, FileNotFoundError) as error:
    sys.exit(str(error))
