"""Runs the command line as `python -m goldenhour`."""

from goldenhour.cli.main import main

if __name__ == "__main__":
    main()
