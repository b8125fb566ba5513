"""Lines for the terminal, with nothing in them that a terminal would obey."""

import shutil
import sys
import textwrap
from collections.abc import Iterable


def say(lines: Iterable[str]) -> None:
    from loiterplan_io.text import printable

    print("\n".join(map(printable, lines)))


def wrapped(lines: Iterable[str]) -> list[str]:
    """Long lines are wrapped only on a terminal, so that a log holds one fact to a line."""
    from loiterplan_io.text import printable

    shown = [printable(line) for line in lines]
    if not sys.stdout.isatty():
        return shown
    width = max(shutil.get_terminal_size().columns, 60)
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
    return [part for line in shown for part in wrapper.wrap(line)]


def spaced(sections: Iterable[list[str]]) -> list[str]:
    """With an empty line between each two sections that have something to say."""
    return [line for section in sections if section for line in (*section, "")][:-1]
