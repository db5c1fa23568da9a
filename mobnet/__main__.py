"""`python -m mobnet` is the `mobnet` command."""

from mobnet.cli.app import main

if __name__ == "__main__":
    main()
