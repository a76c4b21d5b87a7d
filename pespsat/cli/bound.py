"""`pespsat bound`."""

import argparse
from pathlib import Path

from pespsat.cli import options
from pespsat.cli.output import ExitCode, print_fields, print_json
from pespsat.cli.progress import showing_progress
from pespsat.errors import InputError
from pespsat.formats.atomic import require_writable
from pespsat.methods.bound import METHODS, bound
from pespsat.methods.run import Settings
from pespsat.planning.loading import read
from pespsat.runtime.limits import to_seed, to_workers
from pespsat.structure.cycle_bases import BASES

_STATUSES = {"optimal": "optimal", "infeasible": "infeasible"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--basis", choices=BASES, help="the cycle basis of mip")
    parser.add_argument("--certificate", type=Path, metavar="FILE.npz", help="write a proof of the bound")
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.certificate:
        if arguments.certificate.suffix != ".npz":
            raise InputError.at(arguments.certificate, None, "a certificate is a NumPy archive; name a .npz file")
        require_writable(arguments.certificate)
    instance = read(arguments.instance, period=arguments.period)
    settings = Settings(to_seed(arguments.seed), to_workers(arguments.workers), basis=arguments.basis)
    with showing_progress(arguments.time_limit, arguments.quiet) as show:
        result = bound(instance, arguments.method, options.time_left(arguments), settings, arguments.certificate, show)
    fields = {
        "status": _STATUSES.get(result.status, "unknown"),
        "lower_bound": result.lower_bound,
        "seconds": round(options.process_age(), 2),
    }
    if arguments.json:
        print_json(fields | {"interrupted": result.interrupted})
    else:
        print_fields(fields | {"status": _STATUSES.get(result.status)})
    return ExitCode.INFEASIBLE if result.status == "infeasible" else ExitCode.DONE
