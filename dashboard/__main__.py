"""`python -m dashboard` is the `spreadwatch` command."""

from dashboard.cli import main

if __name__ == "__main__":
    main()
