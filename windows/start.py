"""What each program of the download runs. Its file name says which it is."""

import sys
from pathlib import Path

HOST_FLAG = "--plugin-host"  # as in aodix.audio.plugins.pythons, which a host must not wait for


def main() -> int:
    if sys.argv[1:2] == [HOST_FLAG]:
        import runpy

        runpy.run_path(sys.argv[2], run_name="__main__")
        return 0
    import multiprocessing

    multiprocessing.freeze_support()
    match Path(sys.executable).stem.lower():
        case "aodix":
            from aodix.cli.main import main as program
        case "aodix2midi":
            from aodix.cli.to_midi import main as program
        case _:
            from aodix.window.main import main as program
    return program()


if __name__ == "__main__":
    sys.exit(main())
