"""What is known of one scenario over many draws: saved with it, or else in the cache."""

from dashboard.jobs.services import Services
from dashboard.store.result_kinds import PLAN, SAVED_KINDS, Result, ResultKind, Value


class ScenarioResults:
    """A job puts each result here as it grows, and a page reads it."""

    def __init__(self, services: Services, query: str) -> None:
        self.services, self.query, self.scenario = services, query, services.scenario(query)
        self.digest = services.digest(query)
        saved = services.saved(query)
        self._saved = saved if saved and saved.scenario == self.scenario else None

    def known(self, kind: ResultKind[Value]) -> Value | None:
        """Perhaps a partial one."""
        key = kind.key_of(self.scenario)
        saved = self._saved.result(kind, key) if self._saved else None
        return saved or self.services.results.known(kind, self.digest, key)

    def complete(self, kind: ResultKind[Value]) -> Value | None:
        value = self.known(kind)
        return value if value is not None and kind.is_complete(value, self.scenario) else None

    def put(self, kind: ResultKind[Value], value: Value) -> None:
        self.services.results.put(kind, self.digest, value, kind.key_of(self.scenario))

    def to_save(self) -> list[Result]:
        """The complete results of every saved kind but plans, which belong to a problem."""
        return [
            Result(kind, kind.key_of(self.scenario), value)
            for kind in SAVED_KINDS.values()
            if kind is not PLAN and (value := self.complete(kind)) is not None
        ]

    def keep_with_saved(self) -> None:
        """A saved scenario that is not edited gets the results that were made since."""
        if self._saved:
            for result in self.to_save():
                if self._saved.result(result.kind, result.key) is None:
                    self.services.scenarios.add_result(self._saved, result)
