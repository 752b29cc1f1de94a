"""The rules for names and passwords."""

import re
import threading
from functools import cache

from werkzeug.security import check_password_hash, generate_password_hash

from dashboard.access.rights import LOCAL, ROLES
from db import users
from db.store import Store
from db.users import User
from engine.errors import InputError, quoted

SHORTEST_PASSWORD = 8
_LONGEST_PASSWORD = 256
_NAME = re.compile(r"\w[\w.@+' -]{0,99}")
_hashing = threading.Semaphore(2)  # Each scrypt hash takes 32 MB.


def normal_name(name: str) -> str:
    return name.strip().lower()


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(f"A password needs {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD} characters.")
    with _hashing:
        return generate_password_hash(password)


@cache
def _decoy_hash() -> str:
    return _hashed("so that an unknown name takes as long as a known one")


def find_user(store: Store, name: str) -> User | None:
    name = normal_name(name)
    return next(iter(users.read(store, name=name)), None) if _NAME.fullmatch(name) else None


def has_password(user: User | None, password: str) -> bool:
    stored = user.password_hash if user and user.is_enabled else None
    compared = stored or _decoy_hash()
    with _hashing:
        return check_password_hash(compared, password) and stored is not None


def _check_role(role: str) -> None:
    if role not in ROLES:
        raise InputError(f"There is no role {quoted(role)}. Choose from {', '.join(ROLES)}.")


def add_user(store: Store, name: str, role: str, password: str | None) -> str:
    """Without a password, they sign in through the OpenID provider only."""
    name = normal_name(name)
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot be a name: use up to 100 letters, digits, spaces or .@+'-_"
        )
    if name == LOCAL.name:
        raise InputError(f"The name {name} is kept for what was done before there were users.")
    _check_role(role)
    users.add(store, name, role, None if password is None else _hashed(password))
    return name


def set_role(store: Store, name: str, role: str) -> None:
    _check_role(role)
    users.change(store, normal_name(name), f"Role {role}", role=role)


def set_enabled(store: Store, name: str, is_enabled: bool) -> None:
    detail = "Enabled" if is_enabled else "Disabled"
    users.change(store, normal_name(name), detail, is_enabled=is_enabled)


def set_password(store: Store, name: str, password: str) -> None:
    users.change(store, normal_name(name), "New password", password_hash=_hashed(password))
