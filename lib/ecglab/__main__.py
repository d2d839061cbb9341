"""`python -m ecglab` is the `ecglab` command."""

from ecglab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
