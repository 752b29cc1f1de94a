"""Tables saved as people and their programs save them."""

import csv
import io
import zipfile
from datetime import date, datetime

import xlsxwriter
import xlwt


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


DATE_SPELLINGS = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%Y%m%d": None,
    "%Y-%m-%dT00:00:00Z": None,
    "%d.%m.%Y": "dmy",
    "%d/%m/%Y": "dmy",
    "%d/%m/%y": "dmy",
    "%d-%m-%Y 17:30": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%Y 12:00:00 AM": "mdy",
    "%d-%b-%y": None,
    "%b %d, %Y": None,
    "%d %B %Y": None,
    "serial": None,
}
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


class Percent(float):
    """A fraction in a cell that shows it as a percentage."""


class Habits:
    """One random way of saving a table. A blank is None."""

    def __init__(self, rng):
        self.rng = rng
        self.container = rng.choice([*["csv"] * 12, "zip", "zip", "xlsx", "xls"])
        self.is_typed = "xls" in self.container and rng.random() < 0.6
        self.encoding = rng.choice(_ENCODINGS)
        self.delimiter = rng.choice(",;\t")
        self.decimal = rng.choice(".,")
        self.thousands = rng.choice(["", "", " ", "'", "\u00a0", ".,".replace(self.decimal, "")])
        if self.delimiter == "," and self.thousands == ".":
            self.delimiter = ";"  # Between commas, a lone 1.234 is taken to have a decimal point.
        self.dates = rng.choice(list(DATE_SPELLINGS))
        self.case = rng.choice([str, str.upper, str.title, lambda text: text.replace("_", " ")])
        self.gap = rng.choice(["", "#N/A N/A", "#N/A", "n/a", "-"])
        self.has_signs = rng.random() < 0.4

    def __repr__(self):
        return repr({name: value for name, value in vars(self).items() if name != "rng"})

    @property
    def options(self):
        """What settles a doubt."""
        return {"decimal": self.decimal, "date_order": DATE_SPELLINGS[self.dates]}

    def _cell(self, column, value):
        if value is None:
            return self.gap
        if self.is_typed:
            return Percent(value / 100) if self.has_signs and column.endswith("_pct") else value
        if isinstance(value, date):
            is_serial = self.dates == "serial"
            return str((value - date(1899, 12, 30)).days) if is_serial else f"{value:{self.dates}}"
        if isinstance(value, float):
            marks = {ord(","): self.thousands, ord("."): self.decimal}
            sign = "%" if self.has_signs and column.endswith("_pct") else ""
            return f"{value:,}".removesuffix(".0").translate(marks) + sign
        return value

    def _rows(self, records):
        rng = self.rng
        columns = rng.sample(list(records[0]), len(records[0]))
        rows = [[self._cell(name, record[name]) for name in columns] for record in records]
        for _ in range(rng.randrange(3)):
            rows.insert(rng.randrange(len(rows) + 1), rng.choice([[], [""] * len(columns)]))
        titles = [["Desk marks, end of day"], [], ["Exported by", "the desk"]][: rng.randrange(4)]
        notes = [[], ["Source: made up"], ["* Indicative; not for trading"]][: rng.randrange(4)]
        return [*titles, [self.case(name) for name in columns], *rows, *notes]

    def save(self, records):
        rows = self._rows(records)
        if "xls" in self.container:
            return workbook({"Sheet1": rows}) if self.container == "xlsx" else old_workbook(rows)
        text = io.StringIO()
        quoting = self.rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = self.rng.choice(["\n", "\r\n", "\r"])
        writer = csv.writer(text, delimiter=self.delimiter, quoting=quoting, lineterminator=ending)
        writer.writerows(rows)
        content = text.getvalue().encode(self.encoding)
        return zipped({"marks.csv": content}) if self.container == "zip" else content


def workbook(sheets):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(
        packed, {"default_date_format": "d mmm yy", "in_memory": True}
    ) as book:
        book.set_properties({"created": datetime(2024, 1, 1)})
        percent = book.add_format({"num_format": "0.00%"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(
                        number, column, cell, percent if isinstance(cell, Percent) else None
                    )
    return packed.getvalue()


def old_workbook(rows):
    book, packed = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet1")
    styles = {
        kind: xlwt.easyxf(num_format_str=f) for kind, f in ((Percent, "0.00%"), (date, "D-MMM-YY"))
    }
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, styles.get(type(cell), xlwt.Style.default_style))
    book.save(packed)
    return packed.getvalue()
