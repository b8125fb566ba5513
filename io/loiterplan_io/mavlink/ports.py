"""Serial, UDP and TCP ports.

pymavlink's own connections are not used: they would also open a log file or run a program given as the
address, print to standard output, and hide a port that has died.
"""

import re
import socket
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from loiterplan_core.errors import InputError

POLL_S = 0.02
CONNECT_S = 5.0
FORMS = "a serial port (/dev/ttyACM0, COM3), tcp:HOST:PORT, udp:HOST:PORT to listen, or udpout:HOST:PORT"
_NETWORK = re.compile(r"(tcp|udp|udpin|udpout):(?://)?((?:[\w-]{1,63}\.)*[\w-]{1,63}):(\d{1,5})", re.I | re.A)
_SERIAL = re.compile(r"(/dev/[^,\0]+|(?:\\\\\.\\)?COM\d+)(?:,(\d{1,8}))?", re.I | re.A)

Peer = tuple[str, int] | None


class Port(ABC):
    """Raises OSError when it fails."""

    peer: Peer = None  # who sent what was last read, on a port that many can send to

    def keep_to(self, peer: Peer) -> None:  # noqa: B027
        """From now on, write to this peer alone."""

    @abstractmethod
    def read(self) -> bytes:
        """Whatever has arrived, after waiting at most `POLL_S`."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def open_port(link: str, baud: int) -> Port:
    if network := _NETWORK.fullmatch(link):
        kind, address = network[1].lower(), (network[2], int(network[3]))
        if not 0 < address[1] < 65536:
            raise InputError(f"--connect {link}: the port must be from 1 to 65535.")
        return _Tcp(address) if kind == "tcp" else _Udp(address, listen=kind != "udpout")
    serial = _SERIAL.fullmatch(link)
    if not serial or Path(serial[1]).is_file() or Path(serial[1]).is_dir():
        raise InputError(f"--connect {link!r} is not a link. Give {FORMS}.")
    baud = int(serial[2] or baud)
    if not 1200 <= baud <= 12_000_000:
        raise InputError(f"{baud} is not a baud rate. Telemetry radios usually run at 57600.")
    return _Serial(serial[1], baud)


class _Serial(Port):
    def __init__(self, device: str, baud: int) -> None:
        import serial  # type: ignore[import-untyped, unused-ignore]

        try:
            self._port = serial.Serial(device, baud, timeout=POLL_S, write_timeout=CONNECT_S)
        except ValueError as error:  # the driver refuses the baud rate
            raise OSError(str(error)) from error

    def read(self) -> bytes:
        return bytes(self._port.read(self._port.in_waiting or 1))

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


class _Tcp(Port):
    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_connection(address, CONNECT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(POLL_S)

    def read(self) -> bytes:
        try:
            data = self._socket.recv(65536)
        except TimeoutError:
            return b""
        if not data:
            raise OSError("the other end closed the connection")
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()


class _Udp(Port):
    def __init__(self, address: tuple[str, int], listen: bool) -> None:
        address = socket.gethostbyname(address[0]), address[1]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.settimeout(POLL_S)
        self._peers: set[tuple[str, int]] = set()
        self._only: Peer = None
        try:
            (self._socket.bind if listen else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise
        self._listens = listen

    def keep_to(self, peer: Peer) -> None:
        self._only = peer

    # A refused datagram comes back as an error on a later call. It is one more lost message.
    def read(self) -> bytes:
        try:
            data, peer = self._socket.recvfrom(65536)
        except (TimeoutError, ConnectionError):
            return b""
        self._peers.add(peer)
        self.peer = peer
        return data

    def write(self, data: bytes) -> None:
        with suppress(ConnectionError):
            if not self._listens:
                self._socket.send(data)
                return
            for peer in [self._only] if self._only else self._peers:
                self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()
