"""Real servers on loopback, each with its files in a folder of its own: Dovecot, PostgreSQL and SMTP."""

import contextlib
import email.policy
import grp
import imaplib
import ipaddress
import os
import pwd
import shutil
import socket
import ssl
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from email.message import EmailMessage
from pathlib import Path

import psycopg
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

LOOPBACK, PASSWORD, TILL = "127.0.0.1", "hunter2-pässword", "reports@till.example"
IS_ROOT = os.geteuid() == 0
USER = pwd.getpwnam("nobody") if IS_ROOT else pwd.getpwuid(os.geteuid())  # neither server will run as root
AS_USER = {"user": USER.pw_uid, "group": USER.pw_gid, "extra_groups": []} if IS_ROOT else {}


class Absent(Exception):
    """The server is not installed."""


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


def _program(name, package, *folders):
    if found := shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]])):
        return found
    raise Absent(f"there is no {name}; Debian has it in {package}")


@contextlib.contextmanager
def _folder():
    with tempfile.TemporaryDirectory(prefix="sellby-") as name:
        os.chown(name, USER.pw_uid, -1)
        yield Path(name)


@contextlib.contextmanager
def _running(command, folder, connect, stop_with=15):
    with (
        (folder / "output").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=log, cwd=folder, **AS_USER) as server,
    ):
        try:
            for _ in range(600):
                assert server.poll() is None, (folder / "output").read_text()
                with contextlib.suppress(OSError, psycopg.OperationalError, imaplib.IMAP4.error), connect():
                    break
                time.sleep(0.1)
            yield
        finally:
            server.send_signal(stop_with)


def _certificate(folder):
    key, today = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=sellby test")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, today - timedelta(1), today + timedelta(2))
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(LOOPBACK))])
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(builder.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


class Mail:
    """Any user has a mailbox, with the one password."""

    def __init__(self, folder):
        self.port, self.ca_file = free_port(), folder / "cert.pem"

    def signed_in(self, user="probe"):
        imap = imaplib.IMAP4_SSL(LOOPBACK, self.port, ssl_context=ssl.create_default_context(cafile=self.ca_file))
        imap.authenticate("PLAIN", lambda _: f"\0{user}\0{PASSWORD}".encode())
        return imap

    def deliver(self, user, files, sender=TILL, folder="INBOX", **headers):
        message = EmailMessage()
        message["From"], message["Subject"] = sender, "Your daily sales"
        for name, value in headers.items():
            message[name.replace("_", "-")] = value
        message.set_content("Attached.")
        for name, content in files.items():
            message.add_attachment(content, "application", "octet-stream", filename=name)
        with self.signed_in(user) as imap:
            imap.create(folder)
            assert imap.append(folder, None, None, message.as_bytes())[0] == "OK"

    def feed(self, user, **changed):
        own = {"name": "Till mail", "kind": "mail", "host": LOOPBACK, "port": self.port, "user": user}
        return own | {"password": PASSWORD, "senders": [TILL], "ca_file": str(self.ca_file)} | changed


DOVECOT = """
protocols = imap
listen = 127.0.0.1
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
default_internal_user = {user}
default_internal_group = {group}
default_login_user = {user}
first_valid_uid = 1
auth_failure_delay = 0
ssl = required
{by_version}
service anvil {{
  chroot =
  unix_listener anvil-auth-penalty {{
    mode = 0
  }}
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = 0
  }}
  inet_listener imaps {{
    port = {port}
  }}
}}
"""
DOVECOT_23 = """
ssl_cert = <{folder}/cert.pem
ssl_key = <{folder}/key.pem
mail_location = maildir:{folder}/mail/%u
passdb {{
  driver = static
  args = password={password}
}}
userdb {{
  driver = static
  args = uid={uid} gid={gid} home={folder}/mail/%u
}}
"""


@contextlib.contextmanager
def dovecot():
    program = _program("dovecot", "dovecot-imapd", "/usr/sbin")
    if not (version := subprocess.check_output([program, "--version"], text=True)).startswith("2.3"):
        raise Absent(f"the test settings are for Dovecot 2.3, and this is {version.strip()}")
    with _folder() as folder:
        mail = Mail(folder)
        _certificate(folder)
        own = DOVECOT_23.format(folder=folder, password=PASSWORD, uid=USER.pw_uid, gid=USER.pw_gid)
        group = grp.getgrgid(USER.pw_gid).gr_name
        settings = DOVECOT.format(folder=folder, user=USER.pw_name, group=group, port=mail.port, by_version=own)
        (folder / "dovecot.conf").write_text(settings, encoding="utf-8")
        with _running([program, "-F", "-c", folder / "dovecot.conf"], folder, mail.signed_in):
            yield mail


class Database:
    def __init__(self):
        self.address = f"{LOOPBACK}:{free_port()}"

    def url(self, name="postgres", password="hunter2"):
        return f"postgresql://till:{password}@{self.address}/{name}"

    def connect(self, name="postgres"):
        return psycopg.connect(self.url(name), autocommit=True)

    def with_sales(self, name):
        """A connection to a new database, and its feed."""
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        connection = self.connect(name)
        connection.execute("CREATE TABLE sales (sold_at timestamptz, item text, units numeric, price numeric)")
        query = "SELECT sold_at AS date, item, units AS quantity, price FROM sales WHERE sold_at >= :since"
        return connection, {"name": "Head office", "kind": "sql", "url": self.url(name), "query": query}


@contextlib.contextmanager
def postgres():
    programs = Path(_program("initdb", "postgresql", *sorted(Path("/usr/lib/postgresql").glob("*/bin")))).parent
    with _folder() as folder:
        database = Database()
        (folder / "password").write_text("hunter2")
        make = [programs / "initdb", "data", "-U", "till", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8"]
        subprocess.run([*make, "--no-sync", "--no-locale"], cwd=folder, check=True, capture_output=True, **AS_USER)
        port = database.address.partition(":")[2]
        start = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            LOOPBACK,
            "-p",
            port,
            "-k",
            folder,
            "-F",
            "-c",
            "timezone=UTC",
        ]
        with _running(start, folder, database.connect, stop_with=2):
            yield database


class Outbox:
    """`url` is its Apprise URL, and `got` the messages. With an `answer`, it refuses them so."""

    def __init__(self):
        self.got, self.port, self.answer = [], free_port(), None
        self.url = f"mailto://{LOOPBACK}:{self.port}?from=sellby@shop.example&to=baker@shop.example"

    async def handle_DATA(self, server, session, envelope):
        if self.answer:
            return self.answer
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@contextlib.contextmanager
def smtp():
    outbox = Outbox()
    server = Controller(outbox, LOOPBACK, outbox.port, ready_timeout=30)
    server.start()
    try:
        yield outbox
    finally:
        server.stop()


@contextlib.contextmanager
def smtp_with_tls(folder, *, from_the_start):
    """An outbox that takes mail only over TLS, and only with the password. Its certificate is in `folder`."""
    _certificate(folder)
    outbox, context = Outbox(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    outbox.password = "open sesame"

    def sign_in(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == outbox.password.encode(), handled=False)

    # aiosmtpd counts only STARTTLS as TLS, though all of the other connection is encrypted.
    tls = (
        {"ssl_context": context, "auth_require_tls": False}
        if from_the_start
        else {"tls_context": context, "require_starttls": True}
    )
    server = Controller(
        outbox, LOOPBACK, outbox.port, ready_timeout=30, authenticator=sign_in, auth_required=True, **tls
    )
    server.start()
    try:
        yield outbox
    finally:
        server.stop()
