"""TLS, mutual TLS, the token and the guards. Nothing here binds or calls anything but loopback."""

import datetime
import os
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.processes import follower_process, watchlearn
from tests.wire.support import COUNTING, counting, once_each, play, write_files
from watchlearn import FollowerError, InputError
from watchlearn.follower import cli
from watchlearn.follower.server import front
from watchlearn.follower.server.listener import read_endpoint
from watchlearn.wire import TOKEN_VARIABLE, read_authorization

TOKEN = "correct-horse-battery"
ELSEWHERE = ["0.0.0.0:0", "[::]:0", "192.0.2.1:50051", "follower.example:50051", "localhost.example:1"]


def write_identity(folder, name):
    """A self-signed certificate, which is its own authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / f"{name}.key").write_bytes(secret)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("localhost", "leader", "stranger"):
        write_identity(tmp_path, name)
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-8-sig")
    (tmp_path / "wrong").write_text(TOKEN[:-1])
    monkeypatch.chdir(tmp_path)
    return tmp_path


SERVER = "--tls-cert", "localhost.pem", "--tls-key", "localhost.key"
TRUST = {"tls_ca": "localhost.pem", "tls_server_name": "localhost"}


def test_tls_checks_the_authority_and_the_name():
    with counting(*SERVER) as (_, address), counting(*SERVER) as (_, replica):
        for wrong in ({}, {"tls": True}, {**TRUST, "tls_ca": "stranger.pem"}, {"tls_ca": "localhost.pem"}):
            with pytest.raises(FollowerError, match="agree on TLS"):
                play(address, 1, retry_for=0, **wrong)
        assert play(address, 3, **TRUST) == once_each(3)
        named = [each.replace("127.0.0.1", "localhost") for each in (address, replica)]
        assert play(named[0], 3, tls_ca="localhost.pem") == once_each(3)
        assert len(play(named, 30, tls_ca="localhost.pem")) == 30


def test_mutual_tls_admits_only_known_leaders(folder):
    for file in (folder / "localhost.pem", folder / "leader.pem", folder / "leader.key"):
        file.write_text(file.read_text(), encoding="utf-8-sig", newline="\r\n")  # as Windows saves them
    with counting(*SERVER, "--tls-client-ca", "leader.pem") as (_, address):
        for wrong in ({}, {"tls_cert": "stranger.pem", "tls_key": "stranger.key"}):
            with pytest.raises(FollowerError, match="can't be reached"):
                play(address, 1, "intruder", retry_for=0, **TRUST, **wrong)
        assert play(address, 3, **TRUST, tls_cert="leader.pem", tls_key="leader.key") == once_each(3)


def test_the_token_is_required_and_is_never_shown_or_journalled(folder):
    game, file = write_files(folder)
    flags = *SERVER, "--token-file", "token"
    with follower_process(file, *flags, stderr=subprocess.STDOUT) as (process, address):
        for wrong in ({}, {"token_file": "wrong"}):
            with pytest.raises(FollowerError, match=f"UNAUTHENTICATED.*{TOKEN_VARIABLE}") as caught:
                play(address, 1, **TRUST, **wrong)
            assert TOKEN[:-1] not in str(caught.value)
        done = watchlearn(
            *("solve", game, "--follower", address, "--journal", "run.jsonl", "--max-rounds", 4),
            *("--tls-ca", "localhost.pem", "--tls-server-name", "localhost"),
            env=os.environ | {TOKEN_VARIABLE: TOKEN},
        )
        process.terminate()
        log = process.stdout.read()
    assert done.returncode == 0 and "playing 4 rounds" in log
    assert TOKEN not in done.stdout + done.stderr + log + (folder / "run.jsonl").read_text()


@pytest.mark.parametrize("token", ["", "two words", "sécret"])
def test_an_unusable_token_is_refused_without_being_shown(monkeypatch, token):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    with pytest.raises(InputError, match=f"{TOKEN_VARIABLE}: holds no usable token") as caught:
        read_authorization(None)
    assert not token or token not in str(caught.value)


@pytest.mark.parametrize("listen", ELSEWHERE)
def test_serving_beyond_loopback_needs_tls_or_insecure(monkeypatch, capsys, listen):
    monkeypatch.setattr(front, "Listener", lambda *_: pytest.fail("the guard let it bind"))
    assert cli.main(["serve", *map(str, COUNTING), "--token-file", "token", "--listen", listen]) == 2
    assert "is not loopback" in capsys.readouterr().err
    # An endpoint is only a description: nothing is bound.
    assert read_endpoint(listen, insecure=True).credentials is None
    assert read_endpoint(listen, "localhost.pem", "localhost.key").credentials is not None


@pytest.mark.parametrize("listen", ["127.0.0.1:0", "127.8.9.1:1", "[::1]:1", "LocalHost:1"])
def test_loopback_needs_neither(listen):
    assert read_endpoint(listen).address.is_loopback


def test_the_token_does_not_leave_the_machine_unencrypted(monkeypatch):
    monkeypatch.setattr("watchlearn.leader.remote.link._channel", lambda *_: pytest.fail("it would call"))
    with pytest.raises(InputError, match="unencrypted"):
        play(["127.0.0.1:1", "follower.example:50051"], 1, token_file="token")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (("localhost.pem", None), "give both"),
        (("localhost.pem", "leader.key"), "leader.key: is not the private key of localhost.pem"),
        (("localhost.key", "localhost.pem"), "localhost.key: holds no certificate"),
        (("absent.pem", "localhost.key"), "absent.pem: can't be read"),
        (("localhost.pem", "localhost.key", "token"), "token: holds no certificate"),
        ((None, None, "leader.pem"), "add --tls-cert"),
    ],
)
def test_bad_tls_files_are_named(files, words):
    with pytest.raises(InputError, match=words):
        read_endpoint("127.0.0.1:0", *files)
