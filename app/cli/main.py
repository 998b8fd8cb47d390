"""Assembles the `voltway` command from its subcommands.

Each command imports what it needs only when it runs, so that --help is quick.
"""

import signal
import sys
from types import FrameType

import typer

from app.cli import imports, keys, maintenance, partners, plan, serve, train, worker
from app.cli.demo.commands import commands as demos
from app.cli.simulate.commands import commands as simulations
from app.cli.terminal import tell
from app.errors import VoltwayError

cli = typer.Typer(
    help="Routes for electric fleets, with every charging stop booked.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(serve.serve)
cli.add_typer(demos, name="demo")
cli.add_typer(imports.commands, name="import")
cli.add_typer(keys.commands, name="keys")
cli.add_typer(partners.commands, name="partners")
cli.add_typer(simulations, name="simulate")
# Otherwise a point south of the equator would be read as an option.
cli.command(context_settings={"ignore_unknown_options": True})(plan.plan)
cli.command()(train.train)
cli.command()(worker.worker)
cli.command()(maintenance.migrate)
cli.command("compile")(maintenance.compile_kernels)
cli.command()(maintenance.backup)
cli.command()(maintenance.restore)


def main() -> None:
    """Run the command line, and report expected errors in one line with exit status 1."""
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, _unwind)
    try:
        cli(prog_name="voltway")
    except (VoltwayError, OSError) as error:
        tell(f"Error: {error}", style="red")
        sys.exit(1)
    except MemoryError:
        tell("Error: out of memory. Try a smaller file, or a larger machine.", style="red")
        sys.exit(1)


def _unwind(number: int, _: FrameType | None) -> None:
    """Exit by raising, as Ctrl-C does, so that transactions roll back and embedded servers stop."""
    sys.exit(128 + number)
