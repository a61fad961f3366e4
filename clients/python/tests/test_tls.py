"""HTTPS endpoints are verified."""

import shutil
import ssl
import subprocess

import pytest

from mock_service import PATIENCE_S, MockService
from results import result


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_records_go_only_to_a_trusted_certificate(uploading, tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem -subj /CN=test"
    subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True, capture_output=True
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    with MockService(tls=tls) as secure:
        collector = uploading(endpoint=secure.url)
        collector.record(result())
        assert not collector.flush(PATIENCE_S)
        assert secure.requests == []

        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        assert collector.flush(PATIENCE_S)
        assert secure.batch_sizes == [1]
