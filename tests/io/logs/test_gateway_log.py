import base64
import gzip
import json

import numpy as np
import pytest

from loiterplan_core.errors import InputError
from loiterplan_io.logs.gateway_log import read_gateway_logs

TIME, TIME_S = "2026-05-04T09:30:00.250Z", 1777887000.25
PAYLOAD = base64.b64encode(bytes(range(20))).decode()
EUI = "70b3d57ed0000001"
CHIRPSTACK_4 = {
    "time": "2026-05-04T09:30:00.250000123+00:00",
    "deviceInfo": {"deviceName": "Bäume 1", "devEui": EUI},
    "fCnt": 7,
    "data": PAYLOAD,
    "rxInfo": [{"rssi": -101, "snr": 3}, {"rssi": -87, "snr": 9.5}],
}
CHIRPSTACK_3 = {
    "deviceName": "Bäume 1",
    "devEUI": base64.b64encode(bytes.fromhex(EUI)).decode(),
    "fCnt": 7,
    "data": PAYLOAD,
    "rxInfo": [{"time": TIME, "rssi": -82, "loRaSNR": -5}],
}
THINGS_STACK = {
    "end_device_ids": {"device_id": "Bäume 1", "dev_eui": EUI},
    "received_at": TIME,
    "uplink_message": {"frm_payload": PAYLOAD, "rx_metadata": [{"rssi": -87}]},
}
ROWS = f"time,device,bytes,rssi_dbm\n{TIME},Bäume 1,20,-87\n"


def read(tmp_path, data):
    (tmp_path / "log").write_bytes(data.encode() if isinstance(data, str) else data)
    return read_gateway_logs([tmp_path / "log"])


@pytest.mark.parametrize(
    "data",
    [
        ROWS,
        ROWS.encode("utf-16"),
        ROWS.encode("cp1252"),
        gzip.compress(ROWS.encode("utf-8-sig"))[:-6],
        ROWS + "\0" * 50,
        "Gateway 3\r\n\r\nRSSI (dBm);Device;Time;Bytes\r\n-87,0;Bäume 1;2026-05-04 11:30:00,25+02:00;20 B",
        f"time\tdevice\tbytes\trssi\n{TIME_S * 1000:.0f}\tBäume 1\t20\t87",
        json.dumps({"time": TIME, "device": "Bäume 1", "bytes": 20, "rssi_dbm": -87, "power_dbm": None}),
        json.dumps(CHIRPSTACK_4),
        "application/1/device/70/event/up " + json.dumps(CHIRPSTACK_3),
        json.dumps({"result": THINGS_STACK}),
        json.dumps([{"name": "as.up.data.forward", "data": THINGS_STACK}], indent=2),
    ],
    ids=range(12),
)
def test_every_form_gives_the_same_record(tmp_path, data):
    log = read(tmp_path, data)
    assert log.senders in ([("Bäume 1",)], [("Bäume 1", EUI)])
    assert (log.time_s.tolist(), log.bytes.tolist(), log.rssi_dbm.tolist()) == ([TIME_S], [20], [-87])
    assert np.isnan(log.power_dbm).all() and not log.unreadable


def test_repeats_other_events_and_torn_lines_are_counted(tmp_path):
    def uplink(time, count):
        return json.dumps(CHIRPSTACK_4 | {"time": f"2026-05-04T{time}Z", "fCnt": count})

    join = json.dumps({key: CHIRPSTACK_4[key] for key in ("time", "deviceInfo")})
    lines = [uplink("09:30:00", 7), uplink("09:30:02", 7), uplink("09:30:02", 8), join, uplink("11:00:00", 7)]
    log = read(tmp_path, "\n".join([*lines, lines[0][:50]]))
    assert (log.bytes.sum(), log.repeated, log.unreadable) == (60, 1, 1)
    assert "line 6" in log.notes[0] and "not uplinks, left out: 1" in log.notes[1]

    log = read(tmp_path, ROWS + ROWS + f"{TIME},Bäume 1,20,-88\n{TIME},Bäume 1,2")
    assert (log.bytes.sum(), log.repeated, log.unreadable) == (40, 1, 1)


@pytest.mark.parametrize("data", ["", "\n", "time,device,bytes\n", "[]"])
def test_a_gateway_may_have_heard_nothing(tmp_path, data):
    assert not len(read(tmp_path, data).time_s)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("id,lat,lon\n1,2,3\n", "no header names"),
        ("time,device,bytes\n04/05/2026 09:30,a,1\n", "line 2: time '04/05/2026 09:30' is not ISO 8601"),
        (f"time,device,bytes\n{TIME},a,-5\n", "not a number of bytes"),
        (f"time;device;bytes\n{TIME};a;1.500\n", "ambiguous"),
        (f"time,device,bytes,rssi_dbm\n{TIME},a,5,-87,5\n", "5 values under 4 headers"),
        (json.dumps({"event": "call", "time": TIME, "device": "a", "bytes": 9}), "asked for, not what came"),
        (json.dumps(CHIRPSTACK_4 | {"rxInfo": 3}), "not laid out"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)


def test_a_real_chirpstack_archive(shared):
    path = shared / "logs" / "sainteynard-chirpstack3.ndjson.gz"
    with gzip.open(path, "rt") as lines:
        uplinks = {(e["fCnt"], e["data"]) for e in map(json.loads, lines) if e["_topic"] == "application/rx"}
    log = read_gateway_logs([path])
    assert len(log.time_s) + log.repeated == 9418 and not log.unreadable
    assert log.bytes.sum() == pytest.approx(sum(len(bytes.fromhex(data)) for _, data in uplinks), rel=1e-3)
