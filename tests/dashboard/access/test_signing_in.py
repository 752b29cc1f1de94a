import gzip
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import httpx
import pytest

from dashboard.access import accounts
from dashboard.web.app import create_app
from db import audit, clock, credentials, users
from engine.errors import InputError
from tests.support.people import PASSWORD, add_user, csrf_token, post_sign_in, signed_in, stranger
from tests.support.postgres import on_both_databases
from tests.support.provider import CLIENT, SECRET, MockProvider


def is_signed_in(client, **request):
    return client.get("/_dash-layout", **request).status_code == 200


def later(monkeypatch, **span):
    monkeypatch.setattr(credentials, "now", lambda: clock.now() + timedelta(**span))


def test_a_link_survives_the_sign_in(app):
    client, wanted = stranger(app), "/spreads?country=C%C3%B4te+%26+Co&asof=2024-01-02"
    sent_to = urlsplit(client.get(wanted).location)
    assert sent_to.path == "/login"
    [carried] = parse_qs(sent_to.query)["next"]
    arrival = urlsplit(post_sign_in(client, " Desk ", next=carried).location)
    assert (arrival.path, parse_qs(arrival.query)) == ("/spreads", parse_qs(urlsplit(wanted).query))
    assert is_signed_in(client)


def test_nobody_is_sent_to_another_site(app):
    client = signed_in(app, "desk")
    for wanted in ("//a.test", "/\\a.test", "https://a.test", "/\t/a.test", "javascript:1", "/\n"):
        assert client.get("/login", query_string={"next": wanted}).location == "/"
        assert post_sign_in(stranger(app), "desk", next=wanted).location == "/"


def test_a_refusal_does_not_tell_which_part_was_wrong(app, team):
    accounts.set_enabled(team, "admin", False)
    add = (("desk", "wrong"), ("nobody", PASSWORD), ("admin", PASSWORD), ("a\0<b>", PASSWORD))
    for name, password in add:
        reply = post_sign_in(client := stranger(app), name, password)
        assert (reply.status_code, is_signed_in(client)) == (401, False)
        assert "do not match an enabled account" in reply.text
        assert "<b>" not in reply.text


def test_another_site_cannot_post_the_form(app):
    client, form = stranger(app), {"username": "desk", "password": PASSWORD}
    someone_elses = csrf_token(stranger(app).get("/login").text)
    for token in ("", "é", someone_elses):
        assert client.post("/login", data=form | {"csrf_token": token}).status_code == 400
    form["csrf_token"] = csrf_token(client.get("/login").text)
    assert client.post("/login", data=form, headers={"Origin": "http://a.test"}).status_code == 403
    assert not is_signed_in(client)


@on_both_databases
def test_guessing_is_throttled_without_locking_the_owner_out(app, monkeypatch):
    guesser, owner = stranger(app), stranger(app)
    owner.environ_base["REMOTE_ADDR"] = "127.0.0.2"
    assert [post_sign_in(guesser, "desk", "guess").status_code for _ in range(6)] == [401] * 5 + [
        429
    ]
    assert post_sign_in(guesser, "desk").status_code == 429
    assert post_sign_in(owner, "desk").status_code == 303
    later(monkeypatch, minutes=16)
    assert post_sign_in(guesser, "desk").status_code == 303


def test_guessing_from_many_addresses_or_at_many_names_is_throttled(store):
    assert sum(credentials.may_attempt(store, "desk", str(n)) for n in range(60)) == 25
    assert sum(credentials.may_attempt(store, str(n), "one") for n in range(60)) == 50


@on_both_databases
def test_changes_to_a_user_act_at_once(app, team):
    client = signed_in(app, "desk")
    assert client.post("/actions/run-now").status_code == 200
    accounts.set_role(team, "desk", "supervisor")
    assert client.post("/actions/run-now").status_code == 403
    accounts.set_enabled(team, "desk", False)
    assert not is_signed_in(client)
    accounts.set_enabled(team, "desk", True)
    assert not is_signed_in(client)


def test_a_session_ends_on_signing_out_and_after_twelve_hours(app, monkeypatch):
    client, other = signed_in(app, "desk"), signed_in(app, "desk")
    copied = client.get_cookie("spreadwatch").value
    assert client.post("/actions/sign-out").json["go"] == "/login"
    client.set_cookie("spreadwatch", copied)
    assert (is_signed_in(client), is_signed_in(other)) == (False, True)
    later(monkeypatch, hours=12, minutes=1)
    assert not is_signed_in(other)


def test_a_new_password_signs_out_other_browsers_and_is_stored_nowhere(app, team):
    client, other, new = signed_in(app, "desk"), signed_in(app, "desk"), " spaces count "
    form = {"current_password": "wrong", "new_password": new}
    assert client.post("/actions/change-password", data=form).status_code == 422
    form["current_password"] = PASSWORD
    assert client.post("/actions/change-password", data=form).status_code == 200
    assert (is_signed_in(client), is_signed_in(other)) == (True, False)
    assert post_sign_in(other, "desk", new).status_code == 303
    assert users.read(team, name="desk")[0].password_hash.startswith("scrypt:")
    assert new.strip() not in audit.read_trail(team, 100).to_csv()


@pytest.mark.parametrize(
    ("name", "password", "cause"),
    [
        ("<img src=x>", PASSWORD, "cannot be a name"),
        ("(scheduler)", PASSWORD, "cannot be a name"),
        ("Local", PASSWORD, "is kept for"),
        ("new", "short", "needs 8 to 256"),
    ],
)
def test_unfit_accounts_are_refused(store, name, password, cause):
    with pytest.raises(InputError, match=cause):
        accounts.add_user(store, name, "desk", password)


def test_an_admin_is_always_left(store):
    app = create_app(store)
    form = {"name": "first", "role": "desk", "password": PASSWORD}
    assert (
        "first user an admin" in stranger(app).post("/actions/add-user", data=form).json["message"]
    )
    assert stranger(app).post("/actions/add-user", data=form | {"role": "admin"}).status_code == 200
    assert stranger(app).post("/actions/add-user", data=form).status_code == 401
    admin = signed_in(app, "first")
    assert "already" in admin.post("/actions/add-user", data=form).json["message"]
    for action in ("set-role", "switch-user"):
        reply = admin.post(f"/actions/{action}", data=form | {"name": "First ", "enabled": "no"})
        assert "Another admin" in reply.json["message"]


@pytest.mark.parametrize(
    "request_",
    [
        {"base_url": "http://desk.test"},
        {"environ_base": {"REMOTE_ADDR": "192.0.2.1"}},
        {"headers": {"X-Forwarded-For": "192.0.2.1"}},
    ],
)
def test_only_this_machine_is_served_without_users_or_a_key(store, monkeypatch, request_):
    def reply():
        return create_app(store).server.test_client().get("/login", **request_)

    monkeypatch.setenv("SECRET_KEY", "k" * 32)
    assert (reply().status_code, "no users yet" in reply().text) == (400, True)
    add_user(store, "admin", "admin")
    assert reply().status_code == 200
    monkeypatch.delenv("SECRET_KEY")
    assert (reply().status_code, "SECRET_KEY" in reply().text) == (400, True)


def test_behind_a_tls_proxy(team, monkeypatch):
    settings = {"SECRET_KEY": "k" * 32, "PROXY_COUNT": "1", "PUBLIC_URL": "https://localhost"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    client = stranger(create_app(team))
    plain = client.get("/v/x?y=1", headers={"X-Forwarded-Proto": "http"})
    assert plain.location == "https://localhost/v/x?y=1"
    client.environ_base |= {
        "HTTP_X_FORWARDED_PROTO": "https",
        "HTTP_X_FORWARDED_FOR": "198.51.100.9, 192.0.2.1",  # The first is the visitor's own word.
    }
    reply = post_sign_in(client, "desk")
    cookie = reply.headers["Set-Cookie"]
    assert all(part in cookie for part in ("__Host-", "Secure", "HttpOnly", "SameSite=Lax"))
    assert "max-age" in reply.headers["Strict-Transport-Security"]
    policy = dict(
        part.split(" ", 1) for part in reply.headers["Content-Security-Policy"].split("; ")
    )
    assert (policy["default-src"], "unsafe" in policy["script-src"]) == ("'self'", False)
    script = client.get("/assets/grid.js", headers={"Accept-Encoding": "gzip"})
    assert b"rememberGrid" in gzip.decompress(script.data)
    assert audit.read_trail(team, 1)["detail"].tolist() == ["From 192.0.2.1"]


@pytest.fixture
def provider(team, monkeypatch):
    mock = MockProvider()
    for name, value in {
        "ISSUER": mock.issuer,
        "CLIENT_ID": CLIENT,
        "CLIENT_SECRET": SECRET,
    }.items():
        monkeypatch.setenv(f"OIDC_{name}", value)
    accounts.add_user(team, "analyst@desk.test", "desk", None)
    app = create_app(team)

    def visit(tamper=lambda address: address, **claims):
        mock.claims = {"sub": "17", "email": "Analyst@desk.test", "email_verified": True} | claims
        client = stranger(app)
        away = client.get("/login?provider=1&next=/views")
        if away.status_code != 302:
            return away
        reply = client.get(tamper(httpx.get(away.location, trust_env=False).headers["Location"]))
        assert is_signed_in(client) == (reply.status_code == 302)
        return reply

    mock.visit, mock.app = visit, app
    yield mock
    mock.close()


def test_single_sign_on_follows_the_person_not_their_address(provider, team):
    assert provider.visit().location == "/views"
    assert provider.visit(email="renamed@desk.test").location == "/views"
    assert "another person" in provider.visit(sub="18").text
    assert post_sign_in(stranger(provider.app), "analyst@desk.test", "").status_code == 401
    accounts.set_enabled(team, "analyst@desk.test", False)
    assert "is disabled" in provider.visit().text


def test_single_sign_on_believes_only_a_sound_token(provider):
    assert "no account" in provider.visit(email="unknown@desk.test").text
    assert "not verified" in provider.visit(email_verified=False).text
    for claims in ({"aud": "other"}, {"iss": "http://a.test"}, {"nonce": "old"}, {"exp": 1}):
        assert "sign-on failed" in provider.visit(**claims).text
    assert "sign-on failed" in provider.visit(lambda address: address + "x").text
    provider.signing_key = provider.new_key()
    assert "sign-on failed" in provider.visit().text
