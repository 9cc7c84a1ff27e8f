"""``--verbose``: the solver's log on standard error."""

import logging
import sys

import click

from kepsolve.support.text import printable


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The stream is looked up each time, since the progress line on a terminal replaces it.
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


def _show_log(context: click.Context, _: click.Parameter, is_wanted: bool) -> None:
    if is_wanted:
        logger, handler = logging.getLogger("kepsolve"), _ToStandardError()
        level = logger.level
        context.call_on_close(lambda: logger.setLevel(level))
        context.call_on_close(lambda: logger.removeHandler(handler))
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)


verbose_option = click.option(
    "--verbose",
    "-v",
    is_flag=True,
    expose_value=False,
    callback=_show_log,
    help="Print the solver's log to standard error.",
)
