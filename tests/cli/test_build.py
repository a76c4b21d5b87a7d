import json
import shutil

from pespsat import solve, write_timetable
from pespsat.planning.loading import read

from support import ROOT, pespsat_command

PLAN = ROOT / "instances/larkvale"


def test_the_folder_is_the_plans_instance(tmp_path):
    done = pespsat_command("build", PLAN, "-o", tmp_path / "built", "--json")
    fields = json.loads(done.stdout)
    assert (done.returncode, done.stderr, fields["lines"], fields["stations"]) == (0, "", 6, 25)
    instance = read(tmp_path / "built")
    assert instance == read(PLAN)
    timetable = solve(instance, objective="feasibility", workers=1).timetable
    write_timetable(tmp_path / "t.csv", instance, timetable, source=tmp_path / "built")
    assert (tmp_path / "t.csv").read_text().startswith("# event_id; time\n1; 4\n")


def test_a_plan_is_never_written_over(tmp_path):
    shutil.copytree(PLAN, tmp_path / "plan")
    done = pespsat_command("build", tmp_path / "plan/Lines.csv", "-o", tmp_path / "plan")
    assert (done.returncode, "choose another folder" in done.stderr) == (2, True)
    assert (tmp_path / "plan/Config.csv").read_text() == (PLAN / "Config.csv").read_text()
