"""Meltemi's command line, for use in a clone. With no arguments it runs the demo."""

from simulation.cli import main

if __name__ == "__main__":
    main()
