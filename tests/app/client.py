"""The app as a real process, and a visitor who fills in its forms as a browser without scripts would."""

import http.client
import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager
from html.parser import HTMLParser
from urllib.parse import unquote, urlencode, urlsplit


@contextmanager
def running(folder, *flags):
    """Yields the process and its link."""
    words = [sys.executable, "-m", "watchlearn.leader", "app", str(folder), "--no-browser", *flags]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def emptied(folder):
    """The app keeps no state, so one process serves many tests."""
    for path in folder.iterdir():
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    return folder


class Answer(HTMLParser):
    """A page's text, its errors by field, and its forms by what they do."""

    def __init__(self, address, response):
        super().__init__()
        self.address, self.status, self.headers, self.data = (
            address,
            response.status,
            response.headers,
            response.read(),
        )
        self.forms, self.errors, self.tags, self._texts, self._open = {}, {}, set(), [], {}
        if "html" in self.headers.get("content-type", ""):
            self.feed(self.data.decode())
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        given, self._open = dict(attrs), {"tag": tag, **dict(attrs)}
        self.tags.add(tag)
        if tag == "form":
            self._form = {"action": given.get("action")}
        elif tag == "select":
            self._select = given.get("name")
        elif tag == "option" and "selected" in given:
            self._form[self._select] = given["value"]
        elif given.get("name") == "do":
            self.forms[given["value"]] = self._form
        elif tag == "input" and "name" in given and (given.get("type") != "checkbox" or "checked" in given):
            self._form[given["name"]] = given.get("value", "")

    def handle_data(self, data):
        if self._open.get("tag") not in ("script", "style"):
            self._texts.append(data)
        if self._open.get("id", "").startswith("error-"):
            self.errors[unquote(self._open["id"][6:])] = data

    def handle_endtag(self, tag):
        self._open = {}


class Visitor:
    def __init__(self, link):
        self.link, self.cookie = urlsplit(link), ""
        self.cookie = self.get(f"/?{self.link.query}").headers["set-cookie"].partition(";")[0]

    def get(self, address, body=None, **headers):
        connection = http.client.HTTPConnection(self.link.hostname, self.link.port, timeout=150)
        try:
            sent = {"Cookie": self.cookie} | {name.replace("_", "-"): text for name, text in headers.items()}
            connection.request("GET" if body is None else "POST", address, body, sent)
            answer = Answer(address, connection.getresponse())
        finally:
            connection.close()
        return self.get(answer.headers["location"]) if answer.status == 303 else answer

    def send(self, page, do, fields=(), **headers):
        """A form of the page, with some fields changed. A file is a pair of its name and its bytes."""
        fields = {**page.forms[do], "do": do, **dict(fields)}
        address, files = fields.pop("action"), {k: v for k, v in fields.items() if isinstance(v, tuple)}
        if not files:
            return self.get(
                address, urlencode(fields), Content_Type="application/x-www-form-urlencoded", **headers
            )
        mark, body = secrets.token_hex(8), b""
        for name, value in fields.items():
            title = f'name="{name}"' + (f'; filename="{value[0]}"' if name in files else "")
            data = value[1] if name in files else value.encode()
            body += f"--{mark}\r\nContent-Disposition: form-data; {title}\r\n\r\n".encode() + data + b"\r\n"
        kind = f"multipart/form-data; boundary={mark}"
        return self.get(address, body + f"--{mark}--\r\n".encode(), Content_Type=kind, **headers)
