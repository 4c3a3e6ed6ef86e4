"""Writes the workbooks that no Python library writes as they are needed here."""

import struct
from zipfile import ZIP_DEFLATED, ZipFile

from odf.opendocument import OpenDocumentSpreadsheet

_LINK = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
_ODS = "urn:oasis:names:tc:opendocument:xmlns"


class Raw(str):
    """A cell of an ODS sheet, as XML."""


def pack(path, members):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def rewrite(path, member, change):
    with ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return pack(path, members | {member: change(members[member].decode())})


def write_ods(path, rows, before=""):
    def cell(value):
        if value is None or isinstance(value, Raw):
            return value or "<table:table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    lines = (
        row if isinstance(row, Raw) else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
    )
    spaces = " ".join(f'xmlns:{name}="{_ODS}:{name}:1.0"' for name in ("office", "table", "text", "calcext"))
    table = f'<table:table table:name="Лист1">{"".join(lines)}</table:table>'
    sheet = f"<office:spreadsheet>{before}{table}</office:spreadsheet>"
    content = f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
    OpenDocumentSpreadsheet().save(str(path))
    return rewrite(path, "content.xml", lambda _: content)


def write_xlsb(path, rows, from_1904=False):
    """A cell of bytes is the error code of a formula."""

    def record(kind, body=b""):
        return (bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])) + bytes([len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        head = struct.pack("<II", column, 0)
        if isinstance(value, bytes):
            return record(11, head + value + bytes(10))
        return record(6, head + text(value)) if isinstance(value, str) else record(5, head + struct.pack("<d", value))

    cells = b"".join(
        record(0, struct.pack("<I", r) + bytes(21))
        + b"".join(cell(c, value) for c, value in enumerate(row) if value is not None)
        for r, row in enumerate(rows)
    )
    size = record(148, struct.pack("<IIII", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
    sheets = record(143) + record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Лист1")) + record(144)
    link = f'<Relationship Id="rId1" Type="{_LINK}" Target="worksheets/sheet1.bin"/>'
    members = {
        "xl/workbook.bin": record(131) + record(153, bytes([from_1904]) + bytes(11)) + sheets + record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/worksheets/sheet1.bin": record(129) + size + record(145) + cells + record(146) + record(130),
    }
    return pack(path, members)
