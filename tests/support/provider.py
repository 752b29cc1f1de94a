"""A small OpenID Connect provider on loopback, which vouches for whoever the test names."""

import time
from threading import Thread

import flask
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwt
from joserfc.jwk import ECKey
from werkzeug.serving import make_server

CLIENT, SECRET = "spreadwatch", "provider-secret"


class MockProvider:
    def __init__(self):
        self.claims, self._asked = {}, {}
        self.published_key = self.signing_key = self.new_key()
        app = flask.Flask(__name__)
        app.get("/.well-known/openid-configuration")(self._configuration)
        app.get("/authorize")(self._authorize)
        app.post("/token")(self._token)
        app.get("/keys")(lambda: {"keys": [self.published_key.as_dict(private=False)]})
        self._server = make_server("127.0.0.1", 0, app, threaded=True)
        self.issuer = f"http://127.0.0.1:{self._server.port}"
        Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    @staticmethod
    def new_key():
        return ECKey.generate_key("P-256", {"kid": "one"})

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _configuration(self):
        return {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.issuer}/authorize",
            "token_endpoint": f"{self.issuer}/token",
            "jwks_uri": f"{self.issuer}/keys",
            "id_token_signing_alg_values_supported": ["ES256"],
        }

    def _authorize(self):
        asked = self._asked = flask.request.args
        return flask.redirect(f"{asked['redirect_uri']}?code=granted&state={asked['state']}")

    def _token(self):
        given, client = flask.request.form, flask.request.authorization
        is_verified = (
            create_s256_code_challenge(given["code_verifier"]) == self._asked["code_challenge"]
        )
        if not (is_verified and (client.username, client.password) == (CLIENT, SECRET)):
            return {"error": "invalid_grant"}, 400
        now = int(time.time())
        usual = {"iss": self.issuer, "aud": CLIENT, "iat": now, "exp": now + 60}
        claims = usual | {"nonce": self._asked["nonce"]} | self.claims
        signed = jwt.encode({"alg": "ES256", "kid": "one"}, claims, self.signing_key)
        return {"access_token": "unused", "token_type": "Bearer", "id_token": signed}
