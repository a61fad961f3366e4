"""Somebody's program, which has mycli as a library."""

import os
import sys

import mycli
from mycli import config


class SecretType(Exception):
    pass


def secret_function():
    raise SecretType("Secretmessage")


sys.excepthook = lambda *_: print("The host's hook ran")
if "HOST_DSN" in os.environ:
    import sentry_sdk

    sentry_sdk.init(dsn=os.environ["HOST_DSN"], auto_enabling_integrations=False)
mycli.start()
if sys.argv[1] == "through":
    config.call(secret_function)
secret_function()
