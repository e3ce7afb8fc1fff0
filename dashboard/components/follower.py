"""The one way that a page follows a job: a Dash background callback.

`dashboard/jobs/background.py` answers its polls, and `assets/requests.js` keeps them going.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dash
from dash import Input, Output, State, dcc, html

from dashboard.components.basics import alert, button
from dashboard.jobs.background import Followed, JobManager, Look, Ticket


class Follower(NamedTuple):
    """Its page has an element `<name>-status`, for what it says of the job."""

    name: str
    interval_ms: int = 50
    """The pause before the first poll. Later pauses grow with the age of the job."""

    def layout(self) -> html.Div:
        """Has the class "starting" until the first poll. Styles dim the old results after it."""
        # Dash holds back whatever reads a callback's Output until it ends, so nothing reads this.
        return html.Div(dcc.Store(f"{self.name}-ended"), id=f"{self.name}-follower", hidden=True)

    def cancel_button(self) -> html.Button:
        return button("Cancel", id=f"{self.name}-cancel", hidden=True)

    def register(
        self,
        app: dash.Dash,
        inputs: Sequence[Input | State],
        start: Callable[..., Ticket],
        look: Callable[[dict[str, Any]], Look],
        cancel: Callable[[str], None] | None = None,
        *,
        on_load: bool = True,
    ) -> None:
        """Follow what `start` names, each time that one of the inputs fires.

        start: takes the inputs' values and queues any job. It may raise `InputError`.
        look: takes the ticket's subject. Its `progress` is what to say of the job, and then, if
            there is a `cancel`, whether to hide the Cancel button.
        cancel: takes the ticket's `cancels`.
        on_load: whether to fire as the page opens, which finds the job again after a reload.
        """
        marker = Output(f"{self.name}-follower", "className")
        progress = [marker, Output(f"{self.name}-status", "children")]
        if cancel:
            progress.append(Output(f"{self.name}-cancel", "hidden"))

        def marked(found: Look) -> Look:
            return found._replace(progress=["", *found.progress])

        manager: JobManager = app.server.extensions["job_manager"]
        manager.followed[self.name] = Followed(
            look=lambda subject: marked(look(subject)),
            refused=lambda text: marked(Look(False, [alert(text), True])),
            cancel=cancel or (lambda _owner: None),
        )

        def body(*values: Any) -> Ticket:
            return start(*values)

        body.__name__ = self.name
        app.callback(
            Output(f"{self.name}-ended", "data"),
            *inputs,
            background=True,
            interval=self.interval_ms,
            progress=progress,
            running=[(marker, "starting", "")],
            cancel=[Input(f"{self.name}-cancel", "n_clicks")] if cancel else None,
            prevent_initial_call=not on_load,
        )(body)
