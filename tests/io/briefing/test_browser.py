"""map.html in a real Chromium, with the network off."""

import io
import os
from types import SimpleNamespace

import folium
import numpy as np
import pypdfium2
import pytest
from PIL import Image
from pyproj import Geod

from loiterplan_io.briefing import Extras, Line, Section, SensorGroup, briefing_html, briefing_map, data
from loiterplan_io.plan.document import CheckResult
from loiterplan_io.plan.legs import step_ends_s
from loiterplan_io.plan.palette import COLOURS, UNSERVED
from loiterplan_io.plan.tracks import onward_deg
from support.chromium import CHROMIUM, DESKTOP, PHONE, chromium, open_offline
from support.drawn_plans import CHECKS, HOSTILE, drawn_plan, on_the_clock, rename
from support.tour_plan import tour_plan

GEOD = Geod(ellps="WGS84")


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with chromium() as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """Opens a plan, or HTML. No page may raise a script error or ask the network for anything."""
    pages = []

    def show(plan, screen=DESKTOP, checks=CHECKS):
        path = tmp_path / f"map{len(pages)}.html"
        path.write_text(plan if isinstance(plan, str) else briefing_html(plan, checks), encoding="utf-8")
        pages.append(open_offline(browser, path, screen))
        return pages[-1]

    yield show
    for page in pages:
        page.context.close()
        assert (page.errors, page.asked) == ([], [])


def on_screen(page, lon, lat):
    """By Leaflet's own projection, which the canvas does not use."""
    script = """([lon, lat]) => {
        const map = map_briefing, box = map.getContainer().getBoundingClientRect();
        const turns = Math.round((map.getCenter().lng - lon) / 360);
        const point = map.latLngToContainerPoint([lat, lon + 360 * turns]);
        return [box.left + point.x, box.top + point.y];
    }"""
    return page.evaluate(script, [lon, lat])


def popup(page):
    title = page.locator(".popup h3").text_content()
    labels, texts = (page.locator(f".popup {tag}").all_text_contents() for tag in ("dt", "dd"))
    return {"title": title, **dict(zip(labels, texts, strict=True))}


def click(page, place):
    page.evaluate("map_briefing.closePopup(), null")
    page.wait_for_function("!map_briefing._panAnim?._inProgress")
    if not 60 < on_screen(page, place.lon, place.lat)[1] < 680:  # the last popup panned it away
        page.click("[title='Show the whole plan']")
    page.mouse.click(*on_screen(page, place.lon, place.lat))
    return popup(page)


def place_at(plan, x_m, y_m):
    lon, lat = plan.frame.to_degrees(x_m, y_m)
    return SimpleNamespace(lon=float(lon), lat=float(lat))


def played(page, plan, time_s):
    """Where each flight in the air is, in metres, and the sensors that are sending."""
    script = "(time) => { parts.player.seek(time); return [parts.player.aircraft, parts.player.calling]; }"
    aircraft, calling = page.evaluate(script, time_s)
    places = {
        each["id"]: plan.frame.to_metres(each["place"]["lng"], each["place"]["lat"]) for each in aircraft
    }
    return {name: [float(x_m), float(y_m)] for name, (x_m, y_m) in places.items()}, calling


def find(page, text):
    page.fill("#find input", text)
    page.press("#find input", "Enter")


def colours_at(page, lon, lat):
    x, y = on_screen(page, lon, lat)
    picture = Image.open(io.BytesIO(page.screenshot(clip={"x": x - 4, "y": y - 4, "width": 9, "height": 9})))
    return {f"#{bytes(pixel).hex()}" for pixel in np.asarray(picture.convert("RGB")).reshape(-1, 3)}


@pytest.mark.parametrize("at", [(11.0, 47.0), (179.999, -17.0), (40.0, -88.0)], ids=["alps", "fiji", "pole"])
def test_a_click_opens_the_right_sensor(show, at):
    plan = drawn_plan(at=at, hills=True)
    page = show(plan)
    for slot, device in list(zip(plan.slots, plan.devices, strict=False))[1::9]:
        facts = click(page, device)
        assert facts["title"] == device.id
        assert facts["Aircraft"].startswith(slot.uav)
        assert float(facts["Power"].split()[0]) == pytest.approx(slot.power_mw, rel=0.005)
        assert (facts["Margin"], facts["depth_cm"]) == ("10.5 dB", device.id[1:])
        degrees = [float(part.split("°")[0]) for part in facts["Position"].split(",")]
        assert degrees == pytest.approx([abs(device.lat), abs(device.lon)], abs=1e-6)
    assert click(page, plan.devices[-1])["Not served"] == "out of radio range"


def test_home_rings_and_zones_answer_a_click(show):
    plan = drawn_plan()
    page, uav = show(plan), plan.uavs[1]
    assert click(page, plan.home)["Takeoff"].startswith("090°")
    lon, lat, _ = GEOD.fwd(uav.lon, uav.lat, 67, uav.radius_m)
    assert click(page, uav.model_copy(update={"lon": lon, "lat": lat}))["Direction"] == "anticlockwise"
    lon, lat = map(float, plan.frame.to_degrees(60, -600))
    page.evaluate(f"map_briefing.setView([{lat}, {lon}], 16, {{ animate: false }}), null")
    assert click(page, uav.model_copy(update={"lon": lon, "lat": lat}))["title"] == "mast"


def test_marks_are_drawn_in_place_and_follow_the_switches(show):
    plan = drawn_plan(study=True)
    page, uav, served, unserved = show(plan), plan.uavs[0], plan.devices[1], plan.devices[-1]
    rim = GEOD.fwd(uav.lon, uav.lat, 22, uav.radius_m)[:2]
    assert COLOURS[0] in colours_at(page, *rim)
    assert COLOURS[1] in colours_at(page, served.lon, served.lat)
    assert UNSERVED in colours_at(page, unserved.lon, unserved.lat)
    page.click("#layers summary")
    page.uncheck("[name=rings]")
    page.uncheck("[name=unserved]")
    page.check("[value=power]")
    page.click("#layers summary")
    assert COLOURS[0] not in colours_at(page, *rim)
    assert COLOURS[1] not in colours_at(page, served.lon, served.lat)
    assert UNSERVED not in colours_at(page, unserved.lon, unserved.lat)
    assert f"{max(slot.power_mw for slot in plan.slots):.3g} mW" in page.inner_text("#ramp")


def test_marks_stay_in_place_after_a_drag_and_a_zoom(show):
    plan = drawn_plan()
    page, sensor = show(plan), plan.devices[3]
    page.mouse.move(1200, 200)
    page.mouse.down()
    page.mouse.move(1150, 230)
    page.mouse.up()
    page.evaluate("new Promise((done) => map_briefing.once('zoomend', () => setTimeout(done)).zoomOut(0.5))")
    assert COLOURS[0] in colours_at(page, sensor.lon, sensor.lat)


def test_play_runs_the_clock_until_it_is_stopped(show):
    page = show(drawn_plan())
    page.click("#play")
    page.wait_for_function("parts.player.timeS > 2")
    page.click("#play")
    assert [flying["id"] for flying in page.evaluate("parts.player.aircraft")] == [
        "uav-3"
    ]  # the first to launch
    page.click("#stop")
    assert (page.evaluate("parts.player.aircraft"), page.inner_text("#clock")) == ([], "T+0:00:00")


def test_a_tour_is_played_on_one_clock(show):
    plan = tour_plan()
    page, (first, second) = show(plan), (step_ends_s(plan, flight) for flight in plan.flights)

    def between(ends_s, step, share):
        return played(page, plan, ends_s[step - 1] + share * (ends_s[step] - ends_s[step - 1]))

    def at(flight, x_m, y_m):
        return {flight: pytest.approx([x_m, y_m], abs=0.5)}

    # The first ring is entered in the west, and turns 810°. Sensor b's slot is 280° to 300° into both laps.
    assert between(first, 3, 180 / 810) == (at("flight-1", 300, 1200), ["a"])
    assert between(first, 3, 540 / 810) == (at("flight-1", 300, 1200), [])
    assert [between(first, 3, turn_deg / 810)[1] for turn_deg in (275, 290, 305, 650)] == [
        [],
        ["b"],
        [],
        ["b"],
    ]
    assert between(first, 6, 0.5) == (at("flight-1", 900, 1350), ["d"])
    # The last ring is entered in the west too, and turns 630° anticlockwise.
    assert between(first, 10, 90 / 630) == (at("flight-1", 1420, -120), [])
    assert between(first, 10, 180 / 630) == (at("flight-1", 1540, 0), ["c"])
    assert played(page, plan, 1799) == ({}, [])
    assert between(second, 2, 0.5) == (at("flight-2", 0, 1100), ["b"])


def test_a_monitor_ring_repeats_its_rota_and_lights_each_sensor_only_in_its_slot(show):
    plan = drawn_plan(rota_laps=2)
    page, flight, sensor = show(plan), plan.flights[1], plan.devices[4]
    arrives_s, leaves_s = step_ends_s(plan, flight)[1:3]
    degree_s = (leaves_s - arrives_s) / (20 * 360 + onward_deg(flight.steps, 2))
    own = [slot for slot in plan.slots if slot.flight == flight.id]
    heard = set()
    for turn_deg in (4, 44, 134, 224, 404, 449, 494, 724, 944, 19 * 360 + 89):  # anticlockwise from the south
        # A slot belongs to the lap in which it begins.
        began_deg = [turn_deg - (s.from_deg + s.width_deg - 180 + turn_deg) % 360 for s in own]
        due = {
            slot.device
            for slot, start_deg in zip(own, began_deg, strict=True)
            if max(0, turn_deg - slot.width_deg) <= start_deg and slot.lap == start_deg // 360 % 2
        }
        calling = played(page, plan, arrives_s + turn_deg * degree_s)[1]
        assert set(calling) & {s.device for s in own} == due
        heard |= due
    assert len(heard) >= 3
    played(page, plan, arrives_s)
    assert COLOURS[1] not in colours_at(page, sensor.lon, sensor.lat)
    played(page, plan, arrives_s + 135 * degree_s)
    assert COLOURS[1] in colours_at(page, sensor.lon, sensor.lat)


def test_the_rota_gives_each_sensor_its_laps_and_wait(show):
    plan = drawn_plan(rota_laps=4)
    page = show(plan)
    page.fill("#lap", "3")
    facts = click(page, plan.devices[1])
    assert (facts["Rota laps"], facts["Longest wait"], facts["Margin"]) == ("1, 3", "2 laps", "13.5 dB")
    assert facts["Slot"].startswith("11.25° to 348.75°")


def test_a_sensor_has_its_figures_on_the_clock(show):
    plan = on_the_clock(drawn_plan())
    page = show(plan)
    facts = click(page, plan.devices[4])
    labels = ["First heard", "Last heard", "Longest gap", "Visits", "Data"]
    assert [facts[label] for label in labels] == ["2.4 min", "20.4 min", "1.9 min", "20", "1 kB"]
    page.click("#layers summary")
    page.check("[value=gap]")
    assert page.inner_text("#ramp").split() == ["Longest", "gap:", "1.5", "min", "2.1", "min"]


def test_a_tours_sensors_waypoints_rings_and_legs_answer_a_click(show):
    plan = tour_plan()
    plan.devices[2].unserved_reason = "no battery is left"
    page, steps = show(plan), plan.flights[0].steps
    assert click(page, plan.devices[1])["Slots"] == "3, on flight-1, flight-2"
    assert click(page, plan.devices[3])["Slot"].startswith("275 to 325 m along the leg")
    partly = click(page, plan.devices[2])
    assert (partly["Not served"], partly["Slot"][:17]) == ("no battery is left", "102.00° to 78.00°")
    assert click(page, steps[8])["Height"] == "110 m above the ground"
    climb = click(page, place_at(plan, 1100, 1250))
    assert (climb["Entered at"], climb["Height"]) == ("80 m above home", "80 to 110 m above flat ground")
    assert click(page, place_at(plan, 600, 500))["title"] == "flight-2"


def test_a_flight_can_be_shown_alone_with_its_profile(show):
    plan = tour_plan()
    page, other = show(plan), plan.devices[0]
    page.click(".legend [data-flight='1']")
    assert page.inner_text("#strip > p b") == "flight-2" and page.is_visible("#strip figure")
    assert COLOURS[0] not in colours_at(page, other.lon, other.lat)
    page.click("#strip button")
    assert COLOURS[0] in colours_at(page, other.lon, other.lat)


def test_return_paths_are_a_layer_of_their_own(show):
    plan = tour_plan()
    way_home = plan.flights[1].returns[0].steps
    way_home.insert(0, way_home[0].model_copy(update=vars(place_at(plan, -500, 220))))
    page, on_path = show(plan), place_at(plan, -300, 20)
    page.click("#layers summary")
    page.uncheck("[name=grid]")
    page.check("[name=returns]")
    assert len(colours_at(page, on_path.lon, on_path.lat)) > 1
    page.uncheck("[name=returns]")
    assert len(colours_at(page, on_path.lon, on_path.lat)) == 1


def test_a_hazard_that_a_check_names_is_marked_and_linked(show):
    plan = tour_plan()
    ordered, hazard = place_at(plan, -400, 400), place_at(plan, -400, -400)
    places = [f"{place.lat:.5f},{place.lon:.5f}" for place in (ordered, hazard)]
    detail = "a return <b>ordered</b> near {} passes low at {}. Take over".format(*places)
    page = show(plan, checks=[CheckResult(name="returns", status="warn", detail=detail)])
    assert page.text_content("#warnings li") == f"returns: {detail}"
    assert "#ffb000" in colours_at(page, hazard.lon, hazard.lat) - colours_at(page, ordered.lon, ordered.lat)
    page.get_by_role("button", name=places[0]).click()
    assert popup(page)["title"] == places[0]


def test_another_page_adds_lines_colours_facts_and_sections(show):
    plan, name = tour_plan(), HOSTILE[0]
    flown = np.column_stack(plan.frame.to_degrees([-900, -300], [0, 0]))
    extras = Extras(
        title=name,
        headline=[("3", name)],
        lines=[Line(name, flown, "#ff00ff", 4)],
        groups=[SensorGroup(name, "#00ff00", ["c"])],
        sensor_facts={"c": [("Cause", name)]},
        sections=[Section("signal", name, "<p id='own'>Mine</p>")],
    )
    page, on_line, sensor = (
        show(briefing_html(plan, CHECKS, extras)),
        place_at(plan, -600, 0),
        plan.devices[2],
    )
    assert "#ff00ff" in colours_at(page, on_line.lon, on_line.lat)
    assert "#00ff00" in colours_at(page, sensor.lon, sensor.lat)
    assert click(page, sensor)["Cause"] == page.text_content("#signal h2") == name
    assert (page.inner_text("#own"), page.locator("#checklist").count()) == ("Mine", 0)
    assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_names_stay_text_everywhere(show):
    plan, everything = rename(drawn_plan(), HOSTILE), " ".join(HOSTILE)
    plan.survey = plan.no_fly[0].name = everything
    plan.devices[-1].id = plan.devices[-1].unserved_reason = everything
    plan.warnings = plan.assumptions = HOSTILE
    for device, name in zip(plan.devices, HOSTILE, strict=False):
        device.attributes = {name: name}
    page = show(plan, checks=[CheckResult(name=everything, status="fail", detail=everything)])
    for device, name in zip(plan.devices, HOSTILE, strict=False):
        facts = click(page, device)
        assert facts["title"] == facts[name] == name
    assert page.text_content("h1") == page.text_content(".chips button") == everything
    assert page.locator("#warnings li").all_text_contents() == HOSTILE
    assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_sensors_can_be_found_by_name_even_on_one_spot(show):
    plan = drawn_plan()
    plan.devices[4].lon, plan.devices[4].lat = plan.devices[2].lon, plan.devices[2].lat
    page = show(plan)
    find(page, " S2")
    assert popup(page)["title"] == "s2"
    page.click(".popup button")
    assert popup(page)["title"] == "s4"
    find(page, "nobody")
    assert "nobody" in page.inner_text("#notice")


def test_a_stray_sensor_is_out_of_view_until_asked_for(show):
    plan = drawn_plan()
    plan.devices[-1].lon = plan.devices[-1].lat = 0
    page = show(plan)
    assert page.evaluate("map_briefing.getZoom()") > 15
    page.click("#strays")
    assert click(page, plan.devices[-1])["title"] == "s23"


def test_compressed_data_reads_the_same(show, monkeypatch):
    plan = drawn_plan()
    plain = click(show(plan), plan.devices[7])
    monkeypatch.setattr(data, "_DEFLATE_ABOVE", 0)
    assert "barley" not in briefing_html(plan, CHECKS)
    assert click(show(plan), plan.devices[7]) == plain


def test_a_plan_that_serves_nobody_still_draws_and_plays(show):
    plan = drawn_plan(1, 2)
    page = show(plan)
    page.click("#layers summary")
    page.check("[value=power]")
    page.fill("#time", "300")
    assert len(page.evaluate("parts.player.aircraft")) == 2
    assert click(page, plan.devices[0])["title"] == "s0"


def test_the_timetable_turns_into_clock_times(show):
    page = show(drawn_plan())
    page.fill("#start input", "23:45")
    assert page.locator("time").all_text_contents()[4:7] == ["23:46:30", "00:11:10 +1d", "00:14:31 +1d"]


def test_a_base_map_is_credited_and_its_failure_explained(show, monkeypatch):
    broken = {"name": "Broken", "url": "data:,{z}/{x}/{y}", "zoom": 18, "credit": "Its makers"}
    monkeypatch.setattr(data, "base_maps", lambda origin: [broken])
    page = show(drawn_plan())
    page.click("#layers summary")
    page.get_by_label("Broken").check()
    assert "Its makers" in page.inner_text(".leaflet-control-attribution")
    page.wait_for_selector("#notice:has-text('did not load')")


def test_on_a_phone_nothing_overflows_and_a_tap_opens_a_whole_popup(show):
    plan = drawn_plan(hills=True, rota_laps=2)
    plan.survey = "a_very_long_file_name" * 4
    page, sensor = show(plan, PHONE), plan.devices[7]
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.touchscreen.tap(*on_screen(page, sensor.lon, sensor.lat))
    assert popup(page)["title"] == sensor.id
    page.wait_for_function("""() => {
        const box = document.querySelector(".leaflet-popup").getBoundingClientRect();
        const map = map_briefing.getContainer().getBoundingClientRect();
        return box.left >= 0 && box.right <= map.right && box.top >= map.top && box.bottom <= map.bottom;
    }""")


def test_printing_shows_the_whole_plan_and_then_restores_the_view(show):
    plan = drawn_plan(60, 14, hills=True)
    page = show(plan)
    page.evaluate(
        """(place) => {
        const html = '<div style="height:100%;background:#f0f"></div>';
        L.marker(place, { icon: L.divIcon({ html, className: "", iconSize: [4, 4] }) }).addTo(map_briefing);
        map_briefing.setZoom(20, { animate: false });
    }""",
        [plan.devices[-1].lat, plan.devices[-1].lon],
    )
    with pypdfium2.PdfDocument(page.pdf(format="A4")) as sheet:
        pixels = np.asarray(sheet[0].render(scale=2).to_pil().convert("RGB")).astype(int)
        text = " ".join(leaf.get_textpage().get_text_range() for leaf in sheet)
    on_map = pixels[330:1000, 150:-150].reshape(-1, 3)
    assert {COLOURS[5], UNSERVED} <= {
        f"#{bytes(pixel.tolist()).hex()}" for pixel in np.unique(on_map, axis=0)
    }
    assert (on_map == 255).all(axis=1).mean() < 0.2, "the relief is hidden"
    # The canvas prints at the map's own scale: the unserved sensor lies on a dot that Leaflet placed.
    sensor, dot = (
        np.argwhere((pixels[330:1000] == list(bytes.fromhex(c[1:]))).all(axis=2))
        for c in (UNSERVED, "#ff00ff")
    )
    assert sensor.mean(axis=0) == pytest.approx(dot.mean(axis=0), abs=2)
    assert text.count("Lap time") == 14
    assert "Play a lap" not in text
    assert (page.evaluate("map_briefing.getZoom()"), page.locator(".card[open]").count()) == (20, 0)


def test_it_shows_in_a_notebook_and_takes_folium_layers(show):
    briefing = briefing_map(drawn_plan(), CHECKS)
    folium.Marker((47.002, 11.003), popup="Gate").add_to(briefing)
    page = show(briefing.get_root().render())
    page.click(".leaflet-marker-icon")
    assert page.inner_text(".leaflet-popup-content") == "Gate"
    page.set_content(briefing._repr_html_())
    assert page.frames[1].evaluate("briefing.ready.then(({ scene }) => scene.inView.length)") == 24


@pytest.mark.parametrize("warnings", [0, 7])
def test_no_printed_page_ends_in_a_heading(show, warnings):
    plan = tour_plan()
    plan.warnings = [f"Warning number {number}." for number in range(warnings)]
    page = show(plan)
    headings = page.locator("h2").evaluate_all("(all) => all.map((h2) => h2.firstChild.data.trim())")
    with pypdfium2.PdfDocument(page.pdf(format="A4")) as sheet:
        pages = [leaf.get_textpage().get_text_range().splitlines() for leaf in sheet]
    last_lines = [[line for line in lines if " · page " not in line][-1] for lines in pages]
    assert len(last_lines) > 1 and "Timetable" in headings
    assert [line for line in last_lines if line.startswith(tuple(headings))] == []
