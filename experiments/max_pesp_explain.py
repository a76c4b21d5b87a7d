"""`pespsat explain`, whole process, on public instances with one clash planted and with all transfers tightened."""

import json
import subprocess
import sys
import tempfile
import time

import shared

import pespsat
from pespsat.benchmark.reports import markdown_table

from generators.recipes import plant_clash, tighten_transfers


def measure(instance: pespsat.Instance) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder:
        pespsat.write(instance, folder)
        began = time.monotonic()
        command = [sys.executable, "-m", "pespsat", "explain", folder, "--json", "--workers", "2"]
        fields = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    spans = {activity.id: activity.upper - activity.lower for activity in instance.activities}
    total = sum(item["upper"] - item["lower"] - spans[item["id"]] for item in fields["repair"])
    seconds = f"{time.monotonic() - began:.1f}"
    return instance.name, len(fields["conflict"]), fields["minimal"], len(fields["repair"]), total, seconds


arguments = shared.parser(__doc__).parse_args()
networks = [
    pespsat.read(shared.data("timpasslib", "Schweiz_Fernverkehr")),
    pespsat.read(shared.data("pesplib", "R4L4.txt"), 60),
]
rows = [measure(recipe(network)) for recipe in (plant_clash, tighten_transfers) for network in networks]
table = markdown_table(("instance", "conflict", "minimal", "activities widened", "total widening", "seconds"), rows)
(arguments.results / "max_pesp_explain.md").write_text(table + "\n")
print(table)
