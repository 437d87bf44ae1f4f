"""A table as Markdown and as LaTeX, in which users' text stays text.

rich writes no LaTeX, and its Markdown box escapes nothing. pandas' LaTeX fails on characters such as the 2 of CO₂.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fcrp_plugins.experiments.latex import escaped

PLUS_MINUS = " ± "
PAGE_ROWS = 40  # that a float can hold; a longer table breaks across pages
PAGE_WIDTHS = {"small": 75, "footnotesize": 81, "scriptsize": 87}  # in characters, in the narrow class `article`
COLUMN_GAP = 2  # in characters


@dataclass(frozen=True)
class TextTable:
    """A table of an experiment. A notebook shows it, and `markdown()` and `latex()` give its text."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """These come first and align left; the others hold numbers."""
    label: str = ""
    """For LaTeX's `\\ref`."""
    bold: frozenset[tuple[int, int]] = frozenset()
    """Rows and columns."""
    summary_rows: int = 0
    """These come last, under a rule."""

    def markdown(self) -> str:
        def figure(row: int, column: int) -> str:
            mean, sign, deviation = as_markdown(self.rows[row][column]).partition(PLUS_MINUS)
            return f"{f'**{mean}**' if (row, column) in self.bold else mean}{sign}{deviation}"

        columns = range(len(self.header))
        rule = ["---" if column < self.text_columns else "---:" for column in columns]
        rows = [[figure(row, column) for column in columns] for row in range(len(self.rows))]
        lines = [f"| {' | '.join(row)} |" for row in (list(map(as_markdown, self.header)), rule, *rows)]
        return "\n".join([as_markdown(self.caption), "", *lines, ""])

    _repr_markdown_ = __str__ = markdown

    def latex(self) -> str:
        """Needs the booktabs package, and longtable for more than 40 rows. A wide table gets a smaller font."""
        blocks = [self._block(columns) for columns in self._columns_that_fit()]
        title = rf"\caption{{{escaped(self.caption)}}}"
        title += rf"\label{{{re.sub(r'[^A-Za-z0-9:.-]+', '-', self.label)}}}" if self.label else ""
        widest = max(map(self._width, self._columns_that_fit()))
        font = next((name for name, width in PAGE_WIDTHS.items() if widest <= width), "scriptsize")
        small = rf"\{font}\setlength{{\tabcolsep}}{{{4 if widest <= PAGE_WIDTHS[font] else 2}pt}}"
        if len(blocks) * (len(self.rows) + 2) <= PAGE_ROWS + 2:
            tables = [
                "\n".join([rf"\begin{{tabular}}{{{form}}}", *head, *body, r"\end{tabular}"])
                for form, head, body in blocks
            ]
            lines = [r"\begin{table}[htbp]", rf"\centering{small}", title, r"\medskip"]
            return "\n".join([*lines, "\n\\par\\medskip\n".join(tables), r"\end{table}", ""])
        lines = [rf"\begingroup{small}"]
        for at, (form, head, body) in enumerate(blocks):
            # Each longtable counts as a table, but the later blocks belong to the first.
            lines += [r"\addtocounter{table}{-1}"] * bool(at) + [rf"\begin{{longtable}}{{{form}}}"]
            lines += [] if at else [title + r" \\", *head, r"\endfirsthead"]
            lines += [*head, r"\endhead", *body, r"\end{longtable}"]
        return "\n".join([*lines, r"\endgroup", ""])

    def _width(self, columns: Sequence[int]) -> int:
        return sum(COLUMN_GAP + max(len(row[column]) for row in (self.header, *self.rows)) for column in columns)

    def _columns_that_fit(self) -> list[list[int]]:
        """Solvers that do not fit beside each other go into further blocks, which repeat the instances."""
        if self.text_columns > 1:
            return [list(range(len(self.header)))]
        blocks = [[0]]
        for column in range(1, len(self.header)):
            if len(blocks[-1]) > 1 and self._width([*blocks[-1], column]) > max(PAGE_WIDTHS.values()):
                blocks.append([0])
            blocks[-1].append(column)
        return blocks

    def _block(self, columns: Sequence[int]) -> tuple[str, list[str], list[str]]:
        """The form of the columns, the head and the body. Means and deviations each get a column, to align them."""
        paired = {c for c in columns[self.text_columns :] if any(PLUS_MINUS in row[c] for row in self.rows)}

        def title(column: int) -> str:
            text = escaped(self.header[column])
            return rf"\multicolumn{{2}}{{c}}{{{text}}}" if column in paired else text

        def cell(row: int, column: int) -> str:
            text = self.rows[row][column]
            mean, _, deviation = text.partition(PLUS_MINUS) if column in paired else (text, "", "")
            mean = escaped(mean) if column < self.text_columns else escaped(mean).replace("-", "$-$", 1)
            mean = rf"\textbf{{{mean}}}" if (row, column) in self.bold else mean
            return mean + (" & " + (rf"\,$\pm$\,{deviation}" if deviation else "") if column in paired else "")

        form = "".join("l" if c < self.text_columns else "r@{}l" if c in paired else "r" for c in columns)
        body = [" & ".join(cell(row, column) for column in columns) + r" \\" for row in range(len(self.rows))]
        if self.summary_rows:
            body.insert(-self.summary_rows, r"\midrule")
        return form, [r"\toprule", " & ".join(map(title, columns)) + r" \\", r"\midrule"], [*body, r"\bottomrule"]


def as_markdown(text: str) -> str:
    return re.sub(r"([\\|<>*_`\[\]&$~])", r"\\\1", text).replace("\n", " ")
