"""Fill in the figures of the README and the manual: python -m benchmarks.manual"""

from benchmarks.manual.filling import PAGES, filled

for page in PAGES:
    page.write_text(filled(page.read_text()))
