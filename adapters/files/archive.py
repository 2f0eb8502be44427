"""The files in a ZIP archive, within limits. `zipfile` has none, and would fill any memory."""

import zlib
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from tailrace.adapters.files.text import Upload
from tailrace.domain.values.errors import Malformed

ZIP = b"PK\x03\x04"
MAX_PARTS = 10_000


def unpacked(upload: Upload, most_bytes: int) -> list[Upload]:
    name = upload.source.name
    if upload.content.count(b"PK\x01\x02") > MAX_PARTS:
        raise Malformed(f"{name} holds more than the limit of {MAX_PARTS:,} files")
    try:
        with ZipFile(BytesIO(upload.content)) as archive:
            parts = [part for part in archive.infolist() if not part.filename.endswith("/")]
            if any(part.flag_bits & 1 for part in parts):
                raise locked(name)
            if sum(part.file_size for part in parts) > most_bytes:
                raise Malformed(f"{name} unpacks beyond the limit of {most_bytes // 2**20} MiB")
            # Only these two methods stop at the size that a part states.
            if any(part.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for part in parts):
                raise Malformed(f"{name} is packed in an unusual way. Unpack it, or save it anew")
            return [Upload(p.filename, archive.open(p).read(p.file_size + 1)) for p in parts]
    except (BadZipFile, EOFError, OverflowError, RuntimeError, ValueError, zlib.error):
        raise Malformed(
            f"{name} is a ZIP archive that is cut off or damaged. Get it again"
        ) from None


def locked(name: str) -> Malformed:
    return Malformed(f"{name} is protected by a password. Save a copy without one.")
