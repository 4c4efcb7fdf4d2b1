"""Who may read and who may act, and keeping other sites' pages out."""

import base64
import hmac
import os
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from wavetwin_edge.core.errors import InputError
from wavetwin_services.site.settings import Http, is_loopback

SHORTEST_SECRET = 12
HANDOVER = "/api/handover"  # the one write that a viewer may ask for
COOKIE = "wavetwin_watch"
LARGEST_BODY = 10_000  # bytes
_ROLES: tuple[Literal["viewer", "operator"], ...] = "operator", "viewer"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class Visitor:
    name: str | None  # None where there are no logins
    role: Literal["viewer", "operator"]


class Gate:
    def __init__(self, http: Http) -> None:
        secrets = [
            (Visitor(user.name, user.role), user.secret_file.read_text(encoding="utf-8-sig").strip())
            for user in http.users
        ]
        secrets += [
            (Visitor(role, role), token)
            for role in _ROLES
            if (token := os.environ.get(f"WAVETWIN_{role.upper()}_TOKEN"))
        ]
        for visitor, secret in secrets:
            if len(secret) < SHORTEST_SECRET:
                raise InputError(f"the secret of {visitor.name!r} has fewer than {SHORTEST_SECRET} characters")
        if not secrets and not is_loopback(http.listen):
            raise InputError(f"[http] listen = {http.listen!r} needs [[http.users]] or WAVETWIN_OPERATOR_TOKEN")
        self._secrets = [(visitor, secret.encode()) for visitor, secret in secrets]

    def refusal(self, request: Request) -> Response | None:
        """None lets the request through, with its `state.visitor` set."""
        headers, host = request.headers, request.headers.get("host", "")
        try:
            # With no login, a name other than loopback's is another site that has pointed its DNS here.
            rebound = not self._secrets and not is_loopback(urlsplit(f"//{host}").hostname or "")
            foreign = "origin" in headers and urlsplit(headers["origin"]).netloc != host
        except ValueError:
            rebound = foreign = True
        if rebound or foreign:
            return _refuse(403, "requests from other sites are refused")
        visitor = self._identify(authorization := headers.get("authorization", ""))
        if visitor and authorization.lower().startswith("basic"):
            visitor = self._successor(visitor, request.cookies.get(COOKIE, "")) or visitor
        request.state.visitor = visitor
        if visitor is None and request.url.path != "/healthz":
            return _refuse(
                401, "log in, or send a bearer token", {"WWW-Authenticate": 'Basic realm="wavetwin", charset="UTF-8"'}
            )
        if request.method in ("GET", "HEAD"):
            return None
        if visitor is None or (visitor.role != "operator" and request.url.path != HANDOVER):
            return _refuse(403, "only an operator may do this, and this login is a viewer's")
        # A form on another site cannot send this type.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            return _refuse(415, "send a JSON body, with Content-Type: application/json")
        length = headers.get("content-length", "")
        if not length.isdigit() or len(length) > 9 or int(length) > LARGEST_BODY:
            return _refuse(413, f"send a Content-Length of at most {LARGEST_BODY}")
        return None

    def has_login(self, name: str) -> bool:
        return any(visitor.name == name for visitor, _ in self._secrets)

    def hand_over(self, name: str, secret: str, request: Request, response: Response) -> Visitor | None:
        """A browser cannot be made to forget its login, so a cookie says whom that now stands for."""
        first = self._identify(request.headers.get("authorization", ""))
        for visitor, known in self._secrets:
            if first and hmac.compare_digest(known, secret.encode()) and visitor.name == name:
                is_secure = request.url.scheme == "https"
                response.set_cookie(
                    COOKIE, _token(first, visitor, known), httponly=True, samesite="lax", secure=is_secure
                )
                return visitor
        return None

    def _successor(self, first: Visitor, cookie: str) -> Visitor | None:
        tokens = ((visitor, _token(first, visitor, known)) for visitor, known in self._secrets)
        return next(
            (visitor for visitor, token in tokens if hmac.compare_digest(token.encode(), cookie.encode())), None
        )

    def _identify(self, authorization: str) -> Visitor | None:
        if not self._secrets:
            return Visitor(None, "operator")
        scheme, _, given = authorization.partition(" ")
        name, secret = None, given.encode("latin-1")
        if scheme.lower() == "basic":
            try:
                name, _, secret = base64.b64decode(given).partition(b":")
            except ValueError:
                return None
        elif scheme.lower() != "bearer":
            return None
        matches = [visitor for visitor, known in self._secrets if hmac.compare_digest(known, secret)]
        return next((visitor for visitor in matches if name is None or name == (visitor.name or "").encode()), None)


def _token(first: Visitor, successor: Visitor, secret: bytes) -> str:
    """It is of no use without the `first` login, or once the successor's secret has been changed."""
    return hmac.new(secret, repr((first.name, successor.name)).encode(), "sha256").hexdigest()


def _refuse(status: int, reason: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": reason}, status, headers)
