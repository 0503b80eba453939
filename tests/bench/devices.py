"""Fake lab devices for driver tests: a reflecting panel on a pseudo-terminal and a SCPI meter on a TCP socket."""

import contextlib
import itertools
import math
import os
import re
import select
import socket
import struct
import threading

GREETING = b"\nOpen Source RIS\nFirmware version: 1.1\nSerial no.:  12\nRow count: 16\nColumn count: 16\n\n#READY!\n"
GARBLED = b"\xff\xfe\x80\xc3\n"
NOT_A_NUMBER, INFINITY = 9.91e37, 9.9e37


class _Stop(Exception):
    """The device was closed or unplugged."""


class _Device:
    """Runs `_serve` in a thread, from entering to leaving. An error in that thread is raised on leaving."""

    def __init__(self, fault):
        self.received = []
        self._fault, self._count, self._error = fault, itertools.count(), None

    def __enter__(self):
        self._stop, self._stopper = socket.socketpair()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopper.close()
        self._thread.join()
        self._stop.close()
        if self._error:
            raise self._error

    def _run(self):
        try:
            with contextlib.suppress(_Stop):
                self._serve()
        except Exception as error:
            self._error = error

    def _wait(self, read=(), write=(), seconds=None):
        if self._stop in select.select([self._stop, *read], write, [], seconds)[0]:
            raise _Stop

    def _next_fault(self, *known):
        """The next fault's name, and the delay of the reply in seconds."""
        fault = self._fault(next(self._count)) if self._fault else None
        name, seconds = fault if isinstance(fault, tuple) else (fault, 0)
        if name == "unplug":
            raise _Stop
        if name not in (None, "silent", "garbled", "slow", *known):
            raise ValueError(f"unknown fault {fault!r}")
        return name, seconds


class PanelDevice(_Device):
    """The USB serial port of the 16x16 one-bit surface mheinri/OpenSourceRIS. Invalid input gets no reply.

    `grid` is [row][column] from the front, `received` every line as sent, without its final newline.
    `fault(n)` gives None, "silent", "silent_applied", "garbled", ("slow", seconds) or "unplug" for the n-th valid
    pattern. Unlike the real panel, this one queues commands that arrive while it is busy.
    """

    def __init__(self, fault=None, greeting=False):
        import fcntl
        import termios
        import tty

        super().__init__(fault)
        self._greeting = greeting
        self._show(0)
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        # Packet mode reports the flush with which pyserial opens a port. A greeting sent before it would be lost.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))

    def _serve(self):
        try:
            if self._greeting:
                self._wait([self._master])
                self._wait(seconds=0.02)
                self._send(GREETING)
            pending = b""
            while True:
                self._wait([self._master])
                pending += os.read(self._master, 4096)[1:]  # The first byte is the packet's status.
                *lines, pending = pending.split(b"\n")
                for line in lines:
                    self.received.append(line)
                    self._send(self._answer(self._command_in(line)))
        finally:
            os.close(self._master)
            os.close(self._slave)

    def _send(self, data):
        while data:
            self._wait(write=[self._master])
            data = data[os.write(self._master, data) :]

    def _show(self, number):
        self.grid = [[number >> (255 - 16 * row - column) & 1 for column in range(16)] for row in range(16)]

    @staticmethod
    def _command_in(line):
        """What is left of a line when its newline arrives.

        A stray character (a carriage return, a space, a second start mark) or a full 128-byte buffer discards both
        that character and the command so far.
        """
        command = ""
        for character in line.upper().decode("latin-1"):
            longer = command + character
            command = longer if re.fullmatch(r"![0-9A-Z=-]{0,128}|\?[A-Z]{0,128}", longer) else ""
        return command

    def _answer(self, command):
        if re.fullmatch("!0X[0-9A-F]{64}", command):
            fault, seconds = self._next_fault("silent_applied")
            if fault != "silent":
                self._show(int(command[3:], 16))
            self._wait(seconds=seconds)
            return {"silent": b"", "silent_applied": b"", "garbled": GARBLED}.get(fault, b"#OK\n")
        if command == "?PATTERN":
            return b"#0X%064X\n" % int("".join(str(bit) for row in self.grid for bit in row), 2)
        if command == "!RESET":
            self._show(0)
            return GREETING
        if re.fullmatch("!BT-KEY=[0-9]{6}", command):
            return b"#OK\n"
        return {"?VEXT": b"#00.00 V\n", "?SERIALNO": b"#SerNo:  12\n"}.get(command, b"")


def _nr3(value):
    return f"{NOT_A_NUMBER if math.isnan(value) else max(-INFINITY, min(value, INFINITY)):+.11E}"


class MeterDevice(_Device):
    """A SCPI instrument on a raw socket. It knows short-form headers only; `;` joins commands, each from the root.

    `read()` gives a float for `READ?` and complex numbers for `CALC:DATA? SDATA`; `received` holds every line without
    its final newline. `fault(n)` gives None, "silent", "garbled", "no_value", "overflow", "truncated",
    ("slow", seconds) or "unplug" for the n-th of those queries.
    """

    def __init__(self, read, fault=None):
        super().__init__(fault)
        self._read, self._errors = read, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"

    def _serve(self):
        with self._listener:
            while True:
                self._wait([self._listener])
                with contextlib.suppress(ConnectionError), self._listener.accept()[0] as connection:
                    connection.setblocking(False)
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._talk(connection)

    def _talk(self, connection):
        pending = b""
        while True:
            self._wait([connection])
            if not (data := connection.recv(4096)):
                return
            *lines, pending = (pending + data).split(b"\n")
            for line in lines:
                self.received.append(line.decode("latin-1"))
                replies = [self._answer(" ".join(part.split())) for part in self.received[-1].upper().split(";")]
                reply = b"".join(replies)
                reply = reply[:-1].replace(b"\n", b";") + reply[-1:]  # One line's replies share one terminator.
                while reply:
                    self._wait(write=[connection])
                    reply = reply[connection.send(reply) :]

    def _answer(self, command):
        command = command.removeprefix(":")
        if command in ("READ?", "CALC:DATA? SDATA"):
            return self._measure(trace=command != "READ?")
        if command == "*IDN?":
            return b"Fake Instruments,Meter,0,1.0\n"
        if command == "*OPC?":
            return b"1\n"
        if command == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else b'+0,"No error"\n'
        if command == "*CLS":
            self._errors.clear()
        elif not re.fullmatch(
            r"|\*RST|UNIT:POW DBM|FORM ASC|FREQ \+?(\d+\.?\d*|\.\d+)(E[+-]?\d+)? ?([KMG]?HZ)?", command
        ):
            known = command.split()[0] in ("FREQ", "UNIT:POW", "FORM", "CALC:DATA?")
            self._errors.append(b'-220,"Parameter error"\n' if known else b'-113,"Undefined header"\n')
        return b""

    def _measure(self, trace):
        fault, seconds = self._next_fault("no_value", "overflow", "truncated")
        values = [part for z in self._read() for part in (z.real, z.imag)] if trace else [self._read()]
        marker = {"no_value": math.nan, "overflow": math.inf}.get(fault)
        reply = ",".join(_nr3(marker or value) for value in values).encode()
        self._wait(seconds=seconds)
        return {"silent": b"", "garbled": GARBLED, "truncated": reply[: len(reply) // 2]}.get(fault, reply + b"\n")
