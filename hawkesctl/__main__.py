"""Runs the command line as `python -m hawkesctl`."""

from hawkesctl.cli.main import main

if __name__ == "__main__":
    main()
