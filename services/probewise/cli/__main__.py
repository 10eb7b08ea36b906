"""`python -m probewise.cli`."""

from probewise.cli.main import main

if __name__ == "__main__":
    main(prog_name="probewise")
