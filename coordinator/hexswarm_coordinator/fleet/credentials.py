"""The broker's certificate, and passwords as Mosquitto stores them."""

import base64
import datetime
import hashlib
import ipaddress
import secrets
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

_YEARS = 10
_ROUNDS, _SALT_BYTES = 101, 12
"""As `mosquitto_passwd` has them. The passwords are random, so more rounds would add nothing."""


class Certificates(NamedTuple):
    authority: bytes
    broker: bytes
    key: bytes


def certify(host: str) -> Certificates:
    """The authority signs this one certificate, and its key is thrown away."""
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    issuer = x509.Name.from_rfc4514_string("CN=hexswarm authority")
    begins = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=1)
    base = (
        x509.CertificateBuilder()
        .issuer_name(issuer)
        .not_valid_before(begins)
        .not_valid_after(begins + datetime.timedelta(days=365 * _YEARS))
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False
        )
    )

    def draft(name: x509.Name, owner: ec.EllipticCurvePrivateKey) -> x509.CertificateBuilder:
        return (
            base.subject_name(name)
            .public_key(owner.public_key())
            .serial_number(x509.random_serial_number())
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(owner.public_key()), False)
            .add_extension(x509.BasicConstraints(ca=owner is signer, path_length=None), True)
        )

    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, False, False, False)
    drafts = (
        draft(issuer, signer).add_extension(signs_certificates, True),
        draft(x509.Name.from_rfc4514_string("CN=hexswarm broker"), key).add_extension(
            x509.SubjectAlternativeName([_name(host)]), False
        ),
    )
    pem = serialization.Encoding.PEM
    authority, broker = (one.sign(signer, hashes.SHA256()).public_bytes(pem) for one in drafts)
    bare = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return Certificates(authority, broker, bare)


def is_for(host: str, certificate: bytes) -> bool:
    """Raises `ValueError` if that is no certificate."""
    extensions = x509.load_pem_x509_certificate(certificate).extensions
    names = (one.value for one in extensions if isinstance(one.value, x509.SubjectAlternativeName))
    return any(_name(host) in some for some in names)


def new_password() -> str:
    return secrets.token_hex(24)


def hashed(password: str, earlier: str = "") -> str:
    """With the salt of an `earlier` hash, so that the same password gives the same line."""
    try:
        salt = base64.b64decode(earlier.split("$")[3], validate=True)
    except (IndexError, ValueError):
        salt = b""
    salt = salt if len(salt) == _SALT_BYTES else secrets.token_bytes(_SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
