"""The largest problems that the engine accepts."""

from engine.errors import InputError

MAX_USERS = 500
MAX_RRHS = 200
MAX_ANTENNAS_PER_RRH = 128
MAX_TOTAL_ANTENNAS = 2048


def check_size(user_count: int, rrh_count: int, antennas_per_rrh: int) -> None:
    """Refuse a network past a limit, before anything of its size is allocated."""
    for field, value, most in (
        ("user_count", user_count, MAX_USERS),
        ("rrh_count", rrh_count, MAX_RRHS),
        ("antennas_per_rrh", antennas_per_rrh, MAX_ANTENNAS_PER_RRH),
    ):
        if not 1 <= value <= most:
            raise InputError(f"{field} is {value}; allowed: 1 to {most}.", field)
    if rrh_count * antennas_per_rrh > MAX_TOTAL_ANTENNAS:
        raise InputError(
            f"rrh_count × antennas_per_rrh is {rrh_count * antennas_per_rrh}; "
            f"allowed: at most {MAX_TOTAL_ANTENNAS} antennas in all.",
            "antennas_per_rrh",
        )
