"""Who can reach the service, and whether the operator meant that."""

import ipaddress
from collections.abc import Sequence

from dashboard.settings import Settings
from engine.cli.shared import note
from engine.common.errors import InputError

NEEDS_LOGIN = (
    "Without a login, cranplan serves only its own machine. Set CRANPLAN_PASSWORD; or, to let "
    "anyone who can reach it use it, set CRANPLAN_ALLOW_NO_LOGIN=yes."
)


def address_of(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str) -> bool:
    address = address_of(host)
    return address.is_loopback if address else host == "localhost"


def check_exposure(settings: Settings, hosts: Sequence[str], *, warn: bool = True) -> None:
    """Refuse to listen beyond loopback unprotected, and warn of a hosted store on a local disk."""
    public = [host for host in hosts if not is_loopback(host)]
    if public and not (settings.password or settings.allow_no_login):
        raise InputError(f"Refusing to listen on {public[0] or 'every address'}. {NEEDS_LOGIN}")
    hosted = public or settings.password or settings.redis_url
    if warn and hosted and not settings.database_url.startswith("postgres"):
        note(
            "Warning: the store is a SQLite file on this machine's disk. Workers elsewhere cannot "
            "reach it, and many hosts wipe their disk at a restart, with all saved work. Set "
            "DATABASE_URL to a PostgreSQL database, or keep CRANPLAN_DATA_DIR on a lasting volume."
        )
