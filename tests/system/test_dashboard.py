"""The example Grafana dashboard, against a Prometheus that scrapes bfdxd."""
import http.client
import json
import re
from urllib.parse import urlencode

from bfdx import PORT, Bfdx, session, table
from lab import ROOT, wait_until
from monitoring import PER_SESSION

DASHBOARD = json.loads((ROOT / "examples/grafana-dashboard.json").read_text())
INSTANCE = "127.0.0.1:9784"
# What Grafana fills in.
VARIABLES = {"$instance": INSTANCE, "$__rate_interval": "1m", "$__range": "3h"}


class Prometheus:
    def __init__(self, host):
        self.host = host
        config = host.folder / "prometheus.yml"
        config.write_text(json.dumps({"scrape_configs": [
            {"job_name": "bfdx", "scrape_interval": "200ms", "static_configs": [{"targets": [INSTANCE]}]}]}))
        host.spawn("prometheus", "prometheus", f"--config.file={config}", "--web.listen-address=127.0.0.1:9090",
                   f"--storage.tsdb.path={host.folder / 'tsdb'}")

    def query(self, expression):
        """The series, or None while it starts."""
        for variable, value in VARIABLES.items():
            expression = expression.replace(variable, value)
        connection = http.client.HTTPConnection("127.0.0.1", 9090, timeout=30)
        try:
            with self.host.entered():
                connection.request("GET", "/api/v1/query?" + urlencode({"query": expression}))
        except ConnectionRefusedError:
            return None
        with connection.getresponse() as response:
            if response.status == 503:
                return None
            assert response.status == 200, (expression, response.read())
            return json.load(response)["data"]["result"]


def test_every_query_has_data_and_the_headlines_are_right(bare_pair):
    prometheus = Prometheus(bare_pair.ours)
    far = Bfdx(bare_pair.theirs, PORT + session("192.0.2.1") + session("2001:db8::1"))
    bfdx = Bfdx(bare_pair.ours, PORT + session("192.0.2.2") + session("2001:db8::2") + session("192.0.2.9")
                + session("192.0.2.10", shutdown=True) + PER_SESSION
                + table("[bird]", socket=str(bare_pair.ours.folder / "absent.ctl")))
    wait_until(lambda: prometheus.query('bfdx_sessions{state="up"} == 2'), "a scrape", timeout=30)
    far.ask("set", peer="2001:db8::1", auth={"type": "md5", "key": "not ours"})
    bfdx.wait("down", "2001:db8::2")
    wait_until(lambda: prometheus.query('count_over_time(bfdx_uptime_seconds[1m]) > 9 and on () '
                                        'bfdx_sessions{state="up"} == 1'), "the failure to be scraped")

    headlines = {}
    for panel in DASHBOARD["panels"]:
        for target in panel["targets"]:
            found = prometheus.query(target["expr"])
            assert found, panel["title"]
            labels = set(re.findall(r"{{(\w+)}}", target.get("legendFormat", "")))
            assert all(labels <= one["metric"].keys() for one in found), panel["title"]
            if panel["type"] == "stat":
                headlines[panel["title"]] = float(found[0]["value"][1])
    assert 0 < headlines.pop("Nearest to a flap") < 1
    assert headlines == {"Up": 1, "Not Up": 2, "Failures": 1, "Slowed": 0, "Without BFD": 0}
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", DASHBOARD["templating"]["list"][1]["query"]).groups()
    assert [one["metric"][label] for one in prometheus.query(metric)] == [INSTANCE]
