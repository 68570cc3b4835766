"""Who may reach the console, and under which names."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path
from secrets import compare_digest
from urllib.parse import urlsplit

from netzbill.problems import Problem, Unusable
from netzbill_console import users

USER, PASSWORD, HOSTS = "NETZBILL_CONSOLE_USER", "NETZBILL_CONSOLE_PASSWORD", "NETZBILL_CONSOLE_HOSTS"
PROXIES, PROXY_HEADER = "NETZBILL_CONSOLE_PROXIES", "NETZBILL_CONSOLE_PROXY_HEADER"
PROXY_ROLE = "NETZBILL_CONSOLE_PROXY_ROLE"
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
class Visitor:
    """Who sent a request. The guard puts one on `request.state.visitor`."""

    name: str = ""
    """Empty without a login."""
    is_named: bool = False
    """False for the shared login and for none: then forms ask for a name."""
    may_act: bool = False
    has_session: bool = False
    """Came in by the login page, and so can log out."""


def _unusable(cause: str, remedy: str) -> Unusable:
    return Unusable([Problem(cause, remedy)])


def _shared_login(environment: Mapping[str, str]) -> tuple[str, str]:
    user, password = environment.get(USER, ""), environment.get(PASSWORD, "")
    if bool(user) != bool(password):
        raise _unusable("The console's login is incomplete", f"Set both {USER} and {PASSWORD}.")
    if ":" in user:
        raise _unusable(f"{USER} contains a colon, which a browser cannot send", "Choose another name.")
    return user, password


def _proxy(environment: Mapping[str, str]) -> tuple[tuple[IPv4Network | IPv6Network, ...], str, str]:
    """Its addresses, its header, and the role of its users."""
    remedy = f"Set {PROXIES} to the proxy's addresses or networks, such as 10.0.0.5 or 10.0.0.0/28."
    try:
        networks = tuple(map(ip_network, environment.get(PROXIES, "").replace(",", " ").split()))
    except ValueError as error:
        raise _unusable(f"{PROXIES} is not understood: {error}", remedy) from None
    header, role = environment.get(PROXY_HEADER, "").strip(), environment.get(PROXY_ROLE) or users.VIEWER
    if (header and not networks) or any(network.prefixlen == 0 for network in networks):
        raise _unusable("Anyone could pose as the console's proxy", remedy)
    if not re.fullmatch(r"[\w-]*", header, re.ASCII):
        raise _unusable(f"{PROXY_HEADER} is no header's name", "Write it like X-Forwarded-User.")
    if role not in (users.CLERK, users.VIEWER):
        raise _unusable(f"{PROXY_ROLE} is no role", f"Use {users.CLERK} or {users.VIEWER}.")
    return networks, header, role


@dataclass(frozen=True)
class Access:
    hosts: frozenset[str] = _LOOPBACK_NAMES
    user: str = ""
    """Of the shared login; empty if there is none."""
    password: str = field(default="", repr=False)
    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    proxy_header: str = ""
    proxy_role: str = users.VIEWER
    """Of those whom the proxy names, while there is no file of users."""
    users_file: Path | None = None
    """Where it is looked for at each request."""
    expects_users_file: bool = False

    @classmethod
    def for_address(cls, address: str, environment: Mapping[str, str], folder: Path | None = None) -> "Access":
        """Raises Unusable rather than let the network in without a login."""
        further = {host_name(name.strip()) for name in environment.get(HOSTS, "").split(",")}
        hosts = _LOOPBACK_NAMES | ({address.lower(), *further} - {"", "0.0.0.0", "::"})
        is_set = bool(environment.get(users.USERS))
        path = users.path_of(folder or Path(), environment) if folder or is_set else None
        expects_file = path is not None and (is_set or os.path.lexists(path))
        user, password = _shared_login(environment)
        access = cls(hosts, user, password, *_proxy(environment), path, expects_file)
        if access.has_other_login:
            return access
        if path and expects_file:
            users.read(path)
        elif not _is_loopback(address):
            remedy = f"Add a user with `netzbill users add`, or set both {USER} and {PASSWORD}."
            raise _unusable(f"On the address {address!r} the console needs a login", remedy)
        return access

    @property
    def has_other_login(self) -> bool:
        """Than by the file of users."""
        return bool(self.user or self.proxy_header)

    def is_shared_login(self, name: str, password: str) -> bool:
        expected = f"{self.user}:{self.password}".encode()
        return bool(self.user) and compare_digest(f"{name}:{password}".encode(), expected)

    def is_proxy(self, address: str) -> bool:
        return any(ip_address(address) in network for network in self.proxies)
