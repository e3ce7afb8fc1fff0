"""The browser tabs that one web process has lately answered an edit for."""

import threading
from time import monotonic

_RECENTLY_S = 5.0


class RecentTabs:
    def __init__(self) -> None:
        self._edited_at: dict[str, float] = {}
        self._lock = threading.Lock()

    def count_with(self, owner: str) -> int:
        """Note this tab's edit, and count the tabs that have edited lately."""
        with self._lock:
            now = self._edited_at[owner] = monotonic()
            edits = self._edited_at.items()
            self._edited_at = {tab: at for tab, at in edits if now - at < _RECENTLY_S}
            return len(self._edited_at)
