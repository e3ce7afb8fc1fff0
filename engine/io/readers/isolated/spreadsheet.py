"""A workbook as JSON: each sheet's rows of text, by its title, the visible sheets first."""

import io
import json


def cell_text(cell: object) -> str:
    if isinstance(cell, float):  # Excel holds the id 101 as 101.0, as GDAL does beside a blank.
        return "" if cell != cell else str(cell).removesuffix(".0")
    return "" if cell is None else str(cell).strip()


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
                list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)
            ]
    return json.dumps(sheets).encode()
