"""A script's end of the console."""

import json
import re
import urllib.error
import urllib.request

from live_rig import wait_for


class Console:
    """The one whose address this process prints."""

    def __init__(self, process):
        process.wait_to_say("Console: ")
        self._address, self._token = re.search(r"Console: (\S+)/#(\S+)", process.said).groups()

    def ask(self, route, body=None):
        """The HTTP status, and the content."""
        request = urllib.request.Request(self._address + route, body and json.dumps(body).encode())
        request.add_header("Authorization", f"Bearer {self._token}")
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            is_json = answer.headers.get_content_type() == "application/json"
            return answer.status, json.load(answer) if is_json else answer.read().decode()

    def overview(self):
        return self.ask("/api/overview")[1]["overview"]

    def wait_until_ready(self):
        wait_for(lambda: (overview := self.overview())["drones"] and not overview["problems"])

    def wait_for_phase(self, phase):
        wait_for(lambda: self.overview()["summary"]["phase"] == phase)
