"""Which addresses a store may be served on."""

import ipaddress

from dashboard.runtime.environment import Environment
from db import users
from db.store import Store


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def why_loopback_only(store: Store, environment: Environment) -> str:
    """Empty if it may be served anywhere."""
    if not users.any_exist(store):
        return "it has no users yet. Add one with: spreadwatch user add NAME --role admin"
    return "" if environment.secret_key else "SECRET_KEY is not set."
