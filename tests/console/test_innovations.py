"""Each sensor's latest innovations beside its row, and the bus's figures, on a phone."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from bus import messages as msg
from bus.link import open_link
from tests.console.test_browser import link_of, places_of_buttons
from tests.support.commands import Command
from tests.support.fakes import status

POWERED = ("gyro_x", "star_tracker_1", "sun_sensors", "wheel_y")


def summary(device, fused, refused, rms_sigmas):
    return msg.InnovationSummary(device=device, fused=fused, refused=refused, rms_sigmas=rms_sigmas)


def event(name):
    return msg.Event(time_s=0.0, utc_s=9.0, event=name, reason="why")


def test_innovations_and_the_bus_are_shown_marked_and_forgotten(page, broker):
    expect, rows = page.expect, page.locator("#devices li")

    async def send(messages):
        async with open_link(broker, "cube", ("reply",)) as link:
            link.send(messages)

    def tell(*messages):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(asyncio.run, send(list(messages))).result()

    page.set_viewport_size({"width": 360, "height": 800})
    with Command("console", "--broker", broker, "--spacecraft", "cube", "--port", 0) as console:
        page.goto(link_of(console))
        tell(status(0.0, powered=POWERED))
        expect(rows).to_have_text([f"{name} on" for name in POWERED])
        expect(page.locator("#bus")).to_have_text("not measured")
        panel, places = page.locator("#side").bounding_box(), places_of_buttons(page)

        innovations = (
            summary("gyro_x", 60, 1, 0.934),
            summary("star_tracker_1", 0, 15, None),
            summary("sun_sensors", 60, 0, 2.5),
        )
        later = (summary("gyro_x", 2, 0, 0.81), summary("sun_sensors", 1000, 0, 0.02))
        bus = msg.BusQuality(round_trip_s=2.404, jitter_s=0.053, loss=0.102)
        tell(status(15.0, powered=POWERED, innovations=innovations), event("bus_too_poor"))
        tell(status(16.0, powered=POWERED, innovations=later, bus=bus))
        expect(page.locator("#bus")).to_have_text("round trip 2.40 s · jitter 0.05 s · loss 10.2%")
        marked = ["! 15/15 refused", "! 0.02\u03c3 · 0/1060 refused"]
        expect(rows.locator(".innovation")).to_have_text(["0.81\u03c3 · 1/63 refused", *marked])
        expect(rows.locator(".odd")).to_have_text(marked)
        expect(rows.nth(1)).to_contain_text("15/15")
        expect(page.locator("#bus-state")).to_have_text("too poor for pictures")
        expect(page.locator("#events .bad")).to_have_text(["bus too poor for pictures"])
        cut = "parts => parts.filter((part) => part.scrollWidth > part.clientWidth).length"
        assert page.eval_on_selector_all("html, #bus, #devices li > span", cut) == 0
        assert (page.locator("#side").bounding_box(), places_of_buttons(page)) == (panel, places)

        tell(status(400.0, powered=POWERED, innovations=innovations[:1]), event("bus_recovered"))
        expect(rows.locator(".innovation")).to_have_count(1)
        expect(page.locator("#bus-state")).to_be_empty()
