"""`solve` against an enumeration of all timetables, judged by the checker for line plans, on seeded tiny plans."""

import argparse
import logging
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import shared

from pespsat.benchmark.reports import markdown_table
from pespsat.plan import LinePlan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import infrastructure_support
import plan_support


def features(plan: LinePlan) -> dict[str, bool]:
    return {
        "all": True,
        **{f"rule `{kind}`": any(rule.kind == kind for rule in plan.rules) for kind in plan_support.RULES},
        "a wish": any(rule.weight is not None for rule in plan.rules),
        "single track": any(section.single for section in plan.infrastructure.sections.values()),
        "station tracks": any(station.tracks for station in plan.stations.values()),
        "several trains of a line": any(line.interval < plan.period for line in plan.lines),
        "a ring": any(line.ring for line in plan.lines),
        "`vehicle_cost`": plan.vehicle_cost > 0,
        "demand": bool(plan.demand),
        "half minutes": plan.units_per_minute > 1,
    }


def railway_features(plan: LinePlan) -> dict[str, bool]:
    legs = [leg for line in plan.lines for route in line.routes for leg in route.legs]
    calls = [call for line in plan.lines for route in line.routes for call in route.calls]
    tracks = [track for station in plan.stations.values() for track in station.platforms]
    return features(plan) | {
        "a choice of ways": any(leg.other_ways for leg in legs),
        "named tracks": bool(tracks),
        "a siding": any(track.kind == "siding" for track in tracks),
        "a junction": any(station.junctions for station in plan.stations.values()),
        "headways by pair": any(section.pair_headways for section in plan.infrastructure.sections.values()),
        "a supplement": any(leg.supplement for leg in legs),
        "an operating stop": any(call.is_operating for call in calls),
        "a time to couple": any(rule.kind == "couple" and rule.least for rule in plan.rules),
        "rule `turn`": any(rule.kind == "turn" for rule in plan.rules),
        "a fleet": any(line.fleet for line in plan.lines),
        "freight or another operator": not all(line.is_counted for line in plan.lines),
        "`cancel_cost`": plan.may_cancel,
    }


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--results", type=Path, default=shared.RESULTS, metavar="FOLDER")
parser.add_argument(
    "--seed", type=int, action="append", metavar="N", help="only this one, and save no table; repeatable"
)
parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the plans there")
parser.add_argument("--infrastructure", action="store_true", help="plans with ways, platforms, fleets, works and more")
arguments = parser.parse_args()
tiny_plan, compare, features_of, table_name = (
    (infrastructure_support.tiny_railway, infrastructure_support.compare, railway_features, "tiny_railways.md")
    if arguments.infrastructure
    else (plan_support.tiny_plan, plan_support.compare, features, "tiny_plans.md")
)
logging.disable(logging.WARNING)
outcomes = defaultdict(list)
with tempfile.TemporaryDirectory() as scratch:
    for seed in arguments.seed or range(2000):
        plan = tiny_plan(seed, (arguments.keep or Path(scratch)) / str(seed))
        comparison = compare(plan)
        if not comparison.agrees:
            print(f"seed {seed}: {comparison}", file=sys.stderr)
        is_feasible = comparison.optimum is not None
        best_found = comparison.result.value == comparison.optimum
        counts = (1, is_feasible, not is_feasible, comparison.conservative, best_found, comparison.is_proved)
        for feature, is_present in features_of(plan).items():
            outcomes[feature] += [(*counts, not comparison.agrees)] * is_present
rows = [[feature, *map(sum, zip(*own, strict=True))] for feature, own in outcomes.items() if own]
header = ["plans with", "count", "feasible", "infeasible", "conservative", "same answer", "proved", "faults"]
print(table := markdown_table(header, rows))
if not arguments.seed:
    arguments.results.mkdir(parents=True, exist_ok=True)
    (arguments.results / table_name).write_text(table + "\n")
sys.exit(any(is_fault for *_, is_fault in outcomes["all"]))
