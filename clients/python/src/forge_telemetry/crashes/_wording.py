"""What the user is told."""

import re

BAD_DSN = "This crash was not reported: dsn must be like https://public@host/7."
REPORTED = "This crash was reported. Thank you."

_MAX_LETTERS = 2000
# Control characters, and those that are invisible or turn the direction of text.
_NOT_PLAIN = re.compile(r"[\x00-\x20\x7f-\x9f\u061c\u200b-\u200f\u2028-\u202e\u2060-\u206f\ufeff]+")


def question(name: str, origin: str, event: str, answer_file: str | None) -> str:
    shown = re.sub(r'("exception"|"contexts"|"user"|\{"module")', r"\n  \1", event)
    kept = f" Your answer is kept in {answer_file}." if answer_file else ""
    return (
        f"\n{name} can report this crash to {origin}, and tell you if there is a fix. This is all that it would send:\n\n"
        f"  {shown}\n\n"
        f"A yes also covers later crashes, and counts of runs with the same release and id.{kept}\n"
        "Send crash reports? [y/N] "
    )


def not_sent(link: str) -> str:
    return f"Nothing was sent. To see if this crash is a known bug, open\n  {link}"


def known_bug(answer: object) -> str | None:
    if not isinstance(answer, dict) or answer.get("known") is not True:
        return None
    version = _plain(answer.get("upgrade_to"))
    lines = [
        f"This is a known bug, fixed in {version}. Upgrade to get the fix."
        if version
        else "This is a known bug. No newer version is known to fix it."
    ]
    for label, field in (("Note", "note"), ("Issue", "issue_url"), ("Details", "url")):
        if text := _plain(answer.get(field)):
            lines.append(f"  {label}: {text}")
    return "\n".join(lines)


def _plain(text: object) -> str:
    return _NOT_PLAIN.sub(" ", text).strip(" ")[:_MAX_LETTERS] if isinstance(text, str) else ""
