"""`pespsat.write_dispatch`: the file that its name asks for."""

from pespsat.diagrams.dispatch import draw_dispatch
from pespsat.diagrams.report.dispatch import write_dispatch_report
from pespsat.diagrams.slots import PICTURE_ENDINGS, require_drawable
from pespsat.dispatching.day.result import DispatchedDay
from pespsat.dispatching.day.writing import write_day_table
from pespsat.dispatching.displib import write_problem, write_solution
from pespsat.dispatching.result import Dispatch
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, is_report_name, require_ending


def write_dispatch(path: FilePath, result: Dispatch) -> None:
    """Write a result of `dispatch`, as the command's `-o` does.

    :param path: for a plan's day, a `.csv`, `.tsv` or `.xlsx` table, an `.svg`, `.png` or `.pdf` diagram, an `.html`
        report, or a `.json` file for its DISPLIB problem. For a DISPLIB problem, a `.json` file for its solution.
    :param result: of `dispatch`.
    """
    if not isinstance(result, Dispatch):
        raise InputError("write_dispatch takes the result of dispatch")
    if not isinstance(result, DispatchedDay):
        require_ending(path, "for a DISPLIB solution, name a .json file", ".json")
        if result.events is None or result.value is None:
            raise InputError(f"the result is {result.status}, and has no solution to write")
        write_solution(path, result.events, result.value)
        return
    require_day_file(path)
    if is_report_name(path):
        write_dispatch_report(path, result)
    elif plain_suffix(path) in PICTURE_ENDINGS:
        draw_dispatch(path, result)
    elif plain_suffix(path) == ".json":
        write_problem(path, result.problem)
    else:
        write_day_table(path, result)


def require_day_file(path: FilePath) -> None:
    if plain_suffix(path) in PICTURE_ENDINGS:
        require_drawable(path)
    else:
        require_ending(path, "for a day, name a .csv, .xlsx, .svg, .html or .json file", *TABLE_ENDINGS, ".json")
