"""The one error type for mistakes that a user can mend."""

from collections.abc import Iterable

NOTE = "note: "
"""Starts a line of a job's output that the workflow repeats at its end."""


class EpimeshError(Exception):
    """A fault in the input or settings. The message names the place, the cause and the mend."""

    def __str__(self) -> str:
        return "\n".join(map(printable, super().__str__().split("\n")))


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal or forge a log."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def some(items: Iterable[object], most: int = 6) -> str:
    """List items for a message, cut short after `most`."""
    texts = [printable(str(item)) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
