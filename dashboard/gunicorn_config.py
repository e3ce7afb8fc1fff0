"""gunicorn's settings: `gunicorn --config python:dashboard.gunicorn_config`."""

import os

wsgi_app = "dashboard.wsgi:create()"
workers = int(os.environ.get("WEB_CONCURRENCY") or 1)
worker_class = "gthread"
threads = 8
graceful_timeout = 10
# Compiling the kernels holds the GIL for long stretches.
timeout = 120
control_socket_disable = True
