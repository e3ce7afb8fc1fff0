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


class Following:
    """One run of a background callback. `shown` has all that its polls have sent."""

    def __init__(self, client, name, values):
        self.client, self.name, self.values = client, name, values
        self.shown, self.drawn, self.working, self.changed = {}, "", True, {}
        self.started_at = time.monotonic()
        while (reply := client.post(f"{name}-ended.data", values)).status_code == 503:
            time.sleep(0.5)
        self.handles = {key: reply.json()[key] for key in ("cacheKey", "job")}

    def poll(self):
        reply = self.client.post(
            f"{self.name}-ended.data", dict.fromkeys(self.values), self.handles, self.drawn
        )
        if reply.status_code != 503:
            answer = reply.json()
            self.changed = {**answer.get("sideUpdate", {}), **answer.get("progress", {})}
            self.shown.update(self.changed)
            self.drawn, self.working = reply.headers["X-Drawn"], "response" not in answer
        return self

    def finish(self):
        """Poll to the end, at about the page's pace."""
        while self.working:
            time.sleep(0.05 + min((time.monotonic() - self.started_at) / 10, 0.7))
            self.poll()
        return self

    def cancel(self):
        click = {f"{self.name}-cancel.n_clicks": 1}
        self.client.post(f"{self.name}-cancel.id", click, {"cancelJob": self.handles["job"]})
        return self

    @property
    def status(self):
        return json.dumps(self.shown.get(f"{self.name}-status.children"), ensure_ascii=False)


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
        self.notice, self.improving, self.plan, self.comparing = None, False, {}, None

    def get(self, path):
        reply = self.http.get(self.url + path, timeout=60)
        reply.raise_for_status()
        return reply

    def call(self, marker, values):
        reply = self.post(marker, values)
        reply.raise_for_status()
        answer = reply.json() if reply.content else {}
        self.notice = answer.get("sideUpdate", {}).get("notice", {}).get("children")
        return answer

    def follow(self, name, values):
        return Following(self, name, values)

    def post(self, marker, values, handles=None, drawn=""):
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
        values = {**values, "owner.data": self.owner}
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
        address, headers = f"{self.url}/_dash-update-component", {"X-Drawn": drawn}
        return self.http.post(address, params=handles, json=body, headers=headers, timeout=60)

    def headline(self, query, final=False):
        """The total power, first shown or final, or else the notice of a refusal."""
        values = {"plan-state.data": {"query": query}, "plan-shown.data": {}}
        while True:
            answer = self.call("headline.children", values)
            if self.notice:
                return self.notice
            awaited = answer["response"].get("plan-awaited", {}).get("data")
            self.improving = bool(awaited)
            if "headline" in answer["response"] and not (final and awaited):
                self.plan = answer["response"]["plan-shown"]["data"]
                total = re.search(r'"children": "([^"]*)", "id": "total-power"', json.dumps(answer))
                return total[1]
            self.follow("refine", {"plan-awaited.data": awaited}).finish()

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
        plan = {"query": query, "total_w": 1.0, "no_plan": False}
        return self.follow("outlook", {"plan-shown.data": plan})

    def after_edit(self, query, methods):
        """The comparison that the page follows by itself, as it does after a reload too."""
        plan = {"query": query, "final": True, "no_plan": False}
        return self.follow("compare", {"plan-settled.data": plan, "compare-methods.value": methods})

    def start_comparison(self, query, methods, limit_s=10):
        values = {
            "compare-request.data": {},
            "plan-state.data": {"query": query},
            "compare-methods.value": methods,
            "compare-backend.value": "dual",
            "compare-limit.value": limit_s,
        }
        self.comparing = self.follow("compare", values)
        return self.comparing

    def compare(self, query, methods, limit_s=10):
        """The comparison's status and its table, as text, once its job has ended."""
        comparing = self.start_comparison(query, methods, limit_s).finish()
        table = None
        if shown := comparing.shown.get("compare-shown.data"):
            detailed = {"compare-detailed.data": {**shown, "chosen": 0}}
            table = self.call("compare-table.children", detailed)["response"]
        return comparing.status + json.dumps(table, ensure_ascii=False)
