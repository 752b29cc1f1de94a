"""What the browser is told it may do with our pages."""

import dash
import flask

from dashboard.access.guard import STATIC

_FIXED = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def register(server: flask.Flask, app: dash.Dash) -> None:
    """Once every callback is there, since Dash's own scripts are allowed by their digests."""
    policy = (
        "default-src 'self'",
        f"script-src 'self' {' '.join(app.csp_hashes())}",
        "style-src 'self' 'unsafe-inline'",  # Mantine, AG Grid and Plotly write their own styles.
        "img-src 'self' data: blob:",
        "font-src 'self' data:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        "frame-ancestors 'none'",
    )

    @server.after_request
    def secure(response: flask.Response) -> flask.Response:
        response.headers.update(_FIXED | {"Content-Security-Policy": "; ".join(policy)})
        if flask.request.is_secure:
            response.headers["Strict-Transport-Security"] = "max-age=31536000"
        if getattr(flask.request.url_rule, "rule", None) not in STATIC:
            response.headers["Cache-Control"] = "no-store"
        return response
