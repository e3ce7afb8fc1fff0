"""A workbook as JSON: each sheet's rows of text, by its title, the visible sheets first."""

import io
import json


def _text(cell: object) -> str:
    # Excel holds the id 101 as 101.0.
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


def convert(content: bytes, limits: dict[str, int]) -> bytes:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for each in sorted(
        book.sheets_metadata, key=lambda each: each.visible != SheetVisibleEnum.Visible
    ):
        if each.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(each.name)
            last_row, last_column = sheet.end or (0, 0)
            if (last_row + 1) * (last_column + 1) > limits["cells"]:
                raise SystemExit(f"it is too large; allowed: {limits['cells']:,} cells")
            sheets[each.name] = [
                list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)
            ]
    return json.dumps(sheets).encode()
