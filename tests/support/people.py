"""Users, and clients that are signed in as them."""

import re

from werkzeug.security import generate_password_hash

from db import users

PASSWORD = "correct horse"
_QUICK_HASH = generate_password_hash(PASSWORD, "pbkdf2:sha256:1")


def add_user(store, name, role):
    users.add(store, name, role, _QUICK_HASH)


def csrf_token(page):
    return re.search(r'name="csrf_token" value="([^"]+)"', page)[1]


def post_sign_in(client, name, password=PASSWORD, **fields):
    token = csrf_token(client.get("/login").text)
    form = {"username": name, "password": password, "csrf_token": token}
    return client.post("/login", data=form | fields)


def stranger(app):
    client = app.server.test_client()
    client.environ_base["HTTP_ORIGIN"] = "http://localhost"
    return client


def signed_in(app, name):
    client = stranger(app)
    assert post_sign_in(client, name).status_code == 303
    return client


def callback(client, panel, url):
    """What a browser is sent for one panel, or for the "page" around the panels."""
    if panel == "page":
        outputs = ["frame.children", "notices.children", "view.data", "frame.className"]
        body = {
            "output": f"..{'...'.join(outputs)}..",
            "outputs": [dict(zip(("id", "property"), o.split("."), strict=True)) for o in outputs],
            "inputs": [{"id": "request", "property": "data", "value": url}],
            "state": [{"id": "frame", "property": "className", "value": None}],
        }
    else:
        slot = {"panel": panel}
        body = {
            "output": '{"panel":["MATCH"]}.children',
            "outputs": {"id": slot, "property": "children"},
            "inputs": [{"id": "view", "property": "data", "value": {"url": url, "revision": None}}],
            "state": [{"id": slot, "property": "id", "value": slot}],
        }
    reply = client.post("/_dash-update-component", json=body)
    assert reply.status_code in (200, 204)
    return str(reply.get_json(silent=True))
