"""The report's table of the lines that are dropped or turned short."""

from pespsat.diagrams.report.markup import Html, number, row, section, table, tag
from pespsat.instance import Instance
from pespsat.planning.cancelled import cancellations


def cancelled(instance: Instance) -> Html:
    rows = [row([item.text, item.row, number(item.cost)]) for item in cancellations(instance)]
    if not rows:
        return Html()
    return section("cancelled", "Cancelled", table(["What", "Allowed by", "Cost"], [tag("tbody", *rows)], 1))
