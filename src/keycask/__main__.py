"""Start the command as a process of its own."""

import gc


def run() -> int:
    # Nearly all that a short run allocates is its imports. Looking among them for garbage, as they
    # load and again at exit, would take a tenth of its time.
    gc.set_threshold(100_000)
    from keycask.cli import main, signals

    signals.make_fatal()
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(run())
