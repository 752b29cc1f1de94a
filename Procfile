release: python -m dashboard migrate
web: gunicorn --config python:dashboard.gunicorn_settings
worker: python -m dashboard worker
