"""A Markdown extension for the manual's site.

GitHub needs a backslash before a bar in a table's code, and hides it. Python-Markdown would show it, and a
reader would copy it into a pattern.
"""

from markdown import Extension
from markdown.treeprocessors import Treeprocessor


class UnescapeBars(Treeprocessor):
    def run(self, root):
        for code in root.iterfind(".//table//code"):
            code.text = type(code.text)(code.text.replace("\\|", "|"))


class TableBars(Extension):
    def extendMarkdown(self, md):
        md.treeprocessors.register(UnescapeBars(md), "table_bars", priority=15)
