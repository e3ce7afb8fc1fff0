"""What a user can say about counters, or about the export that gives a day its profile."""

from engine.io.readers.hints import Option

_KINDS = ("counters",)


def _column(role: str, label: str, text: str, example: str) -> Option:
    return Option(f"{role}_column", label, text, _KINDS, example=example)


COLUMNS = {
    "time": _column("time", "Time", "The column of times.", "Start"),
    "cell": _column("cell", "Cell", "The column of cells: A+B joins two, or none.", "Site+Sector"),
    "load": _column(
        "load", "Load", "The column of traffic or block use. A+B or a pattern adds columns.", "LBR*"
    ),
    "sleep": _column("sleep", "Time asleep", "The column of time asleep, or none.", "ESMode1"),
    "energy": _column("energy", "Energy", "The column of energy or power, or none.", "RRU+BBU"),
}
UNITS = {
    role: Option(f"{role}_unit", f"Unit of the {label}", text, _KINDS, example=example)
    for role, label, text, example in (
        ("load", "load", "The load's unit: a volume, a rate, %, share, or none.", "kbit/s"),
        ("sleep", "time asleep", "The unit of time asleep: s, min, % or share.", "s"),
        ("energy", "energy", "The unit of energy or power, or none.", "kWh"),
    )
}
TIMEZONE = Option(
    "timezone",
    "Time zone",
    "The network's time zone. Stamps that have a zone are converted to it.",
    _KINDS,
    example="Europe/London",
)
DATE_ORDER = Option(
    "date_order",
    "Dates have",
    "Whether a date such as 01/02/2030 starts with its day or its month.",
    _KINDS,
    {"day": "The day first", "month": "The month first"},
)
RUNNING_TOTALS = Option(
    "running_totals",
    "Rising values are",
    "Whether counters that keep rising are running totals.",
    _KINDS,
    {"yes": "Running totals", "no": "Each period's own"},
)
REPEATS = Option(
    "repeats",
    "Repeated rows",
    "What to do with rows that share a cell and a time.",
    _KINDS,
    {"add": "Add them up", "mean": "Take their mean"},
)
