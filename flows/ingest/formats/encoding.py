"""Which character encoding a text file is in. The same pass over its bytes enforces the size limits."""

import codecs
import re
from collections.abc import Iterator

import charset_normalizer

from flows.ingest import size_limits
from flows.ingest.formats.files import Document, plain_errors
from flows.ingest.problems import NeedsOption, one_of
from flows.ingest.vocabulary import words
from flows.text.errors import InputError
from flows.text.messages import say

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 850, 874, 932, 949, 950)),
    *("gb18030", "mac_roman"),
)
_WESTERN = re.compile(r"[\x00-\x7fàáâãäåæçèéêëìíîïñòóôõöøùúûüßœ€£¥¢°ºª«»‘’“”„–—…¡¿®©™½¼¾×·µ²§´\xa0]*", re.IGNORECASE)
_UTF8_ACCENT = re.compile(rb"[A-Za-z]\xc3[\x80-\xbf]|(?<![\x80-\xff])\xc3[\x80-\xbf][a-z]")
_SAMPLE_FIELDS = 5000


def detect(document: Document, stated: str | None) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A byte-order mark wins over a stated encoding.

    So does valid UTF-8 over a single-byte code page, whose text it is never by chance: one setting serves all files.
    """
    blocks = _blocks(document)
    first = next(blocks, b"")
    marked = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    settled = marked or stated or _bare_utf16(first)
    may_be_utf8 = not settled or (not marked and len(bytes(range(128, 256)).decode(settled, "replace")) == 128)
    if not settled and len(re.findall(rb"[\x01-\x08\x0e-\x19]", first[:4096])) > max(4, len(first[:4096]) // 50):
        raise InputError(
            "{document}: this is not a text file or a workbook. Export it as CSV or for Excel.", document=document.name
        )
    decoder = codecs.getincrementaldecoder("utf-8")()
    is_utf8, is_ascii = True, True
    for block in _blocks(document):
        if is_utf8 and may_be_utf8 and (decoder.getstate()[0] or not block.isascii()):
            is_ascii = False
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                is_utf8 = False
    if is_utf8 and not is_ascii and not (settled and decoder.getstate()[0]):
        return "utf-8", False
    if settled or is_utf8:
        return settled or "utf-8", False
    return _code_page(document), True


def undecodable(document: Document, encoding: str) -> NeedsOption:
    """The error for a file with bytes that its encoding does not allow, naming the first such line."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for block in _blocks(document):
        try:
            line += decoder.decode(block).count("\n")
        except UnicodeDecodeError as error:
            line += error.object[: error.start].count(b"\n")
            break
        except UnicodeError:
            break
    return NeedsOption(
        say(
            "{document}, line {line}: the text here is not {encoding}; the file mixes encodings or is cut short. Save"
            " it again as CSV UTF-8, or {pass --encoding} (such as cp1252).",
            document=document.name,
            line=line,
            encoding=encoding,
        ),
        "encoding",
    )


def _blocks(document: Document) -> Iterator[bytes]:
    size = unbroken = 0
    with plain_errors(document.name), document.open() as stream:
        while block := stream.read(2**20):
            size += len(block)
            unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
            size_limits.check_unpacked(document.name, document.stored_bytes, size, size_limits.FILE_BYTES)
            size_limits.check(document.name, "bytes in one line", unbroken, size_limits.LINE_BYTES)
            yield block


def _bare_utf16(start: bytes) -> str | None:
    """UTF-16 without its mark shows as a zero beside every digit and separator."""
    even, odd = start[0:2000:2], start[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 20:
            return name
    return None


def _code_page(document: Document) -> str:
    # Digits and separators say nothing about a code page, so only the distinct fields with other bytes are judged.
    fields: dict[bytes, None] = {}
    rest = b""
    for block in _blocks(document):
        text = rest + block
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        text, rest = text[:end], text[end:]
        fields.update(_foreign_fields(text))
        if len(fields) > _SAMPLE_FIELDS:
            break
    else:
        fields.update(_foreign_fields(rest))
    sample = b"\n".join(fields)
    if _UTF8_ACCENT.search(sample):
        raise undecodable(document, "utf-8")
    if page := _by_headers(next(_blocks(document))[:4096], sample):
        return page
    # Detectors are unreliable on a few accents, and those nearly always come from Western Windows.
    if _WESTERN.fullmatch(sample.decode("cp1252", "replace")) and not re.search(rb"[\xc0-\xff]{4}", sample):
        return "cp1252"
    matches = charset_normalizer.from_bytes(sample, cp_isolation=list(_CODE_PAGES))
    best = matches.best()
    if best is None or (len(matches) > 1 and not _stands_out(best, matches[1])):
        fitting = [match.encoding for match in list(matches)[:3]]
        usual = ", ".join(dict.fromkeys([*fitting, "cp1252", "cp1250", "cp1251", "gbk"]))
        raise NeedsOption(
            say(
                "{document}: the file is not UTF-8, and its text does not show which encoding it is in. Save it as CSV"
                " UTF-8, or {pass --encoding} (such as {usual} or cp932).",
                document=document.name,
                usual=usual,
            ),
            "encoding",
            choices=one_of("encoding", *fitting),
            likely=False,
        )
    return best.encoding


def _by_headers(start: bytes, sample: bytes) -> str | None:
    """The code page of the one language that the headers are in, when they are decoded by it.

    English headers say nothing of the names under them.
    """
    fitting = set()
    for page in {language["code_page"] for language in words.LANGUAGES}:
        cells = re.split(r'[,;|\t\r\n"]', start.decode(page, "replace"))
        pages = {language["code_page"] for language in words.languages_of(cells[:200]) if language["locale"] != "en"}
        if pages == {page} and "\ufffd" not in sample.decode(page, "replace"):
            fitting.add(page)
    return fitting.pop() if len(fitting) == 1 else None


def _foreign_fields(text: bytes) -> dict[bytes, None]:
    if text.isascii():
        return {}
    fields = text.translate(bytes.maketrans(b',;\t\r"', b"\n" * 5)).split(b"\n")
    return {field: None for field in dict.fromkeys(fields) if not field.isascii()}


def _stands_out(best: charset_normalizer.CharsetMatch, second: charset_normalizer.CharsetMatch) -> bool:
    """Whether one decoding is clearly more like a language, or clearly less like noise, than the next."""
    return best.coherence > second.coherence + 0.1 or best.chaos < second.chaos - 0.1
