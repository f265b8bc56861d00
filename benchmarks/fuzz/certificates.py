"""The chain of certificates that anybody may send before a channel is open."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.fuzz import Target
from gateway.security.certificates import MAX_CHAIN_LENGTH, CertificateError, has_usable_key, parse_certificates
from gateway.security.paths import TrustList, Validation
from tests.support.certificates import issue

with tempfile.TemporaryDirectory() as _folder:
    _ROOT = issue(Path(_folder), "root", authority=True)
    _PLANT = issue(Path(_folder), "plant", issuer=_ROOT, authority=True)
    _CLIENT = issue(Path(_folder), "client", issuer=_PLANT)
_SIGNED = {each.certificate.tbs_certificate_bytes for each in (_ROOT, _PLANT, _CLIENT)}


def run(data):
    """Only what a trusted authority has signed is admitted."""
    try:
        peer, *sent = parse_certificates(data, "the certificate")[:MAX_CHAIN_LENGTH]
        if not has_usable_key(peer):
            return False
        validation = Validation(peer, sent, TrustList([_ROOT.certificate], [], [], []))
        validation.proven_issuers()
        validation.flaws(datetime.now(UTC), accept_expired=False, is_client=True)
    except CertificateError as error:
        str(error).encode()
        return False
    assert peer.tbs_certificate_bytes in _SIGNED
    return True


CHAIN = Target(run, [_CLIENT.der + _PLANT.der, _CLIENT.der + _PLANT.der + _ROOT.der], longest=3000)
