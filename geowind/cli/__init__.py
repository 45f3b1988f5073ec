"""The command line, with one module for each command.

The docstring of a module's `command` is that command's help. The heavy libraries are imported only when a command runs,
so that `--help` is quick.
"""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from geowind.cli import (
    areas,
    cache,
    catalog,
    compare,
    covariates,
    demo,
    export,
    fetch,
    fit,
    init,
    map,
    masts,
    point,
    report,
    run,
    series,
    stations,
    status,
    trend,
    view,
)
from geowind.cli.notices import show_notices
from geowind.core.errors import GeowindError
from geowind.core.version import __version__

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
# In the order of the help. Each command is named after its module.
_COMMANDS = (
    demo,
    init,
    fetch,
    run,
    stations,
    covariates,
    fit,
    compare,
    map,
    status,
    point,
    areas,
    export,
    report,
    view,
    series,
    trend,
    masts,
    cache,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in _COMMANDS:
    _name = _module.__name__.rpartition(".")[2]
    app.command(_name)(_module.command)
app.add_typer(catalog.app, name="catalog")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"geowind {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Map the wind where nobody measured it. Start with: geowind demo -o demo"""


def _collect_garbage_rarely() -> None:
    """Libraries make half a million lasting objects as they load, which Python would search for garbage many times."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn a failure into one message.

    Set the environment variable GEOWIND_DEBUG to 1 to get the traceback of a failure instead.

    Parameters
    ----------
    arguments : list of str, optional
        The words after `geowind`. By default they are those of the process.

    Raises
    ------
    SystemExit
        Always: with the code 0 after success, 1 after a failure, and 2 for wrong usage.
    """
    owns_the_process = arguments is None
    if owns_the_process:
        _collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        # A code page such as that of a redirected output on Windows lacks some of our symbols.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    show_notices()
    try:
        app(arguments, prog_name="geowind")
    except (GeowindError, OSError) as error:
        if os.environ.get("GEOWIND_DEBUG"):
            raise
        remedy = "" if isinstance(error, GeowindError) else ". Check the path and its permissions."
        print(f"error: {error}{remedy}", file=sys.stderr)
        sys.exit(1)
