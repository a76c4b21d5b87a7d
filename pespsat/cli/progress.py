"""Progress on standard error: a bar on a terminal, and plain lines otherwise."""

import contextlib
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator

from pespsat.cli import clock
from pespsat.result import Result
from pespsat.values import to_short_text

_REDRAW_SECONDS = 0.2


def _describe(result: Result) -> str:
    value, bound = (
        "none" if number is None else to_short_text(number) for number in (result.value, result.lower_bound)
    )
    return f"value {value}  bound {bound}" + (f"  by {result.found_by}" if result.found_by else "")


@contextlib.contextmanager
def showing_progress(time_limit: float, quiet: bool) -> Iterator[Callable[[Result], object]]:
    """Yields the function that shows a result."""
    with showing_lines(time_limit, quiet) as show:
        yield lambda result: show(_describe(result))


@contextlib.contextmanager
def showing_lines(time_limit: float, quiet: bool) -> Iterator[Callable[[str], object]]:
    """Yields the function that shows a line of text."""
    if quiet:
        yield lambda text: None
    elif sys.stderr.isatty() and 0 < time_limit < math.inf:
        yield from _bar(time_limit)
    else:
        yield lambda text: print(f"[{clock.elapsed():7.2f}s] {text}", file=sys.stderr)


def _bar(time_limit: float) -> Iterator[Callable[[str], object]]:
    from tqdm import tqdm

    done = threading.Event()
    form = "{bar:20} {n:.0f}/{total:.0f} s  {desc}"
    columns, rows = os.get_terminal_size(sys.stderr.fileno())  # 0 where none is stated, and tqdm would show nothing.
    with tqdm(total=time_limit, bar_format=form, leave=False, ncols=(columns or 80) - 1, nrows=rows or 24) as bar:

        def redraw() -> None:
            while not done.wait(_REDRAW_SECONDS):
                bar.n = min(clock.elapsed(), time_limit)
                bar.refresh()

        redrawing = threading.Thread(target=redraw, daemon=True)
        redrawing.start()
        try:
            yield lambda text: bar.set_description_str(text, refresh=False)
        finally:
            done.set()
            redrawing.join()
