"""Text files in whatever encoding and line ends they were saved with."""

import codecs
import locale
import logging
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from bci_online.errors import InputError
from bci_online.files import PathLike

log = logging.getLogger(__name__)

TRUTH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

# UTF-32's marks come first, as one of them begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Decoding as UTF-8 leaves each byte that does not fit as one of these code points.
_STRAY = re.compile("[\udc80-\udcff]")
_NOT_LATIN = re.compile("[\udc81-\udc83\udc86-\udc89\udc8d-\udc90]|[\udc80-\udcff]{4}")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_ALIKE_IN_LATIN_PAGES = set("µ°±·×–—“”„‘’…\u00a0äöüÄÖÜßáéíóúÉâëîôç")  # noqa: RUF001
_CODE_PAGES = (
    *("cp1251", "gb18030", "cp932", "cp949", "big5"),
    *("cp1253", "cp1255", "cp1256", "cp874", "cp1250", "cp1252"),
)
_SAMPLED_WORDS = 200


def read_text(
    path: PathLike,
    encoding: str | None = None,
    warnings: list[str] | None = None,
    *,
    allow_nul: bool = False,
) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark.

    `encoding` is for a file that is not Unicode. Without it the code page is guessed, and a
    warning is added to `warnings`, or else logged.
    """
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from error
    try:
        text, guess = _decode(data, encoding and check_encoding(encoding))
    except UnicodeError as error:
        raise InputError(
            f"{path} is not in the encoding {encoding}. Correct --encoding."
        ) from error
    if "\0" in text and (not allow_nul or re.search("[\1-\6\x0e-\x19]", text[:4096])):
        raise InputError(f"{path} is not a text file.")
    if guess:
        example = next((word for word in re.split(r"[\s,;\"]", text) if not word.isascii()), "")
        warning = (
            f"{Path(path).name} is not UTF-8, and is read as {guess}, as in {example[:30]!r}. "
            "If that is garbled, name its code page with --encoding."
        )
        if warnings is None:
            log.warning("%s", printable(warning))
        else:
            warnings.append(warning)
    return text


def check_encoding(name: str) -> str:
    try:
        b"ab".decode(name, "ignore")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"unknown --encoding {name!r}. It takes names such as cp1251, gbk, cp932 and cp949."
        ) from error
    return name


def first_lines(path: Path, size: int) -> list[str]:
    """Enough to tell what kind of file it is. Letters outside ASCII may be wrong."""
    with path.open("rb") as file:
        return _decode(file.read(size), "latin-1")[0].split("\n")


def split_names(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Several names, or one string with commas between them."""
    if isinstance(names, str):
        return tuple(name.strip() for name in names.split(",") if name.strip())
    return () if names is None else tuple(map(str, names))


def printable(text: str) -> str:
    """Text from a file, made safe to show in a terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page if that is a guess which could be wrong."""
    guess = None
    if wide := _wide_encoding(data):
        text = data.decode(wide, "ignore")
    else:
        text = data.decode("utf-8", "surrogateescape")
    if not text.isascii() and _STRAY.search(text):
        if encoding:
            text = data.removeprefix(codecs.BOM_UTF8).decode(encoding)
        else:
            text, guess = _from_code_page(data, text)
    # DOS ends a file with Ctrl-Z, and a crash can leave it padded with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), guess


def _from_code_page(data: bytes, escaped: str) -> tuple[str, str | None]:
    words = dict.fromkeys(re.findall("[A-Za-z]*(?:[^\0-\x7f][A-Za-z]*)+", escaped))
    odd = [word for word in words if _STRAY.search(word)][:_SAMPLED_WORDS]
    western = [word.translate(_WESTERN) for word in odd]
    # Latin scripts set an accent here and there among plain letters, and others do not.
    is_latin = all(len(word) == 1 or re.search("[A-Za-z]", word) for word in odd)
    is_latin = is_latin and not any(map(_NOT_LATIN.search, odd))
    accents = {char for word in western for char in word if not char.isascii()}
    if is_latin and accents <= _ALIKE_IN_LATIN_PAGES:
        return escaped.translate(_WESTERN), None
    page = codecs.lookup(locale.getencoding()).name  # on Windows, the likeliest by far
    if not re.fullmatch(r"cp\d+|gbk", page) or (page == "cp1252" and not is_latin):
        page = "cp1252" if is_latin else _detect(data)
    return escaped.translate(_WESTERN) if page == "cp1252" else data.decode(page, "replace"), page


def _detect(data: bytes) -> str:
    """From the cells that are not ASCII, as a table's numbers would drown them."""
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(cell for cell in re.split(rb"[\s,;\"=]", data) if not cell.isascii())
    sample = b" ".join(list(cells)[:_SAMPLED_WORDS])
    best = from_bytes(b" ".join([sample] * 8), cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
