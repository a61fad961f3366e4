"""Prints as JSON what feedparser makes of the feed on standard input. The argument is its Content-Type."""

import json
import sys

import feedparser


def pick(element, *names):
    return {name: element.get(name, "") for name in names}


parsed = feedparser.parse(sys.stdin.buffer, response_headers={"content-type": sys.argv[1]})
entries = [
    {
        **pick(entry, "id", "title", "updated", "link", "summary"),
        "categories": [tag.term for tag in entry.get("tags", [])],
    }
    for entry in parsed.entries
]
feed = {
    **pick(parsed.feed, "id", "title", "updated", "author"),
    "complaint": repr(parsed.bozo_exception) if parsed.bozo else None,
    "version": parsed.version,
    "entries": entries,
}
json.dump(feed, sys.stdout)
