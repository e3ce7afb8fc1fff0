"""One format of log line for the web processes, the workers and their jobs."""

import logging


def configure_logging() -> None:
    log = logging.getLogger("cranplan")
    if not log.handlers:
        handler = logging.StreamHandler()
        style = "[%(asctime)s] [%(process)d] [%(levelname)s] %(message)s"
        handler.setFormatter(logging.Formatter(style, "%Y-%m-%d %H:%M:%S %z"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        log.propagate = False
