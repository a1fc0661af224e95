"""Tells which phantom a cell names: by its name, or by the path of its image or its mask."""

import re

from texdsl.auditing.records.suite import PhantomSuite

_ENDING = re.compile(r"(\.[a-z][a-z0-9]{1,4}){1,3}$")
_ROLE = "(?:mask|image|img|roi|seg|label|phantom)"
_AFFIX = re.compile(f"^{_ROLE}(_|$)|_{_ROLE}$")
_LONGEST_PATH = 4096


class PhantomNames:
    def __init__(self, suite: PhantomSuite) -> None:
        self.names = [each.name for each in suite.phantoms]
        self._by_key = {name.lower().replace("_", ""): name for name in self.names}

    def find(self, text: str) -> str | None:
        # A line that was split at the wrong delimiter can end in a path too.
        if not text or len(text) > _LONGEST_PATH or re.search("[;\t|]", text):
            return None
        *folders, file = re.split(r"[/\\]+", text.lower().rstrip("."))
        stem = re.sub(r"[\s-]+", "_", _ENDING.sub("", file))
        # With a folder for each phantom, the files are just "image" and "mask".
        bare = _AFFIX.sub("", stem) or "".join(folders[-1:])
        keys = (each.replace("_", "") for each in (stem, bare))
        return next((self._by_key[key] for key in keys if key in self._by_key), None)
