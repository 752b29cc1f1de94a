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
    form = {"name": name, "password": password, "csrf_token": token}
    return client.post("/login", data=form | fields)


def stranger(app):
    client = app.server.test_client()
    client.environ_base["HTTP_ORIGIN"] = "http://localhost"
    return client


def signed_in(app, name):
    client = stranger(app)
    assert post_sign_in(client, name).status_code == 303
    return client
