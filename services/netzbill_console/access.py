"""Who may reach the console, and under which names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import ip_address
from urllib.parse import urlsplit

from netzbill.problems import Problem, Unusable

USER, PASSWORD, HOSTS = "NETZBILL_CONSOLE_USER", "NETZBILL_CONSOLE_PASSWORD", "NETZBILL_CONSOLE_HOSTS"
_LOOPBACK_NAMES = frozenset({"localhost", "127.0.0.1", "::1"})


def host_name(authority: str) -> str:
    """A Host header without its port, or "" if it is anything more than a host and a port."""
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    return parts.hostname or "" if parts.netloc == authority and "@" not in authority else ""


def _is_loopback(address: str) -> bool:
    try:
        return ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


@dataclass(frozen=True)
class Access:
    hosts: frozenset[str] = _LOOPBACK_NAMES
    user: str = ""
    """Empty: no login is asked for."""
    password: str = field(default="", repr=False)

    @classmethod
    def for_address(cls, address: str, environment: Mapping[str, str]) -> "Access":
        """Raises Unusable rather than let the network in without a login."""
        user, password = environment.get(USER, ""), environment.get(PASSWORD, "")
        remedy = f"Set both {USER} and {PASSWORD}."
        if bool(user) != bool(password):
            raise Unusable([Problem("The console's login is incomplete", remedy)])
        if not user and not _is_loopback(address):
            raise Unusable([Problem(f"On the address {address!r} the console needs a login", remedy)])
        if ":" in user:
            raise Unusable([Problem(f"{USER} contains a colon, which a browser cannot send", "Choose another name.")])
        further = {host_name(name.strip()) for name in environment.get(HOSTS, "").split(",")}
        return cls(_LOOPBACK_NAMES | ({address.lower(), *further} - {"", "0.0.0.0", "::"}), user, password)
