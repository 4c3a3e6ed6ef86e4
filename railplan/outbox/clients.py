"""Which spellings are one client, and a file name that no other client can have.

To take two clients for one would show each the other's wagons, so only what cannot tell firms apart is passed over.
"""

import hashlib
import re
import unicodedata

from railplan.reading.words import pattern, words_of

_TOKENS = re.compile(r"""[^\W_]+|[^\w\s.,"'«»„“”‘’\-–—]""")
_NOT_IN_A_NAME = re.compile(r"[^\w\-+&()№ ]")
_LONGEST_NAME = 60  # characters of up to three bytes, where a disk allows 255 bytes


def client_key(name: str) -> str:
    """The same for «ООО "Ромашка"» and «ромашка, ооо», and not for «АО Ромашка», «Ромашка» or «Ромашка+»."""
    tokens = _TOKENS.findall(unicodedata.normalize("NFKC", name))
    words = [word for token in tokens for word in words_of(token) or [token]]
    return " ".join(sorted(words, key=_is_legal_form)) or name


def without_legal_form(key: str) -> str:
    return " ".join(word for word in key.split() if not _is_legal_form(word))


def file_stem(name: str) -> str:
    """It depends on no other client, so it never passes from one to another. A name that is cut gets a mark."""
    key = client_key(name)
    stem = " ".join(_NOT_IN_A_NAME.sub(" ", name)[:_LONGEST_NAME].split()).lstrip("-+ ")
    return stem if client_key(stem) == key else f"{stem} ~{hashlib.sha256(key.encode()).hexdigest()[:8]}".strip()


def _is_legal_form(word: str) -> bool:
    return re.fullmatch(pattern("legal_form"), word) is not None
