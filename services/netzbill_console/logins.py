"""Finds out who sent a request: by the proxy's header, by HTTP Basic, or by a session's cookie."""

import asyncio
import hmac
import logging
import os
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from secrets import token_bytes, token_urlsafe

from fastapi import Request

from netzbill.phrases import Phrase
from netzbill.problems import Refusal, Unusable
from netzbill_console import passwords, users
from netzbill_console.access import Access, Visitor
from netzbill_console.brakes import Brake, Recent
from netzbill_console.errors import Declined
from netzbill_console.users import User

COOKIE = "netzbill_session"
SESSION_S = 12 * 3600
_SHARED = User("", users.CLERK)
"""Stands for the shared login. No named user has an empty name."""
_log = logging.getLogger(__name__)


def _basic(authorization: str) -> tuple[str, str] | None:
    scheme, _, given = authorization.partition(" ")
    try:
        name, colon, password = b64decode(given, validate=True).decode().partition(":")
    except ValueError:
        return None
    return (name, password) if scheme.lower() == "basic" and colon else None


def _decoded(header: str) -> str:
    """Headers arrive as Latin-1, and proxies write UTF-8."""
    try:
        return header.encode("latin-1").decode()
    except UnicodeError:
        return header


class Logins:
    """Used only on the event loop, and so without locks."""

    def __init__(self, access: Access) -> None:
        self.access = access
        self._has_users_file = access.expects_users_file
        self._complaint = ""
        self._sessions: Recent[str, User] = Recent(SESSION_S)
        self._verified: Recent[bytes, bool] = Recent(SESSION_S)
        self._secret = token_bytes()
        self._by_name: Brake[tuple[str, str]] = Brake(free_failures=5)
        self._by_address: Brake[str] = Brake(free_failures=30)
        self._hashing = ThreadPoolExecutor(1)  # Each hash takes 64 MB.

    def named_users(self) -> dict[str, User] | None:
        """As the file has them now; None if there never was one. A file that is gone or spoilt has no users."""
        if (path := self.access.users_file) is None:
            return None
        self._has_users_file |= os.path.lexists(path)
        if not self._has_users_file:
            return None
        try:
            found, self._complaint = users.read(path), ""
        except Unusable as unusable:
            if self._complaint != str(unusable):
                _log.warning("No named user can log in. %s", unusable)
            found, self._complaint = {}, str(unusable)
        return found

    def _visitor(self, user: User) -> Visitor:
        return Visitor(user.name or self.access.user, is_named=bool(user.name), may_act=user.role == users.CLERK)

    def _is_from_proxy(self, request: Request) -> bool:
        return request.client is not None and self.access.is_proxy(request.client.host)

    def _address_of(self, request: Request) -> str:
        """Only the last entry of X-Forwarded-For is the proxy's own word."""
        if self._is_from_proxy(request) and (forwarded := request.headers.getlist("x-forwarded-for")):
            return forwarded[-1].rpartition(",")[2].strip()[:64]
        return request.client.host if request.client else ""

    def _vouched_for(self, request: Request, named: dict[str, User] | None) -> User | None:
        given = request.headers.getlist(self.access.proxy_header) if self._is_from_proxy(request) else []
        if len(given) != 1 or not users.is_name(name := _decoded(given[0])):
            return None
        if named is None:
            return User(name, self.access.proxy_role)
        if user := named.get(users.key_of(name)):
            return user
        cause = Phrase("{name} is no user of this console", name=name)
        raise Declined(403, Refusal(cause, Phrase("Ask your administrator to add you.")))

    async def _checked(self, address: str, name: str, password: str) -> User | None:
        attempt = address, users.key_of(name)[: users.MAX_NAME_LETTERS]
        await self._by_name.wait(attempt)
        if self.access.is_shared_login(name, password):
            return _SHARED
        named = self.named_users() or {}
        user = named.get(users.key_of(name))
        password_hash = user.password_hash if user else ""
        # With the file's hash in it, a proof lapses when the password is changed.
        proof = hmac.digest(self._secret, f"{password_hash}:{password}".encode(), "sha256")
        if self._verified.get(proof):
            return user
        self._by_name.count(attempt)
        if not named:
            return None
        await self._by_address.wait(address)
        self._by_address.count(address)
        if not await asyncio.wrap_future(self._hashing.submit(passwords.matches, password, password_hash)):
            return None
        self._by_name.take_back(attempt)
        self._by_address.take_back(address)
        self._verified.put(proof, True)
        return user

    async def _user_with(self, request: Request, name: str, password: str) -> User | None:
        try:
            return await self._checked(self._address_of(request), name, password)
        except TimeoutError:
            refusal = Refusal(Phrase("Too many logins have failed"), Phrase("Try again in a few minutes."))
            raise Declined(429, refusal) from None

    def _of_session(self, request: Request, named: dict[str, User]) -> User | None:
        then = self._sessions.get(request.cookies.get(COOKIE, ""))
        if then is None or then is _SHARED:
            return then
        now = named.get(users.key_of(then.name))
        return now if now and now.password_hash == then.password_hash else None

    async def visitor_of(self, request: Request) -> Visitor | None:
        """None if a login is missing or wrong. Raises Declined."""
        named = self.named_users()
        if named is None and not self.access.has_other_login:
            return Visitor(may_act=True)
        if user := self._vouched_for(request, named):
            return self._visitor(user)
        if user := self._of_session(request, named or {}):
            return replace(self._visitor(user), has_session=True)
        given = _basic(request.headers.get("authorization", ""))
        return self._visitor(user) if given and (user := await self._user_with(request, *given)) else None

    def has_login_page(self) -> bool:
        return any(user.password_hash for user in (self.named_users() or {}).values())

    async def start_session(self, request: Request, name: str, password: str) -> str | None:
        """The cookie's value, or None if name or password are wrong. Raises Declined."""
        if (user := await self._user_with(request, name, password)) is None:
            return None
        self.end_session(request)
        self._sessions.put(token := token_urlsafe(), user)
        return token

    def end_session(self, request: Request) -> None:
        self._sessions.forget(request.cookies.get(COOKIE, ""))


def of(request: Request) -> Logins:
    logins: Logins = request.app.state.logins
    return logins
