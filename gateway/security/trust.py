"""Which peers' certificates are trusted. The folders are the only state, so any process may change them at any time.

Everything here blocks, so the service calls it in a thread.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from gateway.core.errors import GatewayError
from gateway.core.text import printable, read_limited
from gateway.security.certificates import (
    MALFORMED,
    MAX_CHAIN_LENGTH,
    MAX_FILE_SIZE,
    CertificateError,
    der,
    der_blocks,
    describe,
    has_usable_key,
    key_of,
    parse_certificates,
    read_certificates,
    thumbprint,
)
from gateway.security.files import unusable, write_atomically
from gateway.security.paths import BAD_CERTIFICATE_UNTRUSTED, TrustList, Validation

log = logging.getLogger(__name__)

BAD_CERTIFICATE_POLICY_CHECK_FAILED = 0x81140000
MAX_REJECTED = 100
MAX_ISSUERS = 100  # that the gateway adds by itself
MAX_WARNINGS = 1_000  # that it remembers to have given
SHORTEST_PREFIX = 6

Standing = Literal["trusted", "rejected", "revoked"]
STANDINGS: tuple[Standing, ...] = ("trusted", "rejected", "revoked")


class Entry(NamedTuple):
    standing: Standing
    certificate: x509.Certificate
    path: Path


class TrustStore:
    """The folders `trusted`, `issuers`, `rejected` and `revoked` in `pki`."""

    def __init__(self, state_dir: Path) -> None:
        self.directory = state_dir / "pki"
        self._warned: set[str] = set()

    def check(
        self, chain: bytes, *, accept_expired: bool = False, strict: bool = False, is_client: bool = False
    ) -> x509.Certificate:
        """Returns the first certificate of a DER chain if it is trusted, and parks an unknown one.

        Raises CertificateError, whose status says why not, or StorageError.
        """
        peer, *sent = parse_certificates(chain, "the certificate")[:MAX_CHAIN_LENGTH]
        if not has_usable_key(peer):
            problem = f"the certificate {describe(peer)} has no RSA key of 2048 to 4096 bits. Make a new one"
            raise CertificateError(problem, BAD_CERTIFICATE_POLICY_CHECK_FAILED)
        known = self._trust_list()
        validation = Validation(peer, sent, known)
        if len(known.issuers) < MAX_ISSUERS:
            self._remember(validation.proven_issuers().difference(known.issuers))
        try:
            flaws = validation.flaws(datetime.now(UTC), accept_expired=accept_expired, is_client=is_client)
        except CertificateError as error:
            if error.status != BAD_CERTIFICATE_UNTRUSTED:
                raise
            self._park(peer)
            remedy = f"To admit it, run `hrd-gateway cert trust CONFIG {thumbprint(peer)}`"
            raise CertificateError(f"{error}. {remedy}", error.status) from None
        for flaw in flaws:
            if strict:
                raise flaw
            self._warn_once(f"A certificate is admitted, but {printable(str(flaw))}")
        return peer

    def version(self) -> object:
        """Differs after every change that could end somebody's trust."""
        return [(path, _stamp(path)) for path in self._trust_list_files()]

    def entries(self, *standings: Standing) -> list[Entry]:
        """Files that hold no certificate are passed over."""
        return [
            Entry(standing, certificate, path)
            for standing in standings or STANDINGS
            for path in self._files(standing)
            for certificate in _certificates_in(path)
        ]

    def unusable_files(self) -> list[str]:
        """Why each file is passed over that holds neither a certificate nor a revocation list."""
        problems = []
        for folder in (*STANDINGS, "issuers"):
            for path in self._files(folder):
                try:
                    parse_certificates(_read(path), str(path))
                except CertificateError as error:
                    if not list(_revocation_lists_in(path)):
                        problems.append(str(error))
        return problems

    def find(self, wanted: str) -> x509.Certificate:
        """By the path of a file, or by the start of a known certificate's thumbprint."""
        with suppress(OSError):
            if Path(wanted).is_file():
                return read_certificates(Path(wanted))[0]
        prefix = "".join(wanted.lower().replace(":", " ").split())
        matches = {entry.certificate for entry in self.entries() if thumbprint(entry.certificate).startswith(prefix)}
        if len(prefix) < SHORTEST_PREFIX or len(matches) != 1:
            raise GatewayError(
                f"{printable(wanted)} is no file, and names no single known certificate. "
                f"Give at least {SHORTEST_PREFIX} digits of a thumbprint from `hrd-gateway cert list`"
            )
        return matches.pop()

    def trust(self, certificate: x509.Certificate) -> None:
        revoked = self._certificates("revoked")
        twins = [each for each in revoked if key_of(each) == key_of(certificate)]
        if twins and certificate not in twins:
            raise CertificateError(
                f"{describe(certificate)} has the key of the revoked {describe(twins[0])}, so it would be refused. "
                "Have the client make a new key, or trust that certificate first"
            )
        self._move(certificate, "trusted")

    def untrust(self, certificate: x509.Certificate) -> None:
        """It waits for a decision again. Other certificates with its key keep their standing."""
        if certificate not in self._certificates("trusted"):
            raise CertificateError(
                f"{describe(certificate)} is not in the trust list. "
                "To refuse a certificate that a trusted authority has issued, revoke it"
            )
        self._move(certificate, "rejected")

    def revoke(self, certificate: x509.Certificate) -> None:
        """It stays refused even if a trusted authority issued it, and is not parked again."""
        self._move(certificate, "revoked")

    def _move(self, certificate: x509.Certificate, standing: Standing) -> None:
        entries = self.entries()
        write_atomically(self._path(standing, certificate), der(certificate))
        for path in {each.path for each in entries if each.certificate == certificate and each.standing != standing}:
            for other in entries:  # the rest of a bundle keeps its standing
                if other.path == path and other.certificate != certificate:
                    write_atomically(self._path(other.standing, other.certificate), der(other.certificate))
            for number, listing in enumerate(_revocation_lists_in(path)):
                write_atomically(path.with_name(f"{path.name}.{number}.crl"), listing.public_bytes(Encoding.DER))
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise unusable(path, error) from error

    def _park(self, certificate: x509.Certificate) -> None:
        path = self._path("rejected", certificate)
        if not path.exists():
            write_atomically(path, der(certificate))
            for old in sorted(self._files("rejected"), key=_stamp)[:-MAX_REJECTED]:
                with suppress(OSError):
                    old.unlink()

    def _remember(self, issuers: set[x509.Certificate]) -> None:
        """A peer that later leaves them out of its chain cannot hide that one of them is revoked."""
        for issuer in issuers:
            try:
                write_atomically(self._path("issuers", issuer), der(issuer))
            except GatewayError as error:  # a full disk must not lock out a trusted client
                self._warn_once(str(error))

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned and len(self._warned) < MAX_WARNINGS:
            self._warned.add(warning)
            log.warning("%s", warning)

    def _trust_list_files(self) -> list[Path]:
        return [path for folder in ("trusted", "issuers", "revoked") for path in self._files(folder)]

    def _trust_list(self) -> TrustList:
        files = self._trust_list_files()
        return TrustList(
            trusted=self._certificates("trusted"),
            issuers=self._certificates("issuers"),
            revoked=self._certificates("revoked"),
            revocation_lists=[listing for path in files for listing in _revocation_lists_in(path)],
        )

    def _certificates(self, folder: str) -> list[x509.Certificate]:
        return [certificate for path in self._files(folder) for certificate in _certificates_in(path)]

    def _path(self, folder: str, certificate: x509.Certificate) -> Path:
        return self.directory / folder / f"{thumbprint(certificate)}.der"

    def _files(self, name: str) -> list[Path]:
        folder = self.directory / name
        try:
            return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file())
        except FileNotFoundError:
            return []
        except OSError as error:
            raise unusable(folder, error) from error


def _read(path: Path) -> bytes:
    """A file that cannot be read is an error, as it may be a revocation."""
    try:
        return read_limited(path, MAX_FILE_SIZE)
    except GatewayError:
        if path.exists():
            raise
        return b""


def _stamp(path: Path) -> int:
    try:
        return path.stat().st_ctime_ns
    except OSError:
        return 0


def _certificates_in(path: Path) -> list[x509.Certificate]:
    try:
        return parse_certificates(_read(path), str(path))
    except CertificateError:
        return []


def _revocation_lists_in(path: Path) -> Iterator[x509.CertificateRevocationList]:
    for block in der_blocks(_read(path), "CRL"):
        with suppress(*MALFORMED):
            yield x509.load_der_x509_crl(block)
