"""The notebooks as a reader meets them, in Chromium at 1366 × 768, timed inside the page."""

import tempfile
import time
from pathlib import Path

import browser
import numpy as np
from helpers import OURS

from heisenberg_core import lab

_LAYOUT = """() => {
    const notebook = window.jupyterapp.shell.currentWidget.content.node;
    const cells = [...notebook.querySelectorAll('.jp-Cell')];
    cells.forEach(cell => cell.style.contentVisibility = 'visible');
    const box = node => node.getBoundingClientRect(), top = box(cells[0]).top;
    const first = selector => Math.round(box(notebook.querySelector(selector)).top - top);
    const code = [...notebook.querySelectorAll('.jp-CodeCell .jp-InputArea')];
    return {
        'First picture, px': first('.jp-OutputArea img'),
        'First slider, px': first('.noUi-handle'),
        'Code, %': Math.round(100 * code.reduce((sum, node) => sum + box(node).height, 0)
                              / (box(cells.at(-1)).bottom - top)),
    };
}"""
# A run's pictures have ever more steps in all, so one with fewer is that of a new setting.
_WATCH = """panel => {
    const steps = () => panel.textContent.match(/(\\d+) replicas × ([\\d,]+) steps/).slice(1)
        .reduce((product, digits) => product * digits.replaceAll(',', ''), 1);
    window.answered = new Promise(done => panel.addEventListener('keydown', () => {
        const pressed = performance.now(), image = panel.querySelector('img');
        const before = steps(), source = image.src;
        const resting = !panel.textContent.includes('Running');
        const watch = new MutationObserver(() => {
            if (resting ? image.src != source : steps() < before) {
                watch.disconnect();
                image.decode().finally(() => done((performance.now() - pressed) / 1000));
            }
        });
        setTimeout(done, 5000, Infinity);
        watch.observe(panel, {subtree: true, childList: true, attributes: true});
    }, {once: true, capture: true}));
}"""


def move_times(page, explorer):
    """From key press to new picture: once at rest, and once in the middle of a run."""
    explorer.scroll_into_view_if_needed()
    handles = explorer.locator(".noUi-handle")
    for handle in (handles.first, handles.last):
        at_start = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemin")
        explorer.evaluate(_WATCH)
        handle.press("ArrowRight" if at_start else "ArrowLeft")
        yield page.evaluate("window.answered")
        page.wait_for_timeout(1500)


def listen(page):
    """The browser's network, and a list that gets the size of each message from the kernel."""
    network, received = page.context.new_cdp_session(page), []
    network.send("Network.enable")
    network.on(  # binary messages are reported in base 64
        "Network.webSocketFrameReceived",
        lambda event: received.append(0.75 * len(event["response"]["payloadData"])),
    )
    return network, received


def drag_rates(page, explorer, seconds=2):
    """Pictures and megabytes a second, on the slider that has the most stops."""
    stops = [
        float(x.get_attribute("aria-valuemax")) for x in explorer.locator(".noUi-handle").all()
    ]
    network, received = listen(page)
    pictures = browser.drag(page, explorer, int(np.argmax(stops)), seconds)
    megabytes = sum(received) / 1e6
    network.detach()
    return pictures / seconds, megabytes / seconds


def watch_player(page, player):
    """On this machine's own link, and on a slow one, where Pause would wait behind any backlog."""
    network, received = listen(page)
    player.scroll_into_view_if_needed()
    for link, speed in {"a local link": -1, "a link of 200 kB/s": 2e5, "": -1}.items():
        limits = {"downloadThroughput": speed, "uploadThroughput": speed}
        network.send("Network.emulateNetworkConditions", {"offline": False, "latency": 0, **limits})
        if link:
            page.wait_for_timeout(10_000)
            received.clear()
            frames, rate = browser.frames_a_second(player), sum(received) / 3e6
            player.get_by_role("button", name="Pause").click()
            clicked = time.perf_counter()
            player.get_by_role("button", name="Play").click()  # waits until the kernel enables it
            print(
                f"On {link} the player shows {frames:.0f} frames and sends {rate:.2f} MB a second, "
                f"and pauses within {time.perf_counter() - clicked:.1f} s.\n"
            )
    player.get_by_role("button", name="Pause").click()
    network.detach()


def visit(page, name):
    browser.open_notebook(page, name)
    started = time.perf_counter()
    browser.run_all(page)
    row = {"Notebook": name[:2], "Run All, s": round(time.perf_counter() - started)}
    page.wait_for_timeout(1000)
    row |= page.evaluate(_LAYOUT)
    times, drags = [], []
    for panel in browser.panels(page).all():
        if panel.get_by_role("button", name="Pause").count():
            watch_player(page, panel)
        else:
            times += move_times(page, panel)
            drags.append(drag_rates(page, panel))
            panel.get_by_role("button", name="Stop").click()
    row["Key press to picture, s"] = ", ".join(f"{each:.2f}" for each in times)
    row["Pictures a second on a drag"] = ", ".join(f"{each:.0f}" for each, _ in drags)
    browser.close_notebook(page)
    return row, times, drags


def main():
    if browser.BROWSER is None:
        return print("There is no Chromium on PATH, so the notebooks are left out.")
    with tempfile.TemporaryDirectory() as folder, browser.jupyterlab(Path(folder)) as page:
        rows, times, drags = zip(*(visit(page, path.name) for path in OURS), strict=True)
    times, (pictures, megabytes) = np.concatenate(times), np.concatenate(drags).T
    print(lab.markdown_table(rows))
    print(
        f"\n{len(times)} moves took a median of {np.median(times):.2f} s, and at worst "
        f"{times.max():.2f} s. {len(pictures)} drags showed a median of {np.median(pictures):.1f} "
        f"pictures a second, and at least {pictures.min():.1f}, with at most "
        f"{megabytes.max():.2f} MB a second."
    )
