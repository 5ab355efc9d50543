"""Words that shops use in headers and cells. They are in `languages/`, where en.toml explains each list."""

import re
import tomllib
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

LONGEST_PHRASE = 4  # words; or twice as many letters, in a script without spaces
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")  # kana, Chinese characters and Hangul
_UNDOTTED = str.maketrans("ıłøđ", "ilod")  # marks that Unicode does not count as accents


def read_folder(name: str) -> list[dict[str, Any]]:
    """The TOML files in a folder beside this module."""
    return [tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).with_name(name).glob("*.toml"))]


@lru_cache(maxsize=8192)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, in lower case and without accents: ``QtéVendue`` gives qte, vendue."""
    plain = text[:200]
    if not plain.isascii():
        letters = (letter for letter in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(letter))
        plain = unicodedata.normalize("NFC", "".join(letters))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.casefold().translate(_UNDOTTED)))


def fold(text: str) -> str:
    """What spellings of a word share, whatever their case, accents, spacing and punctuation."""
    return "".join(tokens(text))


@lru_cache(maxsize=8192)
def _phrases_in(text: str) -> frozenset[str]:
    found = tokens(text)
    runs = [(found, LONGEST_PHRASE), *((word, 2 * LONGEST_PHRASE) for word in found if _UNSPACED.search(word))]
    return frozenset(
        "".join(run[start : start + length + 1])
        for run, most in runs
        for start in range(len(run))
        for length in range(most)
    )


LANGUAGES = sorted(read_folder("languages"), key=lambda language: language.get("precedence", 9))


def written(name: str, table: str = "words") -> list[str]:
    """One of the lists, in every language, as it stands in the files."""
    lists = (language.get(table, {}).get(name, "") for language in LANGUAGES)
    return [phrase.strip() for each in lists for phrase in each.split(",") if phrase.strip()]


class Words:
    """Some lists, in every language. ``text in words`` if it is one of them, whole."""

    def __init__(self, *names: str, table: str = "words") -> None:
        self._names, self._table = names, table

    @cached_property
    def folded(self) -> dict[str, set[str]]:
        """The locales of each."""
        found = defaultdict(set)
        for language, name in product(LANGUAGES, self._names):
            for phrase in self._listed(language, name):
                found[fold(phrase)].add(language["locale"])
        return dict(found)

    def _listed(self, language: dict[str, Any], name: str) -> list[str]:
        ranks = language.get(self._table, {}).get(name, "")
        return [
            phrase.strip()
            for phrase in (ranks if isinstance(ranks, str) else ",".join(ranks)).split(",")
            if fold(phrase)
        ]

    @cached_property
    def _stems(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        phrases = [phrase for name in self._names for phrase in written(name, self._table)]
        return tuple(fold(p) for p in phrases if p.endswith("*")), tuple(fold(p) for p in phrases if p.startswith("*"))

    def knows(self, folded: str) -> bool:
        return folded in self.folded

    def __contains__(self, text: str) -> bool:
        return self.knows(fold(text))

    def found_in(self, text: str) -> Iterator[str]:
        """The words that are part of a text."""
        yield from self.folded.keys() & _phrases_in(text)
        starts, ends = self._stems
        for word in tokens(text):
            if word.startswith(starts) or word.endswith(ends):
                yield from (*filter(word.startswith, starts), *filter(word.endswith, ends))

    def within(self, text: str) -> bool:
        return any(map(self.knows, self.found_in(text)))


class HeaderWords(Words):
    """Words that could be another language's goods: "Kort" is a card, and "Hind" a price. See `in_languages_of`."""

    def knows(self, folded: str) -> bool:
        locales, heeded = self.folded.get(folded), _HEEDED.get()
        return locales is not None and (heeded is None or not folded.isascii() or not heeded.isdisjoint(locales))


class Headers(HeaderWords):
    """The header words of one role."""

    def __init__(self, role: str) -> None:
        super().__init__(role, table="headers")

    @cached_property
    def places(self) -> dict[str, int]:
        """Best first: every language's first rank, then every language's second."""
        lists = (language.get("headers", {}).get(self._names[0], []) for language in LANGUAGES)
        ranks = zip_longest(*([each] if isinstance(each, str) else each for each in lists))
        headers = (fold(header) for rank in ranks for each in rank if each for header in each.split(","))
        return {header: place for place, header in enumerate(dict.fromkeys(headers))}


def languages_of(headers: Sequence[str]) -> list[dict[str, Any]]:
    """The languages that know most of these headers, if that is two or more."""
    known = Counter(
        locale
        for header in set(map(fold, headers))
        for locale in set().union(*(each.folded.get(header, ()) for each in HEADERS.values()))
    )
    return [language for language in LANGUAGES if known[language["locale"]] == max([2, *known.values()])]


@contextmanager
def in_languages_of(headers: Sequence[str]) -> Iterator[None]:
    """Limit the header words to a table's languages.

    Within this, HeaderWords in the Latin alphabet count only in the languages that a table's headers show.

    Those are the ones marked `always`, those of its date's header, and any that knows two headers which they do not.
    """
    heeded = {language["locale"] for language in LANGUAGES if language.get("always")}
    votes: Counter[str] = Counter()
    for header in set(headers[:200]):
        locales = {locale for each in _TELLING for word in each.found_in(header) for locale in each.folded[word]}
        locales.update(*(each.folded.get(fold(header), ()) for each in HEADERS.values()))
        votes.update(locales if heeded.isdisjoint(locales) else ())
    dated = (HEADERS["date"].folded.get(fold(header), set()) for header in headers[:200])
    heeded |= next(filter(None, dated), set())
    token = _HEEDED.set(heeded | {locale for locale, count in votes.items() if count > 1})
    try:
        yield
    finally:
        _HEEDED.reset(token)


_HEEDED: ContextVar[set[str] | None] = ContextVar("heeded", default=None)
_TELLING = Words("money", "footfall", "sold", "sales"), Words("stocked", "left_over", "wasted", table="stock")
HEADERS = {role: Headers(role) for role in LANGUAGES[0]["headers"]}
GOODS, PAYMENTS = Words("goods"), HeaderWords("payments")
YES, NO, CLOSED, UNKNOWN = Words("yes"), Words("no"), Words("closed"), Words("unknown")
