"""Speaks to the dashboard's callbacks over HTTP as its page does, without a browser."""

import json
import re
import secrets
import time

import requests


class Client:
    def __init__(self, url, password=None):
        self.url, self.http, self.owner = url, requests.Session(), secrets.token_hex(16)
        self.http.trust_env = False
        if password:
            self.http.post(f"{url}/login", {"password": password}, timeout=60).raise_for_status()
        self.end_id = re.search(r'"end_id":"([^"]+)"', self.get("/").text)[1]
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

    def call(self, marker, values, **arguments):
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
        values = {**values, "owner.data": self.owner, "person.data": self.owner}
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
        address, arguments = (
            f"{self.url}/_dash-update-component",
            {"endId": self.end_id, **arguments},
        )
        reply = self.http.post(address, json=body, params=arguments, timeout=60)
        reply.raise_for_status()
        answer = reply.json() if reply.content else {}
        self.notice = answer.get("sideUpdate", {}).get("notice", {}).get("children")
        return answer

    def headline(self, query, final=False):
        """The text of the total power: the first that is shown, or the one that stays."""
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

    def start_comparison(self, query, methods, limit_s=10):
        """Returns a function that polls once, and gives the latest news."""
        values = {
            "compare-request.data": {"start": True},
            "plan-state.data": {"query": query},
            "compare-methods.value": methods,
            "compare-backend.value": "dual",
            "compare-limit.value": limit_s,
        }
        handles = self.call("compare-ending.data", values)

        def poll():
            answer = self.call(
                "compare-ending.data", values, cacheKey=handles["cacheKey"], job=handles["job"]
            )
            ending = answer.get("response", {}).get("compare-ending", {}).get("data")
            return ending or answer.get("progress", {}).get("compare-progress.data", {})

        return poll

    def compare(self, query, methods):
        """The comparison's last news, once it has ended."""
        poll = self.start_comparison(query, methods)
        for _ in range(1000):
            if (news := poll()).get("status") not in ("queued", "running") and news:
                return news
            time.sleep(0.25)
        raise TimeoutError("The comparison hangs.")

    def comparison_view(self, query, trigger="compare-news.data"):
        """All that the comparison's panel is sent, as text."""
        values = {trigger: None, "plan-state.data": {"query": query}}
        return json.dumps(
            self.call("compare-status.children", values)["response"], ensure_ascii=False
        )
