"""The Procfile's web process: pages only, behind the platform's proxy."""

import os

from dashboard.runtime.environment import read_environment
from dashboard.runtime.logs import logging_settings
from engine.tuning import tune_process

tune_process()
os.environ.setdefault("PROXY_COUNT", "1")

wsgi_app = "dashboard.runtime.server:hosted_app()"
bind = f"{os.environ.get('WEB_HOST') or '0.0.0.0'}:{read_environment().port}"
workers = int(os.environ.get("WEB_CONCURRENCY") or 1)
worker_class = "gthread"
threads = 8
timeout = 120  # The first request for a model may have to compile it.
graceful_timeout = 25  # Platforms follow SIGTERM with SIGKILL after 30 s.
limit_request_line = 8190  # A view's whole state is in its address.
forwarded_allow_ips = ""  # PROXY_COUNT alone decides whose headers are believed.
control_socket_disable = True
logconfig_dict = logging_settings()
