"""The options of `solve` that roll a line plan out over a day."""

import argparse
from pathlib import Path

from pespsat.planning.export.day import FeedDetails
from pespsat.planning.export.publisher import ROUTE_TYPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    feed = parser.add_argument_group("a feed from a line plan, with -o FEED.zip")
    feed.add_argument("--stations", type=Path, metavar="TABLE", help="station; latitude; longitude")
    feed.add_argument("--agency", metavar="NAME", help="default: the plan's name")
    feed.add_argument("--agency-url", metavar="URL", help="default: https://example.org")
    feed.add_argument("--timezone", metavar="ZONE", help="such as Europe/Zurich (default: UTC)")
    feed.add_argument("--mode", choices=ROUTE_TYPES, help="of all lines (default: rail)")


def feed_details(arguments: argparse.Namespace) -> FeedDetails:
    return FeedDetails(*(getattr(arguments, name) for name in FeedDetails._fields))
