"""The program of the conformance cases. The environment says how it reports."""

import os


def make_reporter():
    from forge_telemetry.crashes import Reporter

    enabled = {"yes": True, "no": False}.get(os.environ.get("ENABLED"))
    rate = float(os.environ.get("RATE", "0"))
    return Reporter(os.environ["DSN"], os.environ["RELEASE"], ["mycli"], enabled=enabled, sample_rate=rate)


def start():
    """Returns the function that reports a caught error."""
    if os.environ["WITH"] == "reporter":
        return make_reporter().install().report
    if os.environ["WITH"] == "sentry":
        import sentry_sdk

        sentry_sdk.init(dsn=os.environ["DSN"], release=os.environ["RELEASE"], auto_enabling_integrations=False)
        return sentry_sdk.capture_exception
    return lambda error: None
