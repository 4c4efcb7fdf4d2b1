"""Polling a PLC or a meter over Modbus TCP or RTU."""

import contextlib
import logging
import struct
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.settings import Port, Seconds, Table
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import without_codes
from wavetwin_edge.sources.base import ArrivalClock, Delivery, Name, Source

MOST_REGISTERS = 125  # in one request
FORMATS = {
    "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "int64": ">q", "uint64": ">Q",
    "float32": ">f", "float64": ">d",
}  # fmt: skip
ILLEGAL = (2, 3)  # exception codes for an address, and for a count, that the device does not have
READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}


class Register(Table, frozen=True):
    column: Name
    address: Annotated[int, msgspec.Meta(ge=0, le=65535)]  # as on the wire, from 0: "40001" is holding register 0
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = "uint16"
    word_order: Literal["big", "little"] = "big"
    byte_order: Literal["big", "little"] = "big"  # within each register
    bit: Annotated[int, msgspec.Meta(ge=0)] | None = None  # from the lowest

    def __post_init__(self) -> None:
        if self.bit is not None and (self.is_bit or "float" in self.type or self.bit >= 16 * (self.end - self.address)):
            raise ValueError(f"bit {self.bit} is not one of a whole number in a register; check `table` and `type`")

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def end(self) -> int:
        return self.address + (1 if self.is_bit else struct.calcsize(FORMATS[self.type]) // 2)

    def decode(self, words: Sequence[int]) -> float:
        if self.is_bit:
            return float(words[0])
        ordered = words if self.word_order == "big" else words[::-1]
        packed = struct.pack(f"{'>' if self.byte_order == 'big' else '<'}{len(words)}H", *ordered)
        (value,) = struct.unpack(FORMATS[self.type], packed)
        return float(value if self.bit is None else value >> self.bit & 1)


def _requests(registers: Sequence[Register]) -> list[list[Register]]:
    """Neighbours share a request. Holes are not bridged: many devices refuse to read an unmapped address."""
    groups: list[list[Register]] = []
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        last = groups[-1] if groups else None
        if (
            last
            and last[0].table == register.table
            and register.address <= max(each.end for each in last)
            and register.end - last[0].address <= MOST_REGISTERS
        ):
            last.append(register)
        else:
            groups.append([register])
    return groups


class _Modbus(Source, frozen=True, kw_only=True):
    registers: Annotated[tuple[Register, ...], msgspec.Meta(min_length=1)]
    unit: Annotated[int, msgspec.Meta(ge=0, le=255)] = 1
    interval: Seconds = 0.1
    timeout: Seconds = 1.0

    def client(self) -> Any:
        raise NotImplementedError

    def expected_columns(self) -> list[str]:
        return [each.column for each in self.registers]

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat at every retry what is reported once
        clock, requests = ArrivalClock(), _requests(self.registers)
        with contextlib.closing(self.client()) as client:
            if not client.connect():
                raise ConnectionError("cannot connect")
            while not stop.wait(-time.time() % self.interval):
                stamp, values, refusals = clock.stamp(), dict[str, float](), list[str]()
                requests = [each for group in requests for each in self._poll(client, group, values, refusals)]
                if not values:
                    raise OSError("; ".join(refusals))
                columns = {name: without_codes(np.array([value])) for name, value in values.items()}
                yield Delivery(Samples(np.array([stamp]), columns), problem="; ".join(refusals))

    def _poll(
        self, client: Any, group: list[Register], values: dict[str, float], refusals: list[str]
    ) -> list[list[Register]]:
        """Returns the requests to make next time. One that is refused is halved, until only the culprit is."""
        first, end = group[0], max(each.end for each in group)
        reply = getattr(client, READS[first.table])(first.address, count=end - first.address, device_id=self.unit)
        if not reply.isError():
            words = reply.bits if first.is_bit else reply.registers
            for each in group:
                values[each.column] = each.decode(words[each.address - first.address : each.end - first.address])
        elif len(group) > 1 and reply.exception_code in ILLEGAL:
            halves = group[: len(group) // 2], group[len(group) // 2 :]
            return [each for half in halves for each in self._poll(client, half, values, refusals)]
        else:
            names = ", ".join(each.column for each in group)
            refusals.append(
                f"{names}: {first.table} address {first.address} was refused with exception code {reply.exception_code}"
            )
        return [group]


class ModbusTcp(_Modbus, frozen=True, tag="modbus-tcp", kw_only=True):
    host: str
    port: Port = 502

    def label(self) -> str:
        return f"{self.host}:{self.port} unit {self.unit}"

    def client(self) -> Any:
        from pymodbus.client import ModbusTcpClient

        return ModbusTcpClient(self.host, port=self.port, timeout=self.timeout, retries=1)


class ModbusRtu(_Modbus, frozen=True, tag="modbus-rtu", kw_only=True):
    port: str
    baudrate: Annotated[int, msgspec.Meta(gt=0)] = 19200
    parity: Literal["N", "E", "O"] = "E"  # with the baud rate, the standard's default
    stopbits: Literal[1, 2] = 1

    def label(self) -> str:
        return f"{self.port} unit {self.unit}"

    def client(self) -> Any:
        from pymodbus.client import ModbusSerialClient

        return ModbusSerialClient(
            self.port,
            baudrate=self.baudrate,
            parity=self.parity,
            stopbits=self.stopbits,
            timeout=self.timeout,
            retries=0,  # RTU's replies carry no id, so after a second try a late one would answer the next request
        )
