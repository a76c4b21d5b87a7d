"""The exit codes of all commands but `maxsat`."""

from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    INFEASIBLE = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    FAULT = 4
