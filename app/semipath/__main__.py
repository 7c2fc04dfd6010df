"""`python -m semipath` is the command `semipath`."""

from semipath.cli.main import main

if __name__ == "__main__":
    main()
