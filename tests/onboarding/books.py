"""Workbooks for tests, from text with a bar between cells."""

from openpyxl import Workbook, load_workbook

from mbsa.modelling import ModelBuilder


def cells(line):
    def typed(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    return [typed(each.strip()) for each in line.split("|")]


def book(path, **sheets):
    made = Workbook()
    for name, text in sheets.items():
        sheet = made.create_sheet(name.replace("_", " "))
        for line in text.strip().splitlines():
            sheet.append(cells(line))
    made.save(path)
    return path


def fill(path, **sheets):
    """Type into a workbook of `init`. A row that has the same first cells is completed, any other is added."""
    opened = load_workbook(path)
    for name, text in sheets.items():
        sheet = opened[name.replace("_", " ")]
        places = {cell.value: cell.column for cell in sheet[1]}
        header, *rows = map(cells, text.strip().splitlines())
        keys = [title for title in header if title.endswith("*")]
        for row in rows:
            wanted = {places[key[:-1]]: row[header.index(key)] for key in keys}
            found = (
                at
                for at in range(2, sheet.max_row + 1)
                if keys
                and all(str(sheet.cell(at, column).value) == str(value) for column, value in wanted.items())
            )
            at = next(found, sheet.max_row + 1)
            for title, value in zip(header, row, strict=False):
                sheet.cell(at, places[title.rstrip("*")], value)
    opened.save(path)
    return path


def empty_model(folder):
    return ModelBuilder("Model").save(folder / "model.uml")
