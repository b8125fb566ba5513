"""Columns of text for the terminal."""


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    """The first column is set to the left, and the rest, which are figures, to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(row: list[str]) -> str:
        figures = (cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))
        return "  ".join(["", row[0].ljust(widths[0]), *figures])

    return [line(row) for row in (header, *rows)]
