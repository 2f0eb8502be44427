"""A workbook that is a zip file of parts, most of them XML."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from tailrace.adapters.files.text import Upload
from tailrace.adapters.imports.cells.sheet import MAX_CELLS, require_within_limit
from tailrace.domain.values.errors import Malformed

MAX_UNPACKED = 256 * 2**20
_CHUNK, _SAMPLE = 2**18, 2**12


class Tag(NamedTuple):
    """Where an element opens or closes. Strict and usual Excel differ only in namespaces."""

    name: str  # Without its prefix.
    opens: bool
    attributes: dict[str, str]
    text: str  # Since the tag before.


class Link(NamedTuple):
    kind: str
    part: str


class Package:
    def __init__(self, upload: Upload) -> None:
        self.name = upload.name
        self._archive = zipfile.ZipFile(io.BytesIO(upload.content))
        listed = self._archive.infolist()
        if sum(part.file_size for part in listed) > MAX_UNPACKED:
            limit = f"the limit of {MAX_UNPACKED // 2**20} MiB"
            raise Malformed(f"{self.name} unpacks to more than {limit}. Split it up.")
        if any(part.flag_bits & 1 for part in listed):
            raise locked(self.name)
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in listed}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def read(self, part: str) -> bytes:
        return self._archive.read(self._parts[part.lower()])

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._parts[part.lower()]) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")

    def require_few_cells(self, sheet: str, part: str, *marks: bytes) -> None:
        """Each cell with content has one of the marks. Counting is far quicker than parsing."""
        count = 0
        if self._parts[part.lower()].file_size > MAX_CELLS:
            for chunk in self.chunks(part):
                # A sheet keeps to one or two of them, and a mark that is absent is slow to seek.
                count += sum(chunk.count(mark) for mark in marks if mark in chunk[:_SAMPLE])
                require_within_limit(sheet, count)

    def tags(self, part: str) -> Iterator[Tag]:
        found: list[Tag] = []
        text: list[str] = []
        opened: list[dict[str, str]] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            opened.append(attributes)
            found.append(Tag(name.rpartition(":")[2], True, attributes, "".join(text)))
            text.clear()

        def end(name: str) -> None:
            found.append(Tag(name.rpartition(":")[2], False, opened.pop(), "".join(text)))
            text.clear()

        def refuse_entities(*_: object) -> None:
            raise ValueError("an entity can expand without limit")

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse_entities
        for chunk in self.chunks(part):
            parser.Parse(chunk)
            yield from found
            found.clear()
        parser.Parse(b"", True)
        yield from found

    def links(self, part: str) -> dict[str, Link]:
        """The parts that one of Excel's refers to, by the id that it uses for each."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            tag.attributes["Id"]: Link(
                tag.attributes["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, tag.attributes["Target"])).lstrip("/"),
            )
            for tag in (self.tags(listing) if listing in self else [])
            if tag.name == "Relationship" and tag.opens
        }

    def linked(self, part: str, kind: str) -> list[str]:
        links = self.links(part).values()
        return [link.part for link in links if link.kind == kind and link.part in self]

    def workbook(self) -> str | None:
        mains = [*self.linked("", "officeDocument"), "xl/workbook.xml"]
        return next((part for part in mains if "workbook" in part.lower() and part in self), None)


def locked(name: str) -> Malformed:
    return Malformed(f"{name} is protected by a password. Save a copy without one.")
