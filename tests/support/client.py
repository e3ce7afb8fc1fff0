"""Speaks to the dashboard's callbacks over HTTP as its page does, without a browser."""

import json
import re
import secrets
import time

import requests


def page_at(test_client, path, query=""):
    """All that a browser is sent on opening this address, as text. It takes Flask's client."""
    body = {
        "output": "..tabs.children...page.children..",
        "outputs": [{"id": name, "property": "children"} for name in ("tabs", "page")],
        "inputs": [
            {"id": "route", "property": "data", "value": {"path": path, "query": query, "at": 0}}
        ],
        "changedPropIds": ["route.data"],
    }
    reply = test_client.post("/_dash-update-component", json=body)
    assert reply.status_code == 200
    return json.dumps(reply.json, ensure_ascii=False)


class Client:
    def __init__(self, url, password=None):
        self.url, self.http, self.owner = url, requests.Session(), secrets.token_hex(16)
        self.http.trust_env = False
        if password:
            self.http.post(f"{url}/login", {"password": password}, timeout=60).raise_for_status()
        self.callbacks = [
            each
            for each in self.get("/_dash-dependencies").json()
            if not each["clientside_function"]
        ]
        self.notice, self.improving = None, False

    def get(self, path):
        reply = self.http.get(self.url + path, timeout=60)
        reply.raise_for_status()
        return reply

    def call(self, marker, values):
        """Fire the callback that has `marker` as an output, or else as an input.

        `values` maps "id.property" to a value; its first key is the trigger.
        """
        spec = next(
            (each for each in self.callbacks if marker in each["output"].strip(".").split("...")),
            None,
        ) or next(
            each
            for each in self.callbacks
            if marker in map("{id}.{property}".format_map, each["inputs"])
        )
        values = {**values, "owner.data": self.owner, "study-owner.data": self.owner}
        values.setdefault("coverage.value", "none")
        names = [] if spec["no_output"] else spec["output"].strip(".").split("...")
        outputs = [dict(zip(("id", "property"), name.split("."), strict=True)) for name in names]
        body = {
            "output": spec["output"],
            "outputs": outputs[0] if len(outputs) == 1 else outputs,
            "changedPropIds": list(values)[:1],
            **{
                part: [
                    {**each, "value": values.get("{id}.{property}".format_map(each))}
                    for each in spec[part]
                ]
                for part in ("inputs", "state")
            },
        }
        reply = self.http.post(f"{self.url}/_dash-update-component", json=body, timeout=60)
        reply.raise_for_status()
        answer = reply.json() if reply.content else {}
        self.notice = answer.get("sideUpdate", {}).get("notice", {}).get("children")
        return answer

    def headline(self, query, final=False):
        """The total power, first shown or final, or else the notice of a refusal."""
        values = {"plan-state.data": {"query": query}, "plan-shown.data": {}}
        while True:
            answer = self.call("headline.children", values)
            if self.notice:
                return self.notice
            self.improving = bool(answer["response"]["plan-poller-wanted"]["data"]["pause_ms"])
            if "headline" in answer["response"] and not (final and self.improving):
                return re.search(r'"children": "([^"]*)", "id": "total-power"', json.dumps(answer))[
                    1
                ]
            time.sleep(0.4)

    def save(self, name, query):
        values = {
            "save-dialog-confirm.n_clicks": 1,
            "save-dialog-name.value": name,
            "save-dialog-notes.value": "",
            "plan-state.data": {"query": query},
        }
        answer = self.call("save-action.data", values)
        return answer["response"]["save-action"]["data"]["values"]["saved"]

    def outlook(self, query):
        """Look twice, as the page does before it starts a job, and press any Retry."""
        plan = {"query": query, "total_w": 1.0, "no_plan": False}
        values = {"outlook-retry.data": {}, "plan-shown.data": plan, "outlook-shown.data": {}}
        shown = self.call("reliability.children", values)["response"]["outlook-shown"]["data"]
        self.call("reliability.children", {**values, "outlook-shown.data": shown})

    def start_comparison(self, query, methods, limit_s=10):
        """Returns why it was refused, if it was."""
        values = {
            "compare-request.data": {},
            "plan-state.data": {"query": query},
            "compare-methods.value": methods,
            "compare-backend.value": "dual",
            "compare-limit.value": limit_s,
        }
        answer = self.call("compare-answer.data", values)
        return answer["response"]["compare-answer"]["data"].get("refusal")

    def compare(self, query, methods, limit_s=10):
        """The comparison's panel, once its job has ended."""
        assert self.start_comparison(query, methods, limit_s) is None
        while '"pause_ms": null' not in (view := self.comparison_view(query)):
            time.sleep(0.25)
        return view

    def comparison_view(self, query, trigger="compare-poller-tick.data"):
        """All that the comparison's panel is sent, as text."""
        values = {trigger: None, "plan-state.data": {"query": query}}
        return json.dumps(
            self.call("compare-status.children", values)["response"], ensure_ascii=False
        )
