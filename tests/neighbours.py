"""What a bank puts around the ledger: a pooler, a TLS proxy and certificates. All on loopback."""

import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric import ec
from postgres import AS_USER, PASSWORD, free_port, until
from programs import installed

PROXY = "127.0.0.2"  # Only 127.0.0.1 is trusted by default, so this stands for another host.


def certificate(stem, host="localhost"):
    """A self-signed one, as STEM.crt and STEM.key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, host)])
    made = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    public, private = Path(f"{stem}.crt"), Path(f"{stem}.key")
    public.write_bytes(made.public_bytes(pem.Encoding.PEM))
    private.write_bytes(
        key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    )
    private.chmod(0o600)
    if AS_USER:
        os.chown(private, AS_USER["user"], AS_USER["group"])
    return public, private


@contextmanager
def _listening(command, port, **options):
    def answers():
        assert process.poll() is None, process.stderr.read()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            until(answers)
            yield
        finally:
            process.terminate()


@contextmanager
def pgbouncer(server, settings="", sessions=2):
    """Transaction mode, with fewer sessions than clients. It yields its port."""
    program, port = installed("pgbouncer"), free_port()
    users, config = (server.home / f"pgbouncer-{port}.{kind}" for kind in ("users", "ini"))
    users.write_text(f'"postgres" "{PASSWORD}"\n')
    config.write_text(
        f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = scram-sha-256\nauth_file = {users}\npool_mode = transaction\n"
        f"default_pool_size = {sessions}\nserver_round_robin = 1\n{settings}\n"
    )
    with _listening([program, "--quiet", config], port, cwd=server.home, **AS_USER):
        yield port


@contextmanager
def nginx(location, upstream):
    """A TLS proxy that calls from PROXY. It yields its URL and its certificate."""
    program, port = installed("nginx"), free_port()
    with tempfile.TemporaryDirectory() as folder:
        public, private = certificate(Path(folder, "site"))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        Path(folder, "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {folder}/pid; events {{}}
            http {{
                access_log off; {" ".join(f"{kind}_temp_path {folder};" for kind in kinds)}
                server {{
                    listen 127.0.0.1:{port} ssl;
                    ssl_certificate {public}; ssl_certificate_key {private};
                    location {location} {{
                        proxy_pass {upstream}; proxy_bind {PROXY};
                        proxy_set_header Host $http_host;
                        proxy_set_header X-Forwarded-For $remote_addr;
                        proxy_set_header X-Forwarded-Proto $scheme;
                    }}
                }}
            }}""")
        with _listening([program, "-e", "stderr", "-p", folder, "-c", "nginx.conf"], port):
            yield f"https://localhost:{port}", public
