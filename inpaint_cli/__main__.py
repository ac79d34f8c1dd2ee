"""The entry point of ``inpaint`` and ``python -m inpaint_cli``."""

import gc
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
        # What the imports make lives to the end, so the collector need never look at it.
        gc.disable()
        from inpaint_cli.cli import cli

        gc.freeze()
        gc.enable()
        if "_INPAINT_COMPLETE" in os.environ:
            import inpaint_cli.cli.completion  # noqa: F401

        # Being told to terminate ends a batch as tidily as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        cli(prog_name="inpaint")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Spares the interpreter a last collection.


if __name__ == "__main__":
    main()
