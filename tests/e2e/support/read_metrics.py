"""Prints as JSON the samples that Prometheus's parser finds on standard input. The argument is the Content-Type."""

import json
import sys

from prometheus_client.parser import text_string_to_metric_families

if not sys.argv[1].startswith("text/plain; version=0.0.4"):
    sys.exit(f"Prometheus does not scrape {sys.argv[1]!r} as text")

samples = {}
for family in text_string_to_metric_families(sys.stdin.read()):
    if family.type == "unknown" or not family.documentation:
        sys.exit(f"{family.name} lacks TYPE or HELP")
    for sample in family.samples:
        name = sample.name + "".join(f"{{{value}}}" for value in sample.labels.values())
        if name in samples:
            sys.exit(f"{name} is repeated")
        samples[name] = sample.value
json.dump(samples, sys.stdout)
