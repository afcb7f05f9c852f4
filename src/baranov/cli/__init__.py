"""The `baranov` command: argument parsing and printing only.

Commands import what they need when they run, so that `--help` does not wait for PyMC.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from contextvars import copy_context
from io import TextIOWrapper

from cyclopts import App, CycloptsError, Parameter

from baranov import __version__
from baranov.cli import advice, advise, assessments, checks, prepare, process, refits, runs
from baranov.cli.output import BAD_INPUT, INTERRUPTED, SYSTEM_ERROR
from baranov.errors import InputError, InputWarning

ALLOW_CODE = "--allow-code"

app = App(
    name="baranov",
    help="Bayesian fish stock assessment.\n\nExample: baranov fit halibut-3a --out run",
    help_epilogue=f"A run or a file whose model is in Python is rebuilt only if the command has {ALLOW_CODE}.",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
COMMANDS: tuple[Callable[..., int | None], ...] = (
    assessments.list_,
    assessments.new,
    assessments.import_,
    assessments.check,
    assessments.verify,
    assessments.fit,
    advice.project,
    advise.advise,
    advice.harvest,
    *checks.COMMANDS,
    *refits.COMMANDS,
    runs.profile,
    runs.report,
    runs.export,
    prepare.prepare,
)
for position, command in enumerate(COMMANDS):
    app.command(command, sort_key=position)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if done, 2 for bad input or usage, 3 if saved but not converged."""
    for stream in (sys.stdout, sys.stderr):  # On Windows, output to a file is in a code page that lacks most letters.
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None and words:
        process.lighten(words[0], own_code=ALLOW_CODE in words or any(word.endswith(".py") for word in words))
    return copy_context().run(_run, [word for word in words if word != ALLOW_CODE], ALLOW_CODE in words)


def _run(arguments: list[str], allow_code: bool) -> int:
    if allow_code:
        from baranov.io.model_code import ALLOWED

        ALLOWED.set(True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Between libraries: nothing that a user can act on.
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)  # type: ignore[assignment]
        try:
            return app(arguments, exit_on_error=False) or 0
        except CycloptsError:
            return BAD_INPUT
        except InputError as error:
            print(*(f"error: {line}" for line in str(error).splitlines()), sep="\n", file=sys.stderr)
            return BAD_INPUT
        except BrokenPipeError:
            return SYSTEM_ERROR
        except OSError as error:
            print(f"error: {error}. Earlier results are untouched.", file=sys.stderr)
            return SYSTEM_ERROR
        except KeyboardInterrupt as interrupt:
            print(f"Interrupted. Earlier results are untouched. {interrupt}".strip(), file=sys.stderr)
            return INTERRUPTED
