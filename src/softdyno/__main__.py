"""Starts the command, as `softdyno` or `python -m softdyno`."""

import gc


def start() -> None:
    """Run the command. Collecting garbage during imports and at exit would add a third."""
    gc.set_threshold(500_000)
    from softdyno.cli.main import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
