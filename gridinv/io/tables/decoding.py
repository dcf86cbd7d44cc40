"""From a file's bytes to its text."""

import codecs
import re

from gridinv.core.problems import InputError, Level, Notes

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 20_000
_CHINESE_WORDS = re.compile("北京|上海|河北|山[东西]|省|地[区區]|年|排放|[经經]度|名称|部门|电[厂力]|工业|吨")
_REMEDY = 'Give its encoding, such as encoding = "gb18030", "big5" or "cp1252", or save it as CSV UTF-8.'


def decode(data: bytes, label: str, encoding: str | None, notes: Notes) -> str:
    """The text of a file, with every line ending in a line feed."""
    encoding = next((name for mark, name in _BOMS if data.startswith(mark)), encoding)
    text = _decode_as(data, encoding, label) if encoding else _detect(data, label, notes)
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:_SAMPLE]):
        raise _binary(label)
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _binary(label: str) -> InputError:
    return InputError(f"{label}: this is a binary file, not a table. Save it as CSV, xlsx or Parquet.")


def _decode_as(data: bytes, encoding: str, label: str) -> str:
    try:
        # Files said to be GB2312 or GBK often hold characters of the larger set.
        return data.decode("gb18030" if codecs.lookup(encoding).name in ("gb2312", "gbk") else encoding)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{label}, row {row}: the text is not valid {encoding}. {_REMEDY}") from None
    except (LookupError, ValueError):
        raise InputError(f'{label}: "{encoding}" is not a known text encoding. {_REMEDY}') from None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _foreign(text: str) -> str:
    return re.sub(r"[\x00-\x7f]+", "", text)[:_SAMPLE]


def _is_chinese(text: str) -> bool:
    """Almost any bytes decode as GB18030, but only Chinese comes out in its everyday characters."""
    foreign = _foreign(text)
    codes = [character.encode("gb2312", errors="ignore") for character in foreign]
    # Rows A1 to A3 of GB2312 hold punctuation, and B0 to D7 the 3,755 commonest characters.
    common = sum(bool(code) and (code[0] <= 0xA3 or 0xB0 <= code[0] <= 0xD7) for code in codes)
    return common >= 0.75 * len(foreign)


def _detect(data: bytes, label: str, notes: Notes) -> str:
    head = data.rstrip(b"\x00")[:_SAMPLE]
    if 0 < 20 * head.count(0) < len(head) and _attempt(data, "utf-8"):
        row = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(f"{label}, row {row}: the text holds a NUL character. Remove it, or export again.")
    if b"\x00" in head:  # UTF-16 without its mark: digits and delimiters have a zero byte
        order = "le" if head[1::2].count(0) > head[::2].count(0) else "be"
        if (text := _attempt(data, f"utf-16-{order}")) is None or "\n" not in text.replace("\r", "\n"):
            raise _binary(label)
        return text
    if (text := _attempt(data, "utf-8")) is not None:
        return text
    if re.search(rb"[\x01-\x08\x0e-\x19]", head):
        raise _binary(label)
    damaged = _foreign(data.decode("utf-8", errors="replace"))
    if damaged.count("\ufffd") < 0.2 * len(damaged):  # UTF-8 with a foreign line in it
        return _decode_as(data, "utf-8", label)
    if (text := _attempt(data, "gb18030")) is not None:
        if _CHINESE_WORDS.search(text):
            notes.add(f"{label}: read as GB18030 (GBK).", Level.INFO)
            return text
        if _is_chinese(text):  # or Korean, whose letters have the same bytes
            notes.add(f'{label}: read as GBK, which gives "{_foreign(text)[:8]}". If wrong, give `encoding`.')
            return text
    # Western languages have accented letters here and there; other scripts have runs of high bytes.
    if (text := _attempt(data, "cp1252")) is not None and not re.search(rb"[\x80-\xff]{3}", data):
        notes.add(
            f"{label}: not UTF-8 or GBK, so read as Western European (cp1252). If wrong, give `encoding`."
        )
        return text
    raise InputError(f"{label}: the text is not UTF-8, UTF-16 or GBK. {_REMEDY}")
