"""The one place where a user's file becomes text: compression, size limit, encoding, line ends."""

import codecs
import importlib
import io
import os
import re
import stat
import warnings
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

PathLike = str | os.PathLike[str]

NPY_MAGIC = b"\x93NUMPY"

_HEAD_BYTES = 4096
_COMPRESSORS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive, an .npz file or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    NPY_MAGIC: "a NumPy array",
    b"%PDF-": "a PDF document",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


class UnusableFileError(ValueError):
    """The file is of another kind, or lacks something. A damaged file raises plain ValueError."""


@dataclass(frozen=True)
class TextFile:
    """A decoded file. Lines end in a line feed, and keep the numbers that an editor shows."""

    name: str
    text: str
    encoding: str
    encoding_guessed: bool = False

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def damaged(self, reason: str, line: int | None = None) -> ValueError:
        return ValueError(self._message(reason, line))

    def unusable(self, reason: str, line: int | None = None) -> UnusableFileError:
        return UnusableFileError(self._message(reason, line))

    def _message(self, reason: str, line: int | None) -> str:
        return f"{self.name}, line {line}: {reason}" if line else f"{self.name}: {reason}"


def read_text(path: PathLike, max_bytes: int, encoding: str | None = None) -> TextFile:
    """Read a text file. A byte-order mark decides the encoding, then `encoding`, then the bytes."""
    data = read_bytes(path, max_bytes)
    return decode(os.fspath(path), data, encoding)


def decode(name: str, data: bytes, encoding: str | None = None) -> TextFile:
    _refuse_binary(name, data[:_HEAD_BYTES])
    codec = _marked_encoding(data[:_HEAD_BYTES]) or encoding or _unmarked_encoding(data)
    guessed = codec is None
    codec = codec or _guess_code_page(data)
    try:
        text = data.decode(codec)
    except LookupError:
        raise ValueError(f"{name}: unknown encoding {excerpt(codec)}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec, "replace").count("\n") + 1
        raise ValueError(
            f"{name}, line {line}: byte 0x{data[error.start]:02x} is not valid in the file's "
            f"encoding, {codec}; mend it, or save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    file = TextFile(name, text, codec, guessed)
    if "\0" in text:
        raise file.damaged("holds a NUL character", file.line_at(text.index("\0")))
    if not text or text.isspace():
        raise file.unusable("the file is empty")
    return file


def warn(name: str, doubt: str, notes: list[str]) -> None:
    """Warn of what may make a file's result wrong, and keep it among the result's notes."""
    if doubt not in notes:
        notes.append(doubt)
        warnings.warn(f"{name}: {doubt}", stacklevel=2)


def excerpt(value: object, length: int = 60) -> str:
    """A user's value as messages show it: quoted, short and with control characters escaped."""
    shown = repr(value[: length + 1] if isinstance(value, str) else value)
    return shown if len(shown) <= length + 2 else shown[:length] + "..."


def expanded(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for an unknown ~name)


def is_folder(path: object) -> bool:
    # pathlib raises for some bad names.
    return isinstance(path, str | os.PathLike) and os.path.isdir(expanded(path))  # noqa: PTH112


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    """A file of text or a NumPy array, unpacked if compressed. The limit holds before and after."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"expected the path of a file, got {excerpt(path)}")
    name = os.fspath(path)
    try:
        status = expanded(name).stat()
        if stat.S_ISDIR(status.st_mode):
            raise UnusableFileError(f"{name}: is a folder, but a file is needed")
        if not stat.S_ISREG(status.st_mode):
            raise UnusableFileError(f"{name}: is not a regular file")
        with expanded(name).open("rb") as stream:
            head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
            module = next((m for m, magic in _COMPRESSORS.items() if re.match(magic, head)), None)
            if module is None:
                return _read_within(name, stream, status.st_size, max_bytes)
            return _unpack(name, stream, module, status.st_size, max_bytes)
    except OSError as error:
        raise ValueError(f"{name}: cannot be read: {error.strerror or error}") from None


def _unpack(name: str, stream: io.BufferedIOBase, module: str, size: int, max_bytes: int) -> bytes:
    try:
        with importlib.import_module(module).open(stream) as unpacked:
            return _read_within(name, unpacked, size, max_bytes)
    except ValueError:
        raise
    except Exception as error:  # Each of the modules has errors of its own.
        raise ValueError(f"{name}: cannot be unpacked with {module}: {error}") from None


def _read_within(name: str, stream: io.BufferedIOBase, size: int, max_bytes: int) -> bytes:
    blocks = [stream.read(_HEAD_BYTES)]
    if not blocks[0].startswith(NPY_MAGIC):
        _refuse_binary(name, blocks[0])
    limit = f"the size limit is {max_bytes / 2**20:g} MiB"
    if size > max_bytes:
        raise ValueError(f"{name}: has {size:,} bytes; {limit}")
    n_read = len(blocks[0])
    while block := stream.read(2**20):
        n_read += len(block)
        if n_read > max_bytes:
            raise ValueError(f"{name}: is too large once unpacked; {limit}")
        blocks.append(block)
    return b"".join(blocks)


def _refuse_binary(name: str, head: bytes) -> None:
    for magic, description in _CONTAINERS.items():
        if head.startswith(magic):
            raise UnusableFileError(f"{name}: is not text but {description}")
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        raise UnusableFileError(f"{name}: is not text but a tar archive; unpack it")
    if _is_binary(head):
        raise UnusableFileError(f"{name}: is a binary file, not text")


def _is_binary(head: bytes) -> bool:
    return not _marked_encoding(head) and len(_CONTROL_BYTE.findall(head)) > 4 + len(head) // 25


def _marked_encoding(head: bytes) -> str | None:
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    # Without a mark, UTF-16 still shows: ASCII characters have a zero in every other byte.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unmarked_encoding(data: bytes) -> str | None:
    """What an XML file declares, or UTF-8 if the bytes are mostly that."""
    if data.isascii():
        return "utf-8"
    decoded = data.decode("utf-8", "replace")
    n_invalid = decoded.count("\ufffd") - data.count("\ufffd".encode())
    if not n_invalid:
        return "utf-8"
    declared = _XML_ENCODING.match(data[:_HEAD_BYTES])
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    # Stray bytes in UTF-8 are damage: a code page would garble all the other letters.
    n_valid = len(decoded) - len(decoded.encode("ascii", "ignore")) - n_invalid
    return "utf-8" if n_valid > 2 * n_invalid else None


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    runs = list(islice(re.finditer(rb"[\x80-\xff]+", data), 500))
    # Detectors cannot tell Latin code pages apart by a few accents, so the commonest one leads.
    only_accents = sum(len(run[0]) for run in runs) < 1.5 * len(runs)
    words = b" ".join(
        word[0] for word in islice(re.finditer(rb"[A-Za-z]{0,20}[\x80-\xff][@-\xff]*", data), 500)
    )
    if only_accents and "\ufffd" not in data.decode("cp1252", "replace"):
        return "cp1252"
    for match in from_bytes(words[: 2**16], cp_isolation=_CODE_PAGES):
        if "\ufffd" not in data.decode(match.encoding, "replace"):
            return match.encoding
    return "latin-1"
