web: gunicorn --config python:dashboard.gunicorn_config --bind "${CRANPLAN_HOST:-0.0.0.0}:$PORT" --workers "${WEB_CONCURRENCY:-0}"
release: cranplan migrate
worker: cranplan worker
