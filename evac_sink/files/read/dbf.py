"""Check a .dbf, settle its text encoding, and mend in a copy what GDAL would misread."""

import codecs
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evac_sink.files.layer import counted
from evac_sink.files.read.local import alias
from evac_sink.files.read.rows import guessed_encoding
from evac_sink.files.read.tally import check_size
from evac_sink.model.errors import InputError

# Language bytes that say nothing: none, and "whatever this machine uses".
_VAGUE_LANGUAGES = (0x00, 0x57)
_MULTIBYTE_LANGUAGES = {0x13: "cp932", 0x4D: "cp936", 0x4E: "cp949", 0x4F: "cp950"}
_NAME_BYTES = 11


@dataclass(frozen=True)
class Dbf:
    """What is known of a staged .dbf."""

    records: int
    deleted: list[int]
    #: None leaves it to the file's label.
    encoding: str | None
    notes: tuple[str, ...] = ()
    #: As in `Layer`.
    field_hint: str = ""


def damaged(title: str, cause: str) -> InputError:
    return InputError(f"{title} is cut off or damaged: {cause}. Copy or export all its files again.")


def stage_dbf(dbf: Path, cpg: Path | None, staged: Path, title: str, encoding: str | None) -> Dbf:
    """Make a .dbf available as `staged`."""
    original = dbf.read_bytes()
    records, header_bytes, record_bytes = struct.unpack_from("<IHH", original.ljust(32), 4)
    check_size(records, title)
    end = header_bytes + records * record_bytes
    if len(original) < end:
        raise damaged(title, "the .dbf is shorter than its header says")
    if len(original[end:].strip(b"\x1a\0 \r\n")) and len(original) - end >= record_bytes > 1:
        raise damaged(title, f"the .dbf holds more than the {records:,} rows that its header says")
    table = bytearray(original)
    rows = np.frombuffer(table, np.uint8, records * record_bytes, header_bytes).reshape(records, record_bytes)

    # Where each name and value lies: its start, its width, and its row if it is a value.
    texts: list[tuple[int, int, int | None]] = []
    start, is_utf8 = 1, _is_utf8(original[header_bytes:end])
    for at in range(32, header_bytes - 32, 32):
        if table[at] == 0x0D:  # Visual FoxPro keeps other things after the fields.
            break
        width = table[at + 16]
        column = rows[:, start : start + width]
        # GDAL stops reading a number at a comma, so such fields go to our own parser as text.
        if table[at + 11] in b"NF" and (column == ord(",")).any():
            table[at + 11], table[at + 17] = ord("C"), 0
        texts.append((at, len(table[at : at + _NAME_BYTES].split(b"\0")[0]), None))
        if not is_utf8 and table[at + 11] == ord("C"):
            accented = np.flatnonzero((column > 127).any(axis=1)).tolist()
            texts += [(header_bytes + row * record_bytes + start, width, row) for row in accented]
        start += width

    if cpg:
        alias(cpg, staged.with_suffix(".cpg"))
    label = cpg.read_text("latin-1").strip().upper() if cpg else ""
    says_utf8, guess, notes = label in ("UTF-8", "UTF8", "65001"), "", []
    # Other encodings almost never pass for UTF-8, so it outranks any label. A last letter of theirs does
    # pass for a cut one, so a cut needs a whole letter elsewhere, or a label, to vouch for it.
    cuts, has_letters = _cut_letters(table, texts, "utf-8")
    vouched = (
        has_letters or (says_utf8 and not encoding) or (is_utf8 and not original[header_bytes:end].isascii())
    )
    if cuts is not None and (not cuts or vouched):
        encoding = "UTF-8"
    elif encoding is None and (says_utf8 or (not label and table[29] in _VAGUE_LANGUAGES)):
        encoding, cuts, guess = "cp1252", None, guessed_encoding(title)
        notes.append(guess)
        for at, width, _ in texts:  # Five bytes mean nothing in it, and would stop the reading.
            table[at : at + width] = (
                table[at : at + width].decode(encoding, "replace").encode(encoding, "replace")
            )
    else:
        codec = encoding or (
            f"cp{label}" if label.isdecimal() else label or _MULTIBYTE_LANGUAGES.get(table[29])
        )
        cuts = _cut_letters(table, texts, codec)[0] if codec else None
    for at, length, row in cuts or ():
        table[at : at + length] = (b"\0" if row is None else b" ") * length
    if cut_rows := sorted({row for *_, row in cuts or () if row is not None}):
        notes.append(
            f"{title}: text ends in half a letter, which is dropped, in {counted(cut_rows, 'feature')}."
        )

    staged.write_bytes(table) if table != original else alias(dbf, staged)
    return Dbf(records, np.flatnonzero(rows[:, :1] == ord("*")).tolist(), encoding, tuple(notes), guess)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _cut_letters(
    table: bytearray, texts: list[tuple[int, int, int | None]], codec: str
) -> tuple[list[tuple[int, int, int | None]] | None, bool]:
    """Find letters that a field's width has cut, or None if the text is not in this encoding.

    Also tells whether any whole letter lies beyond ASCII.
    """
    cuts, has_letters = [], False
    try:
        decoder = codecs.getincrementaldecoder(codec)()
        for at, width, row in texts:
            value = bytes(table[at : at + width]).rstrip(b" \0")
            decoder.reset()
            has_letters |= not decoder.decode(value).isascii()
            if pending := len(decoder.getstate()[0]):
                cuts.append((at + len(value) - pending, pending, row))
    except (UnicodeError, LookupError):
        return None, False
    return cuts, has_letters
