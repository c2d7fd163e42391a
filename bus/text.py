"""Text from the bus or from a file, made safe to show."""


def printable(text: str) -> str:
    """Spell out control characters, so that others' text cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
