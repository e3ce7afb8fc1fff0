"""Files to the browser."""

import io
import re
from pathlib import PurePosixPath

import flask


def download(name: str, content: bytes) -> flask.Response:
    """`name` may be a user's text: what a file system or a header would act on is replaced."""
    safe = PurePosixPath(re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]', "_", name))
    file_name = (safe.stem.strip(" .=+-@")[:80] or "cranplan") + safe.suffix
    return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=file_name)
