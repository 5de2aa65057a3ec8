"""Starts the `ssjoin` command that lies in the package. It stands outside that, so as not to wait for NumPy."""

import os
import signal
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(os.path.abspath(__file__)), "ssjoin", "bin", "ssjoin")
    if not os.path.exists(program):
        print(
            "ssjoin: this package was built without the command. `pip install -v` says what it lacks", file=sys.stderr
        )
        sys.exit(1)
    # Python ignores these, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(program, [program, *sys.argv[1:]])
