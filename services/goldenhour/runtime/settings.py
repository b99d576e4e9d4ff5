"""Settings from flags, then `GOLDENHOUR_*` variables, then files named by `GOLDENHOUR_*_FILE`."""

import ipaddress
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, FilePath, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from goldenhour.api.channel import target_of
from goldenhour.base import InputError
from goldenhour.runtime.database.url import check_database
from goldenhour.runtime.requests.authentication import Authenticator, check_token

PREFIX = "GOLDENHOUR_"


def _address(text: str) -> str:
    target_of(text)
    return text


def _secret(check: Any) -> AfterValidator:
    def checked(secret: SecretStr) -> SecretStr:
        check(secret.get_secret_value())
        return secret

    return AfterValidator(checked)


Port = Annotated[int, Field(ge=0, le=65535)]
Seconds = Annotated[float, Field(ge=0, le=3600, allow_inf_nan=False)]
Address = Annotated[str, AfterValidator(_address)]


class Section(BaseSettings):
    """A group of settings. Field `max_jobs` is `--max-jobs` and `GOLDENHOUR_MAX_JOBS`."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    @classmethod
    def read(cls, flags: Mapping[str, object]) -> Self:
        """Read and validate the settings. No error message shows a value, which may be a secret.

        Flags that are `None`, or are not fields, are ignored.
        """
        given: dict[str, Any] = {
            name: value for name in cls.model_fields if (value := flags.get(name)) is not None
        }
        try:
            return cls(**cls._secret_files() | given)
        except ValidationError as failure:
            error = failure.errors()[0]
            problem = error["msg"].removeprefix("Value error, ")
            if error["loc"]:
                name = str(error["loc"][0])
                source = f"--{name.replace('_', '-')}" if name in given else PREFIX + name.upper()
                problem = f"{source}: {problem}"
            raise InputError(problem) from None

    @classmethod
    def _secret_files(cls) -> dict[str, Any]:
        secrets = {}
        for name in cls.model_fields:
            variable = PREFIX + name.upper()
            if path := os.environ.get(f"{variable}_FILE"):
                if os.environ.get(variable):
                    raise InputError(f"set {variable} or {variable}_FILE, not both")
                secrets[name] = _read_secret(f"{variable}_FILE", Path(path))
        return secrets


def _read_secret(variable: str, path: Path) -> str:
    try:
        text = path.read_text("utf-8-sig").strip()
    except (OSError, UnicodeError):
        # The path is not shown, in case the secret itself was put there by mistake.
        raise InputError(f"{variable} does not name a text file that can be read") from None
    if not text:
        raise InputError(f"{variable}: {path} is empty")
    return text


class DatabaseSettings(Section):
    database: Annotated[SecretStr, _secret(check_database)] = SecretStr("goldenhour.db")


class Settings(DatabaseSettings):
    """The settings that every process has. docs/operating.md says what each means."""

    city: Path | None = None
    host: str = "127.0.0.1"
    port: Port = 50051
    metrics_port: Port | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    demand_address: Address | None = None
    traveltime_address: Address | None = None
    routing_address: Address | None = None
    location_address: Address | None = None
    simulation_address: Address | None = None
    dispatch_address: Address | None = None

    read_tokens: SecretStr = SecretStr("")
    write_tokens: SecretStr = SecretStr("")
    token: Annotated[SecretStr, _secret(check_token)] | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    tls_client_ca: FilePath | None = None
    tls_ca: FilePath | None = None
    tls_server_name: str | None = None
    allow_unauthenticated: bool = False

    max_jobs: Annotated[int, Field(ge=1, le=256)] = 4
    max_requests: Annotated[int, Field(ge=1, le=100_000)] = 256
    connection_age_seconds: Annotated[Seconds, Field(ge=1)] = 30.0
    drain_delay_seconds: Seconds = 1.0
    drain_seconds: Seconds = 20.0

    def authenticator(self) -> Authenticator:
        return Authenticator.of(
            self.read_tokens.get_secret_value(), self.write_tokens.get_secret_value()
        )

    def address_of(self, service: str) -> str | None:
        address: str | None = getattr(self, f"{service}_address")
        return address

    def host_and(self, port: int) -> str:
        return f"[{self.host}]:{port}" if ":" in self.host else f"{self.host}:{port}"

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise InputError("give both --tls-cert and --tls-key, or neither")
        if self.tls_client_ca and not self.tls_cert:
            raise InputError("--tls-client-ca needs --tls-cert and --tls-key")
        authenticated = self.authenticator().required or self.tls_client_ca
        if not (self.on_loopback or authenticated or self.allow_unauthenticated):
            raise InputError(
                f"--host {self.host} would let anyone on the network use the services: set "
                f"{PREFIX}WRITE_TOKENS, {PREFIX}READ_TOKENS or --tls-client-ca, or pass "
                "--allow-unauthenticated"
            )
        return self
