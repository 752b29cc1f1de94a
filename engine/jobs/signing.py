"""Pickles that pass through Redis are signed: whoever can write there cannot run code here."""

import hashlib
import hmac
from functools import cache
from importlib.metadata import version
from pathlib import Path

from db.store import Store

_ROOT = Path(__file__).parents[2]
_LIBRARIES = ("numpy", "pandas", "scipy", "statsmodels", "arch")
_SIGNATURE_BYTES = 32


@cache
def code_version() -> str:
    """Of the source itself, since a deployment may change it and not the version number."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    for package in ("dashboard", "engine", "db"):
        for path in sorted((_ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def shared_secret(store: Store) -> str:
    """Known to every process that can open the store, and never shown: the store's random id."""
    return store.id


class Signer:
    """What another store or another version of the code signed is not accepted."""

    def __init__(self, secret: str) -> None:
        self._key = f"{secret} {code_version()}".encode()

    def _signature(self, content: bytes, purpose: str) -> bytes:
        return hmac.digest(hmac.digest(self._key, purpose.encode(), "sha256"), content, "sha256")

    def sign(self, content: bytes, purpose: str) -> bytes:
        return self._signature(content, purpose) + content

    def verify(self, signed: bytes, purpose: str) -> bytes | None:
        signature = signed[:_SIGNATURE_BYTES]
        content = signed[_SIGNATURE_BYTES:]
        return (
            content if hmac.compare_digest(signature, self._signature(content, purpose)) else None
        )
