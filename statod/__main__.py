"""`python -m statod` is the `statod` command."""

from statod.cli import main

if __name__ == "__main__":
    main()
