"""The entry point of ``inpaint`` and ``python -m inpaint_cli``."""

import os
import signal
import sys

#: We spread the work over the cores ourselves. More BLAS threads would only compete, and would
#: make the last bit of a result depend on their number.
BLAS_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> None:
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))
    try:
        from inpaint_cli.cli import cli

        # Being told to terminate ends a batch as tidily as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        cli(prog_name="inpaint")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
