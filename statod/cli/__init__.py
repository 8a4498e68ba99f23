"""The command line."""

from statod.terminal import tolerate_any_text


def main() -> None:
    """Run `statod` with the arguments of this process."""
    from statod.cli.commands import app

    tolerate_any_text()
    app(prog_name="statod")
