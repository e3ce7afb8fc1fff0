"""Notes say what was read, taken or assumed. A plain one is a `str`."""


class WarningNote(str):
    """A note about something that is probably a mistake, which pages show apart from the rest."""


def as_line(note: str) -> str:
    """A note for plain text, which has no other way to mark a warning."""
    return f"Warning: {note[0].lower()}{note[1:]}" if isinstance(note, WarningNote) else note
