"""Certificates for this process as a server and as a client, checked before they are used."""

import ssl
from pathlib import Path

import grpc

from goldenhour.api.channel import Tls
from goldenhour.base import InputError
from goldenhour.runtime.settings import Settings


def server_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError:
        raise InputError(
            f"--tls-cert and --tls-key: {settings.tls_cert} and {settings.tls_key} are not a PEM "
            "certificate and its unencrypted key"
        ) from None
    clients = _authority("--tls-client-ca", settings.tls_client_ca)
    pair = (settings.tls_key.read_bytes(), settings.tls_cert.read_bytes())
    return grpc.ssl_server_credentials([pair], clients, require_client_auth=clients is not None)


def client_tls(settings: Settings) -> Tls | None:
    """TLS for calls to other services. It is on if this process has a certificate or a CA."""
    if not (settings.tls_ca or settings.tls_cert):
        return None
    return Tls(
        _authority("--tls-ca", settings.tls_ca)
        or _authority("--tls-client-ca", settings.tls_client_ca),
        settings.tls_cert.read_bytes() if settings.tls_cert else None,
        settings.tls_key.read_bytes() if settings.tls_key else None,
        settings.tls_server_name,
    )


def _authority(option: str, path: Path | None) -> bytes | None:
    if path is None:
        return None
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise InputError(f"{option}: {path} holds no PEM certificate") from None
    return path.read_bytes()
