"""Runs pytest with the given arguments, and prints the line coverage of each folder and each compiled module.

`make coverage` runs this in an environment of its own. The lines that no test reached are listed in build/coverage.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections import Counter
from pathlib import Path

import coverage

HERE = Path(__file__).parent
PACKAGE = HERE.parents[1] / "pespsat"
OUTPUT = HERE.parents[1] / "build" / "coverage"
RECORDS = OUTPUT / "records"
SITE_PACKAGES = Path(sysconfig.get_path("purelib"))


def run_tests(arguments):
    shutil.rmtree(OUTPUT, ignore_errors=True)
    RECORDS.mkdir(parents=True)
    shutil.copy(HERE / "record_lines.py", SITE_PACKAGES)
    hook = "import os; 'PESPSAT_LINES_FILE' in os.environ and __import__('record_lines')\n"
    (SITE_PACKAGES / "record_lines.pth").write_text(hook)
    variables = {
        "PESPSAT_LINES_FILE": str(RECORDS / "python"),
        "PESPSAT_LINES_OF": str(PACKAGE / "*"),
        "COVERAGE_CORE": "sysmon" if sys.version_info >= (3, 12) else "ctrace",
        # One file for each module, which all processes map into their memory.
        "LLVM_PROFILE_FILE": str(RECORDS / "native-%m%c.profraw"),
    }
    return subprocess.run([sys.executable, "-m", "pytest", *arguments], env=os.environ | variables).returncode


def python_lines():
    """Yield each file with its number of statements, and the numbers of the lines that did not run."""
    records = coverage.Coverage(data_file=RECORDS / "python", config_file=False)
    records.combine()
    for path in sorted(PACKAGE.rglob("*.py")):
        _, statements, _, missed, _ = records.analysis2(str(path))
        yield path, len(statements), missed


def native_lines():
    """As `python_lines`. A line of a shared header or a template has run if it has in any of its copies."""
    profile = RECORDS / "native.profdata"
    subprocess.run([llvm_tool("llvm-profdata"), "merge", "-o", profile, *RECORDS.glob("*.profraw")], check=True)
    counts = {}
    for module in (SITE_PACKAGES / "pespsat" / "_native").glob("*.so"):
        words = [llvm_tool("llvm-cov"), "export", "--format=lcov", f"--instr-profile={profile}", module, PACKAGE]
        for line in subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines():
            kind, _, content = line.partition(":")
            if kind == "SF":
                file_counts = counts.setdefault(Path(content), Counter())
            elif kind == "DA":
                number, count = map(int, content.split(","))
                file_counts[number] += count
    for path, file_counts in sorted(counts.items()):
        yield path, len(file_counts), [number for number, count in sorted(file_counts.items()) if not count]


def llvm_tool(name):
    """The one that belongs to the compiler, since the format of the counts changes with its version."""
    return subprocess.check_output([os.environ["CLANG"], f"-print-prog-name={name}"], text=True).strip()


def report(title, root, files):
    """Print a row for each folder right below `root`, and list the lines that did not run in a file."""
    totals, misses, listing = Counter(), Counter(), []
    for path, num_lines, missed in files:
        name = path.relative_to(root)
        for row in (name.parts[0] + "/" if len(name.parts) > 1 else "(top)", "total"):
            totals[row] += num_lines
            misses[row] += len(missed)
        if missed:
            listing.append(f"{name}: {' '.join(map(str, missed))}\n")
    (OUTPUT / f"missed-{title}.txt").write_text("".join(listing))
    print(f"\n{title:20} {'lines':>6} {'missed':>7} {'covered':>8}")
    for row in sorted(+totals, key=lambda row: (row == "total", row)):
        print(f"{row:20} {totals[row]:6} {misses[row]:7} {1 - misses[row] / totals[row]:8.1%}")


if __name__ == "__main__":
    exit_code = run_tests(sys.argv[1:])
    report("python", PACKAGE, python_lines())
    report("native", PACKAGE / "_native" / "src", native_lines())
    sys.exit(exit_code)
