"""What a reader could not make out in the parts of a figure that the browser lays out."""

from booktools.run.legibility import LEAST_HEIGHT_PX, LEAST_WIDTH_PX

_FAULTS = """(figures, [leastWidth, leastHeight]) => figures.flatMap(figure => {
    const BLANK_PX = 2;  // a text's extent includes some blank space round its letters
    const all = selector => [...figure.querySelectorAll(selector)];
    const extent = node => node.getBoundingClientRect();
    const ink = node => {  // unlike an element's own extent, this includes what overflows
        const range = new Range();
        range.selectNodeContents(node);
        return extent(node instanceof SVGElement ? node : range);
    };
    const meet = (a, b) =>
        Math.min(a.right, b.right) - Math.max(a.left, b.left) > BLANK_PX &&
        Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2 * BLANK_PX;
    const holds = (a, b) =>
        Math.max(a.left - b.left, b.right - a.right, a.top - b.top, b.bottom - a.bottom)
        <= BLANK_PX;

    const found = [];
    for (const { width, height } of all('.pane:not(.score)').map(extent))
        if (width < leastWidth || height < leastHeight)
            found.push(`a plot is ${width} by ${height} px`);
    const labels = all('svg text, .control > span, output');
    const controls = all('input, button, .receiver');
    labels.forEach((label, i) => {
        const words = label.textContent;
        if (!holds(extent(figure), ink(label))) found.push(`${words} is cut off`);
        if (controls.some(control => meet(ink(label), extent(control))))
            found.push(`${words} is under a control`);
        for (const other of labels.slice(i + 1).filter(x => meet(ink(label), ink(x))))
            found.push(`${words} overlaps ${other.textContent}`);
    });
    for (const button of all('button').filter(x => x.textContent))
        if (!holds(extent(button), ink(button)))
            found.push(`${button.textContent} bursts its button`);
    return found;
})"""


def faults(page):
    """Describe each plot that is too small, and each label that lacks room."""
    figures = page.locator(".rislab-explorer, .rislab-play .live")
    return figures.evaluate_all(_FAULTS, [LEAST_WIDTH_PX, LEAST_HEIGHT_PX])
