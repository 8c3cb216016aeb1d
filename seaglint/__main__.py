"""Lets `python -m seaglint` stand in for the command."""

from seaglint.cli import main

if __name__ == "__main__":
    main()
