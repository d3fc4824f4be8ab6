"""What a request may take along to the address that it is redirected to."""

import re
from collections import Counter
from collections.abc import Sequence
from urllib.parse import unquote_plus, urlsplit

from ..urls import origin


def is_same_site(url: str, home: str) -> bool:
    """Whether the URL has the origin of `home`, or is its upgrade to https, so that a login may go there."""
    target, start = origin(url), origin(home)
    if not target or not start:
        return False
    scheme, host, port = start
    return target == start or (scheme == "http" and target == ("https", host, 443 if port == 80 else port))


def with_login_of(first: str, url: str) -> str:
    """The URL with the login of the first one, if it is on the same site and has none of its own."""
    if not is_same_site(url, first):
        return url
    login, parts = urlsplit(first).netloc.rpartition("@")[0], urlsplit(url)
    if not login or "@" in parts.netloc:
        return url
    return parts._replace(netloc=f"{login}@{parts.netloc}").geturl()


def holds_query(url: str, first: str, keywords: Sequence[str]) -> bool:
    """Whether a word of the query is in the URL, other than as a fixed part of the first URL's path."""
    old, new = urlsplit(first), urlsplit(url)
    searched = _words(" ".join(keywords))
    in_path, in_parameters = _words(unquote_plus(new.path)), _words(unquote_plus(new.query))
    in_old_path = _words(unquote_plus(old.path))
    was_in_path = (
        searched.keys().isdisjoint(_words(unquote_plus(old.query))) and searched.keys() <= in_old_path.keys()
    )
    found = in_parameters + (in_path if was_in_path else in_path - in_old_path)
    return not searched.keys().isdisjoint(found)


def _words(text: str) -> Counter[str]:
    return Counter(re.findall(r"[^\W_]+", text.casefold()))
