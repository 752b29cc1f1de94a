"""Settings from the environment."""

from pathlib import Path
from typing import Annotated, Literal

import platformdirs
from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings

from db.store import Store
from engine.errors import InputError


class Environment(BaseSettings, env_ignore_empty=True):
    database_url: str | None = None
    port: Annotated[int, Field(ge=1, le=65535)] = 8050
    watch_folder: Path | None = None
    watch_bad_rows: Literal["skip", "refuse"] = "skip"
    secret_key: SecretStr | None = None
    public_url: Annotated[str, Field(pattern=r"^https?://[^/\s]+/?$")] | None = None
    proxy_count: Annotated[int, Field(ge=0)] = 0
    pricing_helpers: Annotated[int, Field(ge=0, le=32)] | None = None  # The engine reads it.
    redis_url: SecretStr | None = None
    celery_broker_url: SecretStr | None = None
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_name_claim: str = "email"


def read_environment() -> Environment:
    try:
        return Environment()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{str(first['loc'][0]).upper()}: {first['msg']}.") from error


def open_store(*, demo: bool = False) -> Store:
    folder = platformdirs.user_data_path("spreadwatch", appauthor=False)
    default = folder / ("demo.sqlite" if demo else "spreadwatch.sqlite")
    return Store(read_environment().database_url or f"sqlite:///{default}")
