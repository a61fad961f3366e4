import json

PROFILES = {"default": "Hello"}


class BadProfile(Exception):
    pass


def load(profile):
    if profile == "":
        return PROFILES["empty"]
    return PROFILES[profile]


def parse(text):
    return int(text)


def crash(profile):
    load(profile)


def sibling(_):
    load("")


def call(callback):
    callback()


def raised(profile):
    raise BadProfile(f"Secretliteral {profile}")


def wrapped(profile):
    try:
        load(profile)
    except KeyError as error:
        raise BadProfile(profile) from error


def mishandled(profile):
    try:
        load(profile)
    except KeyError as error:
        print(error.args[1])


def grouped(profile):
    errors = []
    for step in (parse, load):
        try:
            step(profile)
        except (KeyError, ValueError) as error:
            errors.append(error)
    raise ExceptionGroup(profile, errors)


def anonymous(profile):
    return sorted([profile], key=lambda name: [PROFILES[it] for it in [name]])


def standard(text):
    json.loads(text)


def dependency(address):
    import urllib3

    urllib3.util.parse_url(f"http://[{address}")


def missing(path):
    with open(path) as file:
        file.read()


def overflow(depth):
    descend(depth)


def descend(depth):
    overflow(depth)
