"""The gateway's own certificate and key. Everything here blocks, so the service calls it in a thread."""

import fcntl
import ipaddress
import os
import socket
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from gateway.core.text import read_limited
from gateway.security.certificates import (
    MAX_FILE_SIZE,
    CertificateError,
    application_uris,
    der,
    der_blocks,
    has_usable_key,
    read_certificates,
)
from gateway.security.files import unusable, write_atomically

APPLICATION_NAME = "hrd-gateway"
VALIDITY = timedelta(days=20 * 365)  # a machine's life: an expiry would stop a line, and protect nothing
# An edge box without a clock battery starts in the past, and so may an HMI.
_EARLIEST = datetime(2020, 1, 1, tzinfo=UTC)
_NOT_BEFORE_THIS_RELEASE = datetime(2026, 1, 1, tzinfo=UTC)
_SIOCGIFADDR = 0x8915


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...]
    private_key: rsa.RSAPrivateKey
    certificate_path: Path
    key_path: Path

    @cached_property
    def application_uri(self) -> str:
        """From the certificate, so that the two always match, also in a container whose name changes."""
        return application_uris(self.certificate)[0]

    @cached_property
    def der(self) -> bytes:
        return der(self.certificate)

    @cached_property
    def chain(self) -> bytes:
        return self.der + b"".join(map(der, self.issuers))


def own_paths(state_dir: Path) -> tuple[Path, Path]:
    return state_dir / "pki" / "own" / "certificate.der", state_dir / "pki" / "own" / "private_key.pem"


def load_identity(
    state_dir: Path, hosts: Iterable[str] = (), certificate: Path | None = None, private_key: Path | None = None
) -> Identity:
    """The user's own pair if one is given. Otherwise the kept one, which the first call makes. Raises GatewayError."""
    if certificate is not None and private_key is not None:
        return _load(certificate, private_key)
    certificate, private_key = own_paths(state_dir)
    with _locked(certificate.parent):
        try:
            if certificate.exists():
                return _load(certificate, private_key)
            return _make(certificate, private_key, hosts, _new_application_uri())
        except CertificateError as error:
            raise CertificateError(
                f"The certificate or key in {certificate.parent} is damaged, and was left as it is. Restore both from "
                "a backup, or run `hrd-gateway cert renew CONFIG` and have the clients trust the new certificate"
            ) from error


def renew_identity(state_dir: Path, hosts: Iterable[str]) -> Identity:
    """A new certificate for today's names. The key and the application URI stay, if they can be read."""
    certificate, private_key = own_paths(state_dir)
    uri = _new_application_uri()
    with _locked(certificate.parent):
        with suppress(CertificateError, IndexError):
            if certificate.exists():
                uri = application_uris(read_certificates(certificate)[0])[0]
        try:
            return _make(certificate, private_key, hosts, uri)
        except CertificateError:
            private_key.replace(private_key.with_suffix(".damaged"))
            return _make(certificate, private_key, hosts, uri)


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    """The server, an upstream client and the command line may all come first."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY)
    except OSError as error:
        raise unusable(directory, error) from error
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _read_key(path: Path) -> rsa.RSAPrivateKey:
    try:
        key = serialization.load_der_private_key(der_blocks(read_limited(path, MAX_FILE_SIZE), "PRIVATE KEY")[0], None)
    except (IndexError, ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise CertificateError(f"{path} is not an RSA private key. Supply it as PEM or DER, without a pass phrase")
    return key


def _load(certificate_path: Path, key_path: Path) -> Identity:
    certificate, *issuers = read_certificates(certificate_path)
    key = _read_key(key_path)
    if not has_usable_key(certificate):
        raise CertificateError(f"{certificate_path} has no RSA key of 2048 to 4096 bits. Have it issued for one")
    if certificate.public_key() != key.public_key():
        raise CertificateError(f"{key_path} is not the key of {certificate_path}. Supply the matching pair")
    if not application_uris(certificate):
        raise CertificateError(
            f"{certificate_path} names no application URI, so clients would refuse it. "
            "Have it issued with a subjectAltName such as URI:urn:myhost:hrd-gateway"
        )
    return Identity(certificate, tuple(issuers), key, certificate_path, key_path)


def _machine_name() -> str:
    return socket.gethostname().encode("ascii", "ignore").decode() or "localhost"


def _new_application_uri() -> str:
    return f"urn:{_machine_name()}:{APPLICATION_NAME}"


def _own_addresses() -> Iterator[str]:
    """Asks the interfaces, as a name lookup can hang on a machine network."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):
                yield socket.inet_ntoa(fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("256s", os.fsencode(name)))[20:24])


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _make(certificate_path: Path, key_path: Path, hosts: Iterable[str], uri: str) -> Identity:
    if key_path.exists():
        key = _read_key(key_path)
    else:
        key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
        text = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        write_atomically(key_path, text, 0o600)
    names = list(dict.fromkeys([*hosts, _machine_name(), "localhost", "127.0.0.1", *_own_addresses()]))
    subject = x509.Name(
        [
            x509.NameAttribute(x509.NameOID.COMMON_NAME, f"{APPLICATION_NAME}@{names[0]}"[:64]),
            x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, APPLICATION_NAME),
            x509.NameAttribute(x509.NameOID.DOMAIN_COMPONENT, names[0]),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,  # OPC 10000-6 asks it of a self-signed certificate
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    alternatives = [x509.UniformResourceIdentifier(uri), *map(_general_name, names)]
    serial_number = x509.random_serial_number()
    key_id = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial_number)
        .not_valid_before(_EARLIEST)
        .not_valid_after(max(datetime.now(UTC), _NOT_BEFORE_THIS_RELEASE) + VALIDITY)
        .add_extension(x509.SubjectAlternativeName(alternatives), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(key_id, critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier(key_id.digest, [x509.DirectoryName(subject)], serial_number), critical=False
        )
        .sign(key, hashes.SHA256())
    )
    write_atomically(certificate_path, der(certificate))
    return Identity(certificate, (), key, certificate_path, key_path)
