"""Reading a page as its reader does."""

PHONE = 390
MARKUP = "<img src=x onerror=alert(1)>", "</script><b>R&amp;B</b>"


def rows(page, table):
    """The text of each cell, also in rows that are folded away."""
    cells = "rows => rows.map(row => [...row.cells].map(c => c.textContent.trim().replace(/\\s+/g, ' ')))"
    return page.eval_on_selector_all(f"{table} tbody tr", cells)


def cards(page):
    """By label: the figure and the remark."""
    read = "cards => cards.map(c => ['.label', 'b', '.remark'].map(s => c.querySelector(s).textContent))"
    return {label: rest for label, *rest in page.eval_on_selector_all(".card", read)}


def chart(page, selector):
    """The traces that are drawn, once the reader has scrolled there."""
    place = page.locator(selector).first
    place.scroll_into_view_if_needed()
    place.locator(".main-svg").first.wait_for()
    return place.evaluate("place => place.data")


def printed(page):
    """The charts' widths and the count of closed folds while the page goes to paper."""
    page.evaluate("""addEventListener('beforeprint', () => { window.onPaper = {
        widths: [...document.querySelectorAll('.chart')].map(chart => chart.layout?.width),
        closed: document.querySelectorAll('details:not([open])').length} })""")
    assert page.pdf().startswith(b"%PDF")
    return page.evaluate("onPaper")
