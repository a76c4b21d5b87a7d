"""`pespsat.write_report`: the page that suits each kind of result."""

from typing import cast

from pespsat.conflicts.explanation import Explanation
from pespsat.conflicts.wording import describe
from pespsat.delays.history.findings import History
from pespsat.delays.robust.result import Robustness
from pespsat.delays.simulation import Simulation
from pespsat.diagrams.history import draw_history
from pespsat.diagrams.report import page
from pespsat.diagrams.report.comparison import write_comparison_report
from pespsat.diagrams.report.delays import write_delay_report
from pespsat.diagrams.report.dispatch import write_dispatch_report
from pespsat.diagrams.report.figures import write_figures_report
from pespsat.diagrams.report.robust import write_robust_report
from pespsat.diagrams.slots import draw_slots
from pespsat.dispatching.day.result import DispatchedDay
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import REPORT_ENDINGS, require_ending
from pespsat.planning.comparison.result import Comparison
from pespsat.planning.inputs import InstanceLike, to_instance, to_running
from pespsat.result import Figures, Report, Result, Status
from pespsat.slots.capacity import Capacity
from pespsat.traffic import Assignment


def write_report(path: FilePath, instance: InstanceLike | Figures | None = None, result: Figures | None = None) -> None:
    """Write one HTML page about any result, as `write_report(path, result)`. It opens offline, and needs no extra.

    :param path: an `.html` file.
    :param instance: the result, if only two arguments are given. A `Result` from an old pickle does not know its
        instance; for such a one, call `write_report(path, instance, result)`.
    :param result: of any function that searches or checks.
    """
    if result is None and isinstance(instance, Figures):
        instance, result = None, instance
    if not isinstance(result, Figures) or isinstance(instance, Figures):
        raise InputError("write_report takes a Result or another result; for a timetable, pass what check returns")
    require_ending(path, "the report is HTML; name an .html file", *REPORT_ENDINGS)
    if isinstance(result, Result | Report):
        if (subject := result.instance if instance is None else instance) is None:
            raise InputError("this result does not know its instance; call write_report(path, instance, result)")
        whole = to_instance(subject, "write_report")
        page.write_report(path, to_running(whole, result)[0] if result.timetable else whole, _as_result(result))
    elif isinstance(result, Comparison):
        write_comparison_report(path, result)
    elif isinstance(result, Simulation):
        write_delay_report(path, result)
    elif isinstance(result, DispatchedDay):
        write_dispatch_report(path, result)
    elif isinstance(result, Robustness):
        write_robust_report(path, result)
    elif isinstance(result, Assignment | Capacity | History):
        if plain_suffix(path) not in REPORT_ENDINGS:  # These two choose between page and picture by the ending.
            raise InputError.at(path, None, "the report is HTML; name an .html file")
        if isinstance(result, History):
            draw_history(path, result)
        else:
            draw_slots(path, result)
    elif isinstance(result, Explanation) and result.instance:
        write_figures_report(path, result, describe(result.instance, result))
    else:
        write_figures_report(path, result)


def _as_result(result: Result | Report) -> Result:
    """A checked timetable gets the page of a run that has proved no bound."""
    if isinstance(result, Result):
        return result
    if result.timetable is None:
        raise InputError("this report has no timetable; check the timetable again, and pass that result")
    details = {name: getattr(result, name) for name in ("timetable", "violations", "unmet", "vehicles")}
    return Result(cast("Status", result.status), result.objective, result.value, None, result.seconds, **details)
