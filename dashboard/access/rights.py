"""Roles, and the rights that they carry."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, TypeVar

import flask

_F = TypeVar("_F", bound=Callable[..., Any])


class Right(Enum):
    NONE = "nothing"  # What a stranger may do too.
    READ = "read and save views"
    DATA = "change market data"
    ALERTS = "work on alerts"
    SUPERVISE = "close alerts, set rules and read the audit trail"
    ADMINISTER = "manage users, feeds and settings"


ROLES = {
    "desk": (Right.READ, Right.DATA, Right.ALERTS),
    "supervisor": (Right.READ, Right.ALERTS, Right.SUPERVISE),
    "admin": (Right.READ, Right.ADMINISTER),
}


@dataclass(frozen=True)
class Person:
    name: str
    role: str

    def may(self, right: Right) -> bool:
        return right is Right.NONE or self == LOCAL or right in ROLES.get(self.role, ())


LOCAL = Person("local", "owner")  # Whoever is at the machine of a store without users.
STRANGER = Person("", "")


def current_person() -> Person:
    if not flask.has_request_context():
        return LOCAL
    person: Person = flask.g.get("person", STRANGER)
    return person


def lacking(right: Right) -> str:
    roles = " or ".join(role for role, rights in ROLES.items() if right in rights)
    return f"Only the {roles} role may {right.value}."


def needs(right: Right) -> Callable[[_F], _F]:
    """For a route or a callback. One without this mark is refused to everyone."""

    def mark(function: _F) -> _F:
        function.__dict__["needs"] = right
        return function

    return mark
