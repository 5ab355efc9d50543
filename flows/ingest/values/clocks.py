"""Times of day, alone or beside a date. An offset is dropped, which keeps the shop's own clock time."""

import re
import unicodedata
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Column
from flows.ingest.vocabulary import calendar_names

UNTIMED = -1
UNREADABLE = -2
DAY_SECONDS = 86_400

_HALF = r"[ap]\.? ?m\b\.?"
_ZONE = r"(?:z|utc|gmt|[a-z]{1,3}[sd]?t|mes?z|uhr|hrs?|h)\b"
_CLOCK = (
    rf"(?P<hour>[0-9]{{1,2}})"
    rf"(?:(?::| ?h ?)(?P<minute>[0-9]{{2}})(?::(?P<second>[0-9]{{2}})(?:[.,][0-9]+)?)?|(?= ?(?:{_HALF}|h\b|uhr\b)))"
    rf" ?(?P<half>{_HALF})?(?P<zone>(?: ?{_ZONE})?(?: ?[-+][0-9]{{1,2}}(?::?[0-9]{{2}})?(?![0-9/.-]))?(?: {_ZONE})?)"
)
_USUAL = re.compile(r"[012][0-9]:[0-5][0-9]:[0-5][0-9]")  # a large file has up to 86,400 of these, so they go first
_ALONE = re.compile(_CLOCK)
_WITHIN = re.compile(rf"(?<![0-9:]){_CLOCK}(?![0-9:])")
_DOTTED_AFTER_DATE = re.compile(
    r"((?:[0-9]{2},?|klo?\.?|pukul)[ t][0-9]{1,2})\.([0-9]{2})(?:\.[0-9]{2})?(?=$| ?uhr| ?[ap]\.? ?m)"
)
_SERIAL = re.compile(r"([0-9]{5})[.,]([0-9]+)")
_UNIX = re.compile(r"(1[0-9]{9})(?:[0-9]{3}|[0-9]{6}|\.[0-9]+)?")  # 2001 to 2033; later ones pass for 2025031408
_UTC = re.compile(r"(?:[0-9] ?z|utc|gmt|:[0-9.]+ ?\+00(?::?00)?)$")
_IN_WORDS = re.compile(r"([0-9]{1,2}) ?[時时시点] ?(?:([0-9]{1,2}) ?[分분])? ?(?:[0-9]{1,2} ?[秒초])?")
_HALF_FIRST = re.compile(r"([^\W\d_]{2}) ?([0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)")


def _plain(text: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().split())
    if plain.isascii():
        return plain
    return _HALF_FIRST.sub(_half_last, _IN_WORDS.sub(lambda found: f"{found[1]}:{found[2] or 0:0>2}", plain))


def _half_last(found: re.Match[str]) -> str:
    """오후 3:05 as 3:05 pm."""
    half = calendar_names.halves_of_the_day().get(found[1])
    return f" {found[2]} {half}" if half else found[0]


def _seconds(match: re.Match[str]) -> int:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        afternoon = match["half"].startswith("p")
        if hour > 12 and not afternoon:
            return UNREADABLE
        if hour <= 12:
            hour = hour % 12 + 12 if afternoon else hour % 12
    # Late-night tills count on past midnight: 25:30 is half past one.
    return hour * 3600 + minute * 60 + second if hour < 30 and minute < 60 and second < 60 else UNREADABLE


def _day_fraction(digits: str) -> int:
    # Serials are often saved with five or six decimals, which is up to half a second out.
    return round(float(f"0.{digits}") * DAY_SECONDS)


def is_clock(text: str) -> bool:
    """Whether a text is plainly a time of day and nothing else."""
    return bool(_USUAL.fullmatch(text) or _ALONE.fullmatch(_plain(text)))


def is_utc(text: str) -> bool:
    """Whether a time says that it is not local."""
    return bool(_UTC.search(text.strip().casefold()))


def is_unix_time(text: str) -> bool:
    """Whether a text could be seconds, milliseconds or microseconds since 1970. So could many an order number."""
    return bool(_UNIX.fullmatch(text.strip()))


def clock_seconds(text: str) -> int:
    """Seconds since midnight for a cell known to hold a time; UNTIMED if it is blank, UNREADABLE if it is no time."""
    if _USUAL.fullmatch(text):
        return int(text[:2]) * 3600 + int(text[3:5]) * 60 + int(text[6:])
    text = _plain(text)
    if not text:
        return UNTIMED
    if match := _ALONE.fullmatch(text):
        return _seconds(match)
    if match := re.fullmatch(r"0[.,]([0-9]|[0-9]{3,}|25|[6-9][0-9])", text):  # Excel's fraction of a day
        return _day_fraction(match[1])
    if match := re.fullmatch(r"([0-9]{1,2})(?:\.0|[.,]?([0-9]{2})(?:\.?([0-9]{2}))?)?(?: ?uhr)?", text):  # 14, 1405
        return clock_seconds(f"{match[1]}:{match[2] or '00'}:{match[3] or '00'}")
    if match := re.fullmatch(r"([^-–]*:[^-–]*?) ?[-–] ?[0-9]{1,2}:[0-9]{2}(?: ?[ap]m)?", text):  # a slot: its start
        return clock_seconds(match[1])
    clock = split_stamp(text)[1]
    return clock_seconds(clock) if clock and clock != text else UNREADABLE


def split_stamp(text: str) -> tuple[str, str]:
    """A cell's date and its time, each as text; the time is "" if there is none."""
    plain = _plain(text)
    if match := _SERIAL.fullmatch(plain):
        minutes, seconds = divmod(_day_fraction(match[2]), 60)
        return match[1], f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if match := _UNIX.fullmatch(plain):
        day, clock = datetime.fromtimestamp(int(match[1]), UTC).isoformat().split("T")
        return day, f"{clock[:8]}z"
    if match := re.fullmatch(r"([12][0-9]{7})[t ]?([0-9]{2})([0-9]{2})([0-9]{2})(z?)", plain):
        return match[1], f"{match[2]}:{match[3]}:{match[4]}{match[5]}"
    if len(plain) > 12:
        plain = _DOTTED_AFTER_DATE.sub(r"\1:\2", plain)
    if plain.endswith("time)"):  # JavaScript spells out the zone: (Central European Time)
        plain = plain.rpartition(" (")[0]
    if match := _WITHIN.search(plain):
        return f"{plain[: match.start()]} {plain[match.end() :]}".strip(), match[0].strip()
    return text, ""


def split_stamps(before: Column, after: Column) -> tuple[Column, Column]:
    """Columns of dates and of times, from the rough halves in which a grid loads its timestamps."""
    recut = after.each(lambda text: not is_clock(text))
    if not all(text.isascii() for text in before.values):  # the half of the day may stand before the hour
        recut |= before.each(lambda text: not text.isascii())
    if not recut.any():
        return before, after
    if len(after.values) == 1:
        codes, texts = before.codes, [text + after.values[0] for text in before.values]
    else:
        width = len(after.values)
        codes, pairs = pd.factorize(before.codes[recut].astype(np.int64) * width + after.codes[recut])
        texts = [before.values[pair // width] + after.values[pair % width] for pair in pairs.tolist()]
    halves = []
    for rough, parts in zip((before, after), zip(*map(split_stamp, texts), strict=True), strict=True):
        merged = rough.codes.astype(np.int32)
        merged[recut] = codes.astype(np.int32) + len(rough.values)
        values = [*rough.values, *parts]
        # A half that was cut wrongly is no longer in any row, and must not count as evidence of anything.
        used = np.zeros(len(values), bool)
        used[merged] = True
        halves.append(Column(merged, values).recoded([text if u else "" for text, u in zip(values, used, strict=True)]))
    return halves[0], halves[1]
