"""How long after its time limit, and after SIGTERM, `pespsat solve` ends. The promise is 1 s + 2 %, and 1 s."""

import subprocess
import sys
import time

import shared

from pespsat.benchmark.reports import markdown_table

SECONDS = 4


def lateness(method: str, by_signal: bool) -> str:
    words = ["solve", shared.data("pesplib", "R1L1.txt"), "--method", method, "--quiet", "--time-limit"]
    started = time.monotonic()
    command = [sys.executable, "-m", "pespsat", *words, "inf" if by_signal else str(SECONDS)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        if by_signal:
            time.sleep(SECONDS)
            process.terminate()
    return f"{time.monotonic() - started - SECONDS:.2f}"


rows = [[method, lateness(method, False), lateness(method, True)] for method in ("auto", "search", "rc2", "sr", "mip")]
print(markdown_table(["method", "after the limit", "after SIGTERM"], rows))
