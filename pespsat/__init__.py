"""Periodic timetables: the Periodic Event Scheduling Problem (PESP) and MAX-PESP."""

import importlib
from typing import TYPE_CHECKING

from pespsat import _retired

if TYPE_CHECKING:
    from pespsat.api.checking import check as check
    from pespsat.api.comparing import compare as compare
    from pespsat.api.dispatch_files import write_dispatch as write_dispatch
    from pespsat.api.dispatching import dispatch as dispatch
    from pespsat.api.encoding import encode as encode
    from pespsat.api.formulas import read_formula as read_formula
    from pespsat.api.formulas import write_formula as write_formula
    from pespsat.api.reporting import write_report as write_report
    from pespsat.api.solving import solve as solve
    from pespsat.api.surveys import analyze as analyze
    from pespsat.api.surveys import bound as bound
    from pespsat.benchmark.bench import bench as bench
    from pespsat.conflicts import Explanation as Explanation
    from pespsat.conflicts import explain as explain
    from pespsat.constraints import Charge as Charge
    from pespsat.constraints import Gap as Gap
    from pespsat.constraints import Round as Round
    from pespsat.constraints import Total as Total
    from pespsat.constraints import Tracks as Tracks
    from pespsat.constraints import Windows as Windows
    from pespsat.delays.delay_table import Delay as Delay
    from pespsat.delays.delay_table import write_delays as write_delays
    from pespsat.delays.history.findings import History as History
    from pespsat.delays.history.learning import history as history
    from pespsat.delays.monte_carlo import simulate as simulate
    from pespsat.delays.recording import write_records as write_records
    from pespsat.delays.robust.improving import robust as robust
    from pespsat.delays.robust.result import Robustness as Robustness
    from pespsat.delays.simulation import Simulation as Simulation
    from pespsat.diagrams.figure import plot as plot
    from pespsat.diagrams.history import draw_history as draw_history
    from pespsat.diagrams.report.delays import write_delay_report as write_delay_report
    from pespsat.diagrams.report.robust import write_robust_report as write_robust_report
    from pespsat.diagrams.slots import draw_slots as draw_slots
    from pespsat.dispatching.day.result import DispatchedDay as DispatchedDay
    from pespsat.dispatching.result import Dispatch as Dispatch
    from pespsat.encodings import Encoded as Encoded
    from pespsat.encodings.difference_logic.encoded import EncodedDifferences as EncodedDifferences
    from pespsat.errors import InputError as InputError
    from pespsat.errors import NoAnswerError as NoAnswerError
    from pespsat.errors import PespsatError as PespsatError
    from pespsat.errors import TooLargeError as TooLargeError
    from pespsat.formats.instance_writer import write as write
    from pespsat.instance import Activity as Activity
    from pespsat.instance import Demand as Demand
    from pespsat.instance import Event as Event
    from pespsat.instance import Instance as Instance
    from pespsat.maxsat.incremental import IncrementalMaxSat as IncrementalMaxSat
    from pespsat.maxsat.race import Answer as Answer
    from pespsat.maxsat.stable_resolving import SrOptions as SrOptions
    from pespsat.methods.bound import Bound as Bound
    from pespsat.methods.maxsat import solve_maxsat as solve_maxsat
    from pespsat.methods.mis import IndependentSet as IndependentSet
    from pespsat.methods.mis import solve_mis as solve_mis
    from pespsat.planning.comparison.result import Comparison as Comparison
    from pespsat.planning.export.day import write_day as write_day
    from pespsat.planning.gtfs.changes import Coverage as Coverage
    from pespsat.planning.gtfs.changes import FeedChanges as FeedChanges
    from pespsat.planning.gtfs.changes import compare_feed as compare_feed
    from pespsat.planning.gtfs.importing import import_feed as import_feed
    from pespsat.planning.loading import build as build
    from pespsat.planning.loading import read as read
    from pespsat.planning.loading import read_timetable as read_timetable
    from pespsat.planning.loading import write_timetable as write_timetable
    from pespsat.result import Report as Report
    from pespsat.result import Result as Result
    from pespsat.slots.assigning import assign_slots as assign_slots
    from pespsat.slots.capacity import Capacity as Capacity
    from pespsat.slots.capacity import capacity as capacity
    from pespsat.slots.writing import write_slots as write_slots
    from pespsat.structure.analysis import Analysis as Analysis
    from pespsat.traffic import Assignment as Assignment

# Imported at first use, so that each command and worker process pays only for what it needs.
_MODULES = {
    "Activity": "instance",
    "Analysis": "structure.analysis",
    "Answer": "maxsat.race",
    "Assignment": "traffic",
    "Bound": "methods.bound",
    "Capacity": "slots.capacity",
    "Charge": "constraints",
    "Comparison": "planning.comparison.result",
    "Coverage": "planning.gtfs.changes",
    "Delay": "delays.delay_table",
    "Demand": "instance",
    "Dispatch": "dispatching.result",
    "DispatchedDay": "dispatching.day.result",
    "Encoded": "encodings",
    "EncodedDifferences": "encodings.difference_logic.encoded",
    "Event": "instance",
    "Explanation": "conflicts",
    "FeedChanges": "planning.gtfs.changes",
    "Gap": "constraints",
    "History": "delays.history.findings",
    "IncrementalMaxSat": "maxsat.incremental",
    "IndependentSet": "methods.mis",
    "InputError": "errors",
    "Instance": "instance",
    "NoAnswerError": "errors",
    "PespsatError": "errors",
    "Report": "result",
    "Result": "result",
    "Robustness": "delays.robust.result",
    "Round": "constraints",
    "Simulation": "delays.simulation",
    "SrOptions": "maxsat.stable_resolving",
    "TooLargeError": "errors",
    "Total": "constraints",
    "Tracks": "constraints",
    "Windows": "constraints",
    "analyze": "api.surveys",
    "assign_slots": "slots.assigning",
    "bench": "benchmark.bench",
    "bound": "api.surveys",
    "build": "planning.loading",
    "capacity": "slots.capacity",
    "check": "api.checking",
    "compare": "api.comparing",
    "compare_feed": "planning.gtfs.changes",
    "dispatch": "api.dispatching",
    "draw_history": "diagrams.history",
    "draw_slots": "diagrams.slots",
    "encode": "api.encoding",
    "explain": "conflicts",
    "history": "delays.history.learning",
    "import_feed": "planning.gtfs.importing",
    "plot": "diagrams.figure",
    "read": "planning.loading",
    "read_formula": "api.formulas",
    "read_timetable": "planning.loading",
    "robust": "delays.robust.improving",
    "simulate": "delays.monte_carlo",
    "solve": "api.solving",
    "solve_maxsat": "methods.maxsat",
    "solve_mis": "methods.mis",
    "write": "formats.instance_writer",
    "write_day": "planning.export.day",
    "write_delay_report": "diagrams.report.delays",
    "write_delays": "delays.delay_table",
    "write_dispatch": "api.dispatch_files",
    "write_formula": "api.formulas",
    "write_records": "delays.recording",
    "write_report": "api.reporting",
    "write_robust_report": "diagrams.report.robust",
    "write_slots": "slots.writing",
    "write_timetable": "planning.loading",
}
__all__ = list(_MODULES)
_retired.register()

if not TYPE_CHECKING:  # Type checkers would take any name for valid.

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'pespsat' has no attribute {name!r}")
        return getattr(importlib.import_module(f"pespsat.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
