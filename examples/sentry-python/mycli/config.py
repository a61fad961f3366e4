PROFILES = {"default": "Hello"}


def load(profile: str) -> str:
    # The bug to report: any other profile raises KeyError.
    return PROFILES[profile]
